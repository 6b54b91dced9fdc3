package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// relativeStep is the cube root of the machine epsilon, which balances the
// rounding and the truncation of a central difference.
const relativeStep = 6e-6

// exact is a target whose gradient the user wrote.
type exact struct{ *target }

func (t exact) LogProbGrad(grad, x []float64) float64 {
	if len(x) != t.dim || len(grad) != t.dim {
		return math.NaN()
	}
	w := t.borrow()
	defer t.pool.Put(w)
	lp, outside := t.forward(w, x)
	if outside == nil {
		w.clearSlopes()
		lp += t.spec.LogProbGrad(Gradient{w}, Values{w})
	}
	if !is.Finite(lp) {
		clear(grad)
		return lp
	}
	for i := len(t.params) - 1; i >= 0; i-- {
		t.params[i].backward(grad, w)
	}
	return lp
}

// differenced is a target whose gradient is by central differences. gonum's
// diff/fd has one step for all coordinates, and allocates.
type differenced struct {
	*target
	optional.Differences
}

func (t differenced) LogProbGrad(grad, x []float64) float64 {
	if len(x) != t.dim || len(grad) != t.dim {
		return math.NaN()
	}
	w := t.borrow()
	defer t.pool.Put(w)
	lp := t.logProb(w, x)
	if !is.Finite(lp) {
		clear(grad)
		return lp
	}
	copy(w.x, x)
	t.leastSteps(grad, w)
	for i, xi := range x {
		// A coordinate near 1e6 may have a scale of 1e6 or of 1. The square root
		// gives a step that serves both.
		size := math.Abs(xi)
		h := max(relativeStep*math.Sqrt(max(1, size)), 0x1p-40*size, grad[i])
		up, down := xi+h, xi-h
		w.x[i] = up
		above := t.logProb(w, w.x)
		w.x[i] = down
		below := t.logProb(w, w.x)
		w.x[i] = xi
		// Beside the edge of the support, use the side that is in it.
		if !is.Finite(above) {
			up, above = xi, lp
		}
		if !is.Finite(below) {
			down, below = xi, lp
		}
		grad[i] = 0
		if up != down {
			grad[i] = (above - below) / (up - down)
		}
	}
	return lp
}

// leastSteps writes for each coordinate a step that rises above the rounding of its value, which
// next to a bound moves in stairs. It is 0 where they are too fine to matter, or too coarse
// to step over.
func (t *target) leastSteps(steps []float64, w *workspace) {
	const epsilon, fine, coarse = 0x1p-52, 1e-11, 0.02
	clear(steps)
	for k := range t.params {
		p := &t.params[k]
		for i := 0; i < p.dim() && p.set != free && !p.exact; i++ {
			if stair := epsilon * math.Abs(w.values[p.from+i]/w.links[p.from+i].slope); stair > fine && stair < coarse {
				steps[p.at+i] = 4 * math.Cbrt(stair)
			}
		}
	}
}
