// Package climb finds the rough maxima that a regression's checks and coordinates rest on.
package climb

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Objective returns a function's value at x, and writes its gradient.
type Objective func(grad, x []float64) float64

// FromOrigin seeks the maximum of f, in coordinates whose typical steps are scale, and
// stops early once f exceeds enough. It returns the best point seen: its callers can do
// with a rough one, so a failed search is no error.
func FromOrigin(f Objective, scale []float64, enough float64) (best []float64, value float64) {
	return From(f, make([]float64, len(scale)), scale, enough, 1e-3)
}

// From is FromOrigin from any start. It also stops where no slope, over a typical step, exceeds flat.
func From(f Objective, start, scale []float64, enough, flat float64) (best []float64, value float64) {
	n := len(scale)
	best, value = slices.Clone(start), math.Inf(-1)
	x, grad, last := make([]float64, n), make([]float64, n), []float64(nil)
	var height float64
	evaluate := func(z []float64) {
		if last != nil && floats.Equal(z, last) {
			return
		}
		last = append(last[:0], z...)
		vec.Mul(x, z, scale)
		floats.Add(x, start)
		if height = f(grad, x); math.IsNaN(height) {
			height = math.Inf(-1)
		}
		if height > value {
			value = height
			copy(best, x)
		}
	}
	problem := optimize.Problem{
		Func: func(z []float64) float64 { evaluate(z); return -height },
		Grad: func(dst, z []float64) {
			evaluate(z)
			vec.Mul(dst, grad, scale)
			floats.Scale(-1, dst)
		},
		Status: func() (optimize.Status, error) {
			if value > enough {
				return optimize.FunctionThreshold, nil
			}
			return optimize.NotTerminated, nil
		},
	}
	settings := &optimize.Settings{GradientThreshold: flat, FuncEvaluations: 200}
	_, _ = optimize.Minimize(problem, make([]float64, n), settings, &optimize.LBFGS{})
	return best, value
}
