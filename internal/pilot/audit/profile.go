package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// Steps along a path are one standard deviation long out to nearby, and then grow by a factor.
	nearby = 3
	growth = 1.42

	// A walk ends where the share of the variance that lies at that distance is below e^negligible.
	// It goes on behind a wall, as far as behindWall.
	negligible = -20
	behindWall = 40
	farthest   = 1e9

	// A stretch is halved only if it may hold this share of the variance.
	slight = 2e-4

	// No stretch under leastWidth is halved.
	leastWidth = 0.01

	// mostHalvings bounds the cost of refining a path.
	mostHalvings = 80

	// A log density below this stands for zero density.
	lowest = -1e100
)

// node is one point of a path.
type node struct {
	position      float64
	height, slope float64   // the log density of the position, and its derivative
	values        []float64 // nil where the density is 0
}

func (n node) positive() bool { return is.Finite(n.height) }

// profile is the target along one path through a typical point. That is one of its conditional
// distributions, so any mass that it shows is real, whatever the target does elsewhere.
type profile struct {
	track.Path
	nodes []node  // in order of position
	top   float64 // the greatest height
}

// surveyor makes a profile.
type surveyor struct {
	*sounder
	profile
	through, u, grad []float64
	middle           float64 // where the picture has its mass
}

// survey returns the profile along the path through a point of positive density.
func (s *sounder) survey(path track.Path, through []float64) profile {
	v := &surveyor{
		sounder: s, profile: profile{Path: path, top: math.Inf(-1)},
		through: through, u: make([]float64, len(through)), grad: make([]float64, len(through)),
	}
	v.middle = path.Middle(len(through))
	// The point itself is a node, since the density is known to be positive there.
	start := path.Position(through)
	v.add(start)
	v.walk(start, -1)
	v.walk(start, 1)
	if !s.noisy {
		v.refine()
	}
	return v.profile
}

// add evaluates a node, and puts it in its place.
func (v *surveyor) add(position float64) node {
	n := v.node(position)
	at, _ := slices.BinarySearchFunc(v.nodes, position, func(n node, position float64) int { return cmp.Compare(n.position, position) })
	v.nodes = slices.Insert(v.nodes, at, n)
	v.top = max(v.top, n.height)
	return n
}

func (v *surveyor) node(position float64) node {
	n := node{position: position}
	v.Place(v.u, v.through, position)
	if v.Gradient == nil {
		n.height = v.height(v.u)
	} else {
		n.height = v.gradient(v.grad, v.u)
	}
	if n.height < lowest {
		n.height = math.Inf(-1)
	}
	if n.positive() {
		n.values = v.values()
		n.slope = v.slope(n)
		n.height += v.LogVolume(position, v.Dim())
	}
	return n
}

// slope returns that of the node that was just evaluated.
func (v *surveyor) slope(n node) (slope float64) {
	switch {
	case v.noisy:
	case v.Gradient == nil:
		v.Place(v.u, v.through, n.position+difference)
		slope = (v.height(v.u) - n.height) / difference
	default:
		slope = v.Slope(v.grad, v.u)
	}
	if v.Radial() {
		slope += float64(v.Dim()-1) / n.position
	}
	return slope
}

// walk goes outward in steps, and stops where the density on the way shows that nothing can
// lie further. So it never visits a point where a solver would labour in vain.
func (v *surveyor) walk(position, sign float64) {
	for v.Err() == nil {
		out := sign * (position - v.middle)
		position += sign * max(1, (growth-1)*(out-nearby)+1)
		distance := math.Abs(position - v.middle)
		if v.Radial() && position <= 0 || distance > farthest {
			return
		}
		n := v.add(position)
		if n.positive() && distance > nearby && v.share(n.height, position) < negligible {
			return
		}
		if !n.positive() && distance > behindWall {
			return
		}
	}
}

// share returns about the log of the share of the variance that lies around a position.
func (v *surveyor) share(height, position float64) float64 {
	return height - v.top + 3*math.Log1p(math.Abs(position-v.middle))
}

// refine halves the stretches between nodes until none hides anything that matters.
func (v *surveyor) refine() {
	most := len(v.nodes) + mostHalvings
	for halved := true; halved; {
		halved = false
		for i := 1; i < len(v.nodes) && len(v.nodes) < most; i++ {
			a, b := v.nodes[i-1], v.nodes[i]
			if v.hidesDensity(a, b) || v.hidesJump(a, b) {
				v.add((a.position + b.position) / 2)
				halved = true
				i++
			}
		}
	}
}

// hidesDensity reports whether the density may do something between two nodes that they do not show.
// Where it is smooth, its change is what the slopes at the ends predict, to the third order.
func (v *surveyor) hidesDensity(a, b node) bool {
	const (
		leastGap = 0.08
		mostBend = 5 // is reached by a normal over some two standard deviations
	)
	width, height := b.position-a.position, max(a.height, b.height)
	if !a.positive() || !b.positive() {
		return width > 20*leastWidth && v.share(height, a.position) > math.Log(slight)
	}
	bend := (a.slope - b.slope) * width
	if a.slope > 0 && b.slope < 0 { // a summit lies between
		height += min(a.slope, -b.slope) * width / 2
	}
	gap := math.Abs(b.height - a.height - width*(a.slope+b.slope)/2)
	uneven := gap > leastGap*min(width, 2) || bend > mostBend
	weight := v.share(height, a.position) + math.Log(min(gap+math.Abs(bend)/50, 1))
	return uneven && width > leastWidth && weight > math.Log(50*slight)
}

// hidesJump reports whether a quantity changes so much between two nodes that it matters
// where, since the density differs between them.
func (v *surveyor) hidesJump(a, b node) bool {
	const leastFall = 0.3
	mass, width := math.Exp(max(a.height, b.height)-v.top), b.position-a.position
	if !a.positive() || !b.positive() || width < leastWidth || math.Abs(a.height-b.height) < leastFall {
		return false
	}
	for c, spread := range v.spreads {
		beyondLinear := math.Abs(b.values[c]-a.values[c]) - 3*width*spread
		if beyondLinear > spread/2 && mass*beyondLinear*beyondLinear > 50*slight*spread*spread {
			return true
		}
	}
	return false
}

// weights returns the probability of each node, by the trapezoid rule.
func (p profile) weights() []float64 {
	weights := p.widths()
	for i, n := range p.nodes {
		weights[i] *= math.Exp(n.height - p.top)
	}
	floats.Scale(1/floats.Sum(weights), weights)
	return weights
}

// widths returns the length that each node stands for.
func (p profile) widths() []float64 {
	widths := make([]float64, len(p.nodes))
	for i := range widths {
		widths[i] = (p.nodes[min(i+1, len(widths)-1)].position - p.nodes[max(i-1, 0)].position) / 2
	}
	return widths
}

// cell is the stretch between two nodes, where the log density is taken to be straight.
type cell struct {
	from, to    float64
	mass, slope float64
	walled      bool // the density falls to 0 in it
}

func (c cell) middle() float64 { return (c.from + c.to) / 2 }

// cells returns the stretches, with masses that add up to 1.
func (p profile) cells() []cell {
	cells, total := make([]cell, len(p.nodes)-1), 0.0
	for i := range cells {
		a, b := p.nodes[i], p.nodes[i+1]
		width, fall := b.position-a.position, math.Abs(b.height-a.height)
		c := cell{from: a.position, to: b.position, mass: width * math.Exp(max(a.height, b.height)-p.top)}
		switch {
		case !is.Finite(fall): // a wall lies somewhere between
			c.mass /= 2
			c.walled = true
		case fall > 0:
			c.mass *= -math.Expm1(-fall) / fall
			c.slope = (b.height - a.height) / width
		}
		cells[i] = c
		total += c.mass
	}
	for i := range cells {
		cells[i].mass /= total
	}
	return cells
}

// moments returns the mean and the standard deviation of the position.
func (p profile) moments() (mean, sd float64) {
	positions := make([]float64, len(p.nodes))
	for i, n := range p.nodes {
		positions[i] = n.position
	}
	return stat.PopMeanStdDev(positions, p.weights())
}
