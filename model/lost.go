package model

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/internal/warning"
)

// Where a value rounds onto its bound, or overflows, the density may be rejected although it
// has mass there. The chains then see a wall far out along that coordinate. The functions here
// walk along each constrained coordinate from typical points to find such walls.

const (
	lostShare  = 1e-4 // the least that is worth a warning
	firstStep  = 16   // a well-behaved density has vanished after one step or two
	lastStep   = 1e6
	vanished   = 20  // the fall in log density at which a walk ends
	mostWalked = 100 // coordinates; those that vary most
)

// Audit warns if mass is lost at a bound. umcmc.Estimate calls it after the pilot, with a
// logProb that counts its calls.
func (t *target) Audit(logProb func(x []float64) float64, typical [][]float64) []diagnostics.Warning {
	if len(typical) == 0 || slices.ContainsFunc(typical, func(x []float64) bool { return len(x) != t.dim }) {
		return nil
	}
	coordinates := t.widest(typical)
	shares := make([]float64, t.dim)
	for i := 0; i < len(typical) && len(coordinates) > 0; i++ {
		l := line{t: t, logProb: logProb, x: slices.Clone(typical[i]), start: logProb(typical[i])}
		for _, l.along = range coordinates {
			shares[l.along] += l.lost() / float64(len(typical))
		}
	}
	worst := slices.Max(shares)
	if !(worst > lostShare) {
		return nil
	}
	p, i := t.locate(slices.Index(shares, worst))
	return []diagnostics.Warning{warning.MassAtBound(p.element(i), worst)}
}

// widest returns the constrained coordinates, or those of them that vary most.
func (t *target) widest(typical [][]float64) (coordinates []int) {
	spread, column := make([]float64, t.dim), make([]float64, len(typical))
	for c := range t.dim {
		if p, i := t.locate(c); p.set != free && p.set <= simplex && (p.set != ordered || i > 0 || is.Finite(p.lo)) {
			for k, x := range typical {
				column[k] = x[c]
			}
			coordinates, spread[c] = append(coordinates, c), stat.PopStdDev(column, nil)
		}
	}
	slices.SortStableFunc(coordinates, func(a, b int) int { return cmp.Compare(spread[b], spread[a]) })
	return coordinates[:min(len(coordinates), mostWalked)]
}

// A line is the density along one coordinate, through the point x.
type line struct {
	t       *target
	logProb func(x []float64) float64
	x       []float64
	start   float64 // the log density at x
	along   int
}

// at returns the log density a step away, less that at x.
func (l *line) at(step float64) float64 {
	from := l.x[l.along]
	l.x[l.along] += step
	lp := l.logProb(l.x)
	l.x[l.along] = from
	return lp - l.start
}

// lost returns the share of the line's mass that lies beyond walls.
func (l *line) lost() float64 {
	if !is.Finite(l.start) {
		return 0
	}
	down, up := l.reach(-1), l.reach(1)
	beyond := l.beyond(down, -1) + l.beyond(up, 1)
	if beyond == 0 {
		return 0
	}
	return 1 / (1 + (l.mass(down.step)+l.mass(up.step))/beyond)
}

// An end is where a walk stopped: the density has vanished there, or it is the last point before a wall.
type end struct {
	step float64
	wall bool
}

func (l *line) reach(direction float64) end {
	good, step := 0.0, direction*firstStep
	for ; math.Abs(step) < lastStep; good, step = step, 2*step {
		if fall := l.at(step); !is.Finite(fall) {
			break
		} else if fall < -vanished {
			return end{step: step}
		}
	}
	if math.Abs(step) >= lastStep {
		return end{step: good}
	}
	for math.Abs(step-good) > 0.5 {
		middle := (good + step) / 2
		switch fall := l.at(middle); {
		case !is.Finite(fall):
			step = middle
		case fall < -vanished:
			return end{step: middle}
		default:
			good = middle
		}
	}
	return end{good, true}
}

// beyond returns the mass past an end that rounding has made, as if the density went on falling
// as it did.
func (l *line) beyond(e end, direction float64) float64 {
	if !e.wall || !l.unresolved(e.step) {
		return 0
	}
	const back = 6 // far enough from the wall for the value to have three digits
	near, far := l.at(e.step-direction*back), l.at(e.step-2*direction*back)
	rate := (far - near) / back
	if !(rate > 1e-3) { // it has not begun to fall
		rate = 1e-3
	}
	if mass := math.Exp(near-rate*back) / rate; !math.IsNaN(mass) {
		return mass
	}
	return 0
}

// unresolved reports whether floating point has lost track of the value a step away. Otherwise a
// wall there is the density's own.
func (l *line) unresolved(step float64) bool {
	const nudge, extreme = 1e-6, 1e150 // a square of which overflows
	p, i := l.t.locate(l.along)
	x := slices.Clone(l.x)
	x[l.along] += step
	frame := evaluate(x, p.value)
	v := frame.Output(0)[i]
	x[l.along] += nudge
	frame.Run(x)
	return v == frame.Output(0)[i] || math.Abs(v) > extreme || math.Abs(v) < 1/extreme
}

// mass integrates the density from x to a step away, as an exponential between points that
// halve their distance.
func (l *line) mass(step float64) (sum float64) {
	outer := l.at(step)
	for ; math.Abs(step) > 1e-3; step /= 2 {
		inner, width := l.at(step/2), math.Abs(step/2)
		if gap := math.Abs(inner - outer); gap < 1e-9 {
			sum += width * math.Exp(inner)
		} else if is.Finite(gap) {
			sum += width * math.Exp(max(inner, outer)) * -math.Expm1(-gap) / gap
		}
		outer = inner
	}
	return sum
}
