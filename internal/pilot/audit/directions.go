package audit

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// Scattered points are normal draws widened by a factor in this range. Whatever the dimension,
	// some of them then lie far out along any one direction.
	narrowest, widest = 2, 4

	// radius is how far from a typical point a direction is first tried.
	radius = 6.5

	// Of the directions in which the density is highest, so many are polished, and so many of those
	// surveyed. So are the steepest cliffs.
	mostPolished = 8
	mostLeads    = 3
	mostCliffs   = 2

	// A lead is worth following if the density is off by this much, in logs.
	leastExcess = 2

	// A lead is followed out for as long as the density is within this of a typical point's.
	deepest = 20

	// mostAxes is how many of the parameters' own directions are surveyed.
	mostAxes = 32

	// Two directions are alike if the cosine between them is above this.
	alike = 0.9
)

// residual is height that writes the gradient of log π + |u|²/2, which is 0 where the picture is true. Where
// the picture fails beyond some plane, it is normal to that plane.
func (s *sounder) residual(dst, u []float64) float64 {
	height := s.gradient(dst, u)
	floats.Add(dst, u)
	return height + vec.Dot(u, u)/2
}

// anchor is a typical point, with its residual.
type anchor struct {
	u, residual []float64
	height      float64
}

func (s *sounder) anchor() anchor {
	a := anchor{u: s.typical(), residual: make([]float64, s.Dim())}
	a.height = s.residual(a.residual, a.u)
	return a
}

// lead is a direction in which the picture may fail.
type lead struct {
	direction []float64
	distance  float64

	// excess is the log of the density over the picture at that distance, and pull is its gradient.
	excess float64
	pull   []float64
}

// try returns the lead of a direction, which need not have unit length.
func (s *sounder) try(direction []float64, distance float64) (l lead, ok bool) {
	length := floats.Norm(direction, 2)
	if !is.Positive(length) {
		return l, false
	}
	l = lead{direction: scaled(1/length, direction), distance: distance, pull: make([]float64, s.Dim())}
	u := make([]float64, s.Dim())
	track.Path{Direction: l.direction}.Place(u, s.from.u, distance)
	l.excess = s.residual(l.pull, u) - s.from.height
	floats.Sub(l.pull, s.from.residual)
	return l, is.Finite(l.excess)
}

// polish turns a lead toward its pull, up to so many times. That is Newton's method for the highest
// density at its distance, if the picture is true across it. The excess may fall a little, since a
// direction that is off can gain from where the anchor happens to lie.
func (s *sounder) polish(l lead, times int) lead {
	for range times {
		next, ok := s.try(l.pull, l.distance)
		if !ok || next.excess < min(l.excess, l.excess/2) {
			break
		}
		l = next
	}
	return l
}

// extend polishes a lead ever further out. A long shoulder is missed by a line that is a little off.
func (s *sounder) extend(l lead) lead {
	shallow := func(l lead) bool { return l.excess-l.distance*l.distance/2 > -deepest }
	for shallow(l) && l.distance < farthest {
		next, ok := s.try(l.direction, 2*l.distance)
		if ok {
			next = s.polish(next, 2)
		}
		if !ok || !shallow(next) {
			break
		}
		l = next
	}
	return l
}

// sweep is what some scattered points showed.
type sweep struct {
	// leads point to where the density is high, and cliffs to where it was lowest.
	leads, cliffs []lead

	// high has the points where the density was above the picture, and pulls their residuals.
	high, pulls pilot.Rows

	// blame is, for each parameter, the most that the residual pulled on it.
	blame []float64
}

// scatter tries so many points, and the direction in which the residual at each points.
func (s *sounder) scatter(points int) sweep {
	w, onParameters := sweep{blame: make([]float64, s.Dim())}, make([]float64, s.Dim())
	for range points {
		u, pull := s.Normal(narrowest+(widest-narrowest)*s.Rand.Float64()), make([]float64, s.Dim())
		excess := s.residual(pull, u) - s.from.height
		if !is.Finite(excess) {
			continue
		}
		if excess > leastExcess {
			w.high, w.pulls = append(w.high, u), append(w.pulls, pull)
		}
		length := floats.Norm(pull, 2)
		s.view.Frame.Inner.Mul(onParameters, pull)
		for i, v := range onParameters {
			w.blame[i] = max(w.blame[i], math.Abs(v)/(1+length))
		}
		// Only a steep fall is a cliff, and the picture's own slope is the measure of that.
		if excess < -leastExcess && length > floats.Norm(u, 2)/2 {
			w.cliffs = append(w.cliffs, lead{direction: scaled(-1/length, pull), excess: excess})
		}
		l, ok := s.try(pull, radius)
		if ok && floats.Norm(l.pull, 2) > 1 {
			w.leads = append(w.leads, s.polish(l, 1))
		}
	}
	return w
}

// pole returns the point from which the picture is stretched onto a wide part, or nil if the points show
// none. A part N(c, σ²·I) has the residual (1 − 1/σ²)·u + c/σ², and is stretched from c/(1 − σ).
func (w sweep) pole() []float64 {
	const fewest, leastSlope = 4, 0.2
	if len(w.high) < fewest {
		return nil
	}
	var cross, squares float64
	pulls := w.pulls.Centered()
	for i, u := range w.high.Centered() {
		cross += vec.Dot(u, pulls[i])
		squares += vec.Dot(u, u)
	}
	slope := cross / squares
	if !(leastSlope < slope && slope < 1) {
		return nil
	}
	sigma := 1 / math.Sqrt(1-slope)
	intercept := floats.AddScaledTo(make([]float64, len(w.blame)), w.pulls.Mean(), -slope, w.high.Mean())
	return scaled(sigma*sigma/(1-sigma), intercept)
}

// suspects returns the directions of the best leads and the steepest cliffs.
func (s *sounder) suspects(w sweep) (directions [][]float64) {
	var polished []lead
	for _, l := range distinct(w.leads, 1, mostPolished) {
		polished = append(polished, s.polish(l, 2))
	}
	for _, l := range distinct(polished, 1, mostLeads) {
		directions = addNew(directions, s.extend(l).direction)
	}
	for _, l := range distinct(w.cliffs, -1, mostCliffs) {
		directions = addNew(directions, l.direction)
	}
	return directions
}

// distinct returns up to so many leads that are not alike, with the greatest excess of a sign.
func distinct(leads []lead, sign float64, most int) (best []lead) {
	slices.SortStableFunc(leads, func(a, b lead) int { return cmp.Compare(sign*b.excess, sign*a.excess) })
	var directions [][]float64
	for _, l := range leads {
		if len(best) < most && sign*l.excess > leastExcess && isNew(directions, l.direction) {
			best, directions = append(best, l), append(directions, l.direction)
		}
	}
	return best
}

func isNew(directions [][]float64, direction []float64) bool {
	return !slices.ContainsFunc(directions, func(d []float64) bool { return math.Abs(vec.Dot(d, direction)) > alike })
}

func addNew(directions [][]float64, direction []float64) [][]float64 {
	if isNew(directions, direction) {
		return append(directions, direction)
	}
	return directions
}

// axes returns the directions of the parameters that are most to blame. Along each, the other
// parameters follow as the picture says that they do on average.
func axes(f *bijection.Frame, blame []float64) (directions [][]float64) {
	order := make([]int, len(blame))
	floats.ArgsortStable(floats.DivTo(make([]float64, len(blame)), blame, f.MarginalSD()), order)
	for _, i := range order[max(0, len(order)-mostAxes):] {
		unit, direction := make([]float64, len(blame)), make([]float64, len(blame))
		unit[i] = 1
		f.Inner.MulT(direction, unit)
		floats.Scale(1/floats.Norm(direction, 2), direction)
		directions = append(directions, direction)
	}
	return directions
}
