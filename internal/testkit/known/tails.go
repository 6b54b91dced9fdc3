package known

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/kernel"
)

// Quantity is a gradient target of one coordinate that reports a function of it.
type Quantity struct {
	kernel.GradientTarget
	Name string

	// Mean is the expectation of the function. It may be +Inf.
	Mean float64

	Of func(x float64) float64
}

// Names implements umcmc.Namer.
func (q Quantity) Names() []string { return []string{q.Name} }

// Constrain implements umcmc.Constrainer.
func (q Quantity) Constrain(dst, x []float64) { dst[0] = q.Of(x[0]) }

// InverseGamma returns InverseGamma(shape, 1), sampled on the log scale. It has no
// variance up to a shape of 2, and no mean up to 1.
func InverseGamma(shape float64) Quantity {
	logarithm := Product("", 1, 0, 0, func(x float64) (float64, float64) {
		e := math.Exp(-x)
		return -shape*x - e, e - shape
	})
	return Quantity{logarithm, fmt.Sprintf("InverseGamma(%g, 1)", shape), 1 / max(0, shape-1), math.Exp}
}

// HalfCauchy returns the half-Cauchy distribution, sampled on the log scale.
func HalfCauchy() Quantity {
	logarithm := Product("", 1, 0, 0, func(x float64) (float64, float64) {
		return -math.Abs(x) - math.Log1p(math.Exp(-2*math.Abs(x))), -math.Tanh(x)
	})
	return Quantity{logarithm, "half-Cauchy", math.Inf(1), math.Exp}
}

// Lognormal returns exp(sigma·z) for a standard normal z.
func Lognormal(sigma float64) Quantity {
	return Quantity{Correlated(1, 0), fmt.Sprintf("exp(%gz)", sigma), math.Exp(sigma * sigma / 2), func(z float64) float64 { return math.Exp(sigma * z) }}
}

// Exceeds returns the indicator that a standard normal z is above a limit.
func Exceeds(limit float64) Quantity {
	return Quantity{Correlated(1, 0), fmt.Sprintf("z > %g", limit), math.Erfc(limit/math.Sqrt2) / 2, func(z float64) float64 {
		if z > limit {
			return 1
		}
		return 0
	}}
}

// HardMeans returns quantities whose means rest on values that a run seldom sees.
func HardMeans() []Quantity {
	return []Quantity{
		InverseGamma(1), InverseGamma(1.2), Lognormal(3), Exceeds(4),
		HalfCauchy(), InverseGamma(1.5), Lognormal(2), Exceeds(3.5), Exceeds(6),
	}
}

// OpenFunnel is Neal's [Funnel], sampled in the standard normal coordinates that undo it.
// All its moments are finite, but within reach of a run its tails fall like a power.
type OpenFunnel struct{ Target }

// NewOpenFunnel returns the OpenFunnel of a dimension.
func NewOpenFunnel(dim int) OpenFunnel {
	return OpenFunnel{Normal(make([]float64, dim), slices.Repeat([]float64{1}, dim), 0)}
}

// Constrain implements umcmc.Constrainer.
func (OpenFunnel) Constrain(dst, x []float64) {
	dst[0] = 3 * x[0]
	floats.ScaleTo(dst[1:], math.Exp(dst[0]/2), x[1:])
}
