package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// climb seeks the maximum of f from the origin, in coordinates whose typical
// steps are scale, and stops early once f exceeds enough. It returns the best
// point seen: its callers can do with a rough one, so a failed search is no error.
func climb(f objective, scale []float64, enough float64) (best []float64, value float64) {
	return climbFrom(f, make([]float64, len(scale)), scale, enough, 1e-3)
}

// objective returns a function's value at x, and writes its gradient.
type objective func(grad, x []float64) float64

// climbFrom is climb from any start. It also stops where no slope, over a typical step, exceeds flat.
func climbFrom(f objective, start, scale []float64, enough, flat float64) (best []float64, value float64) {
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

// steps returns typical posterior scales of the coordinates before b.sd, then of the group effects.
func (b *builder) steps() []float64 {
	rows := make([]float64, b.sd+b.effectCount)
	for i := range b.sd {
		rows[i] = float64(b.d.Rows)
	}
	for _, index := range b.effectsIndex {
		for _, g := range index {
			rows[b.sd+int(g)]++
		}
	}
	perRow := 1.0
	switch b.family {
	case Binomial:
		perRow = 0.25 * (floats.Sum(b.y) + floats.Sum(b.failures)) / float64(b.d.Rows)
	case Poisson:
		perRow = floats.Sum(b.y) / float64(b.d.Rows)
	}
	for i, n := range rows {
		rows[i] = 1 / math.Sqrt(1+n*perRow)
	}
	return rows
}

// roughFit returns the coordinates before b.sd and the group effects that
// maximize the likelihood under a standard normal penalty.
func (b *builder) roughFit() (x, effects []float64) {
	best, _ := climb(func(grad, x []float64) float64 {
		sum := b.logLikelihood(grad, grad[b.sd:], x, x[b.sd:])
		vec.AddScaled(grad, grad, -1, x)
		return sum - vec.Dot(x, x)/2
	}, b.steps(), math.Inf(1))
	return best[:b.sd], best[b.sd:]
}

// separable reports whether a search finds coefficients that classify every row
// of a binomial or ordered response rightly. A likelihood above one half proves that they do.
func (b *builder) separable() bool {
	effects, slopes := make([]float64, b.effectCount), make([]float64, b.effectCount)
	_, value := climb(func(grad, x []float64) float64 {
		return b.logLikelihood(grad, slopes, x, effects)
	}, b.steps()[:b.sd], -math.Ln2)
	return value > -math.Ln2
}
