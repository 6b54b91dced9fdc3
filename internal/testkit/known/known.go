// Package known holds small targets whose means and standard deviations are known
// exactly, for tests and benchmarks.
package known

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/kernel"
)

// Target is a density with a gradient and known moments.
type Target struct {
	Name     string
	Mean, SD []float64

	// Density returns the log density, and writes the gradient unless grad is nil.
	Density func(grad, x []float64) float64
}

// Dim implements kernel.Target.
func (t Target) Dim() int { return len(t.Mean) }

// LogProb implements kernel.Target.
func (t Target) LogProb(x []float64) float64 { return t.Density(nil, x) }

// LogProbGrad implements kernel.GradientTarget.
func (t Target) LogProbGrad(grad, x []float64) float64 { return t.Density(grad, x) }

// WithoutGradient hides the gradient of a target.
func WithoutGradient(t kernel.Target) kernel.Target { return struct{ kernel.Target }{t} }

// Product returns dim independent copies of a distribution, given by its log density
// and the derivative of that.
func Product(name string, dim int, mean, sd float64, f func(x float64) (logProb, slope float64)) Target {
	return Target{
		Name: name, Mean: slices.Repeat([]float64{mean}, dim), SD: slices.Repeat([]float64{sd}, dim),
		Density: func(grad, x []float64) (sum float64) {
			for i, v := range x {
				logProb, slope := f(v)
				if sum += logProb; grad != nil {
					grad[i] = slope
				}
			}
			return sum
		},
	}
}

// Normal returns the normal distribution whose coordinates i and j have the
// correlation rho^|i−j|.
func Normal(mean, sd []float64, rho float64) Target {
	return Target{Name: "normal", Mean: mean, SD: sd, Density: func(grad, x []float64) (sum float64) {
		var last float64
		for i := range x {
			z := (x[i] - mean[i]) / sd[i]
			r, variance := z, 1.0
			if i > 0 {
				r, variance = z-rho*last, 1-rho*rho
			}
			sum -= r * r / variance / 2
			if last = z; grad != nil {
				if grad[i] = -r / variance / sd[i]; i > 0 {
					grad[i-1] += rho * r / variance / sd[i-1]
				}
			}
		}
		return sum
	}}
}

// Correlated returns a Normal with means 0, 1, 2, … and standard deviations 1, 2, 3, 1, ….
func Correlated(dim int, rho float64) Target {
	mean, sd := make([]float64, dim), make([]float64, dim)
	for i := range mean {
		mean[i], sd[i] = float64(i), float64(1+i%3)
	}
	return Normal(mean, sd, rho)
}

// Skewed returns the logarithms of independent Exp(1) variables.
func Skewed(dim int) Target {
	const eulerGamma = 0.5772156649015329
	return Product("skewed", dim, -eulerGamma, math.Pi/math.Sqrt(6), func(x float64) (float64, float64) {
		e := math.Exp(x)
		return x - e, 1 - e
	})
}

// Student returns independent t variables with nu degrees of freedom.
func Student(dim int, nu float64) Target {
	return Product("student", dim, 0, math.Sqrt(nu/(nu-2)), func(x float64) (float64, float64) {
		return -(nu + 1) / 2 * math.Log1p(x*x/nu), -(nu + 1) * x / (nu + x*x)
	})
}

// Banana returns x₁ ~ N(0, 1), x₂ ~ N(x₁², 0.5²).
func Banana() Target {
	return Target{Name: "banana", Mean: []float64{0, 1}, SD: []float64{1, 1.5}, Density: func(grad, x []float64) float64 {
		r := x[1] - x[0]*x[0]
		if grad != nil {
			grad[0], grad[1] = -x[0]+8*r*x[0], -4*r
		}
		return -x[0]*x[0]/2 - 2*r*r
	}}
}

// Funnel returns Neal's funnel: x₁ ~ N(0, 3²), and the rest N(0, exp x₁).
func Funnel(dim int) Target {
	sd := slices.Repeat([]float64{math.Exp(9.0 / 4)}, dim)
	sd[0] = 3
	return Target{Name: "funnel", Mean: make([]float64, dim), SD: sd, Density: func(grad, x []float64) float64 {
		v, n := x[0], float64(dim-1)
		precision, squares := math.Exp(-v), 0.0
		for i := 1; i < dim; i++ {
			if squares += x[i] * x[i]; grad != nil {
				grad[i] = -x[i] * precision
			}
		}
		if grad != nil {
			grad[0] = -v/9 - n/2 + squares*precision/2
		}
		return -v*v/18 - n*v/2 - squares*precision/2
	}}
}

// TwoModes returns the mixture (1−w)·N(a, 1) + w·N(b, sd²).
func TwoModes(a, b, sd, w float64) Target {
	mean := (1-w)*a + w*b
	variance := (1-w)*(1+a*a) + w*(sd*sd+b*b) - mean*mean
	return Product("two modes", 1, mean, math.Sqrt(variance), func(x float64) (float64, float64) {
		p, q := math.Log1p(-w)-(x-a)*(x-a)/2, math.Log(w/sd)-(x-b)*(x-b)/(2*sd*sd)
		top := max(p, q)
		p, q = math.Exp(p-top), math.Exp(q-top)
		return top + math.Log(p+q), (p*(a-x) + q*(b-x)/(sd*sd)) / (p + q)
	})
}
