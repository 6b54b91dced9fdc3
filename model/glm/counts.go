package glm

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func (b *builder) checkCounts() error {
	for i, y := range b.y {
		if y < 0 || y != math.Trunc(y) || y > 1<<53 {
			return invalid.Errorf("%s: the response %s is %v, but the %s family needs a count (0, 1, 2, ...)", b.d.Where(i), b.d.Response.Name, y, b.family)
		}
	}
	return nil
}

// poisson is a response that a vec.Design sums.
type poisson struct{ y []float64 }

func (poisson) parameters() []parameter { return nil }

func (r poisson) center(offset []float64) float64 {
	events := floats.Sum(r.y) + 0.5
	if offset != nil {
		return math.Log(events) - floats.LogSumExp(offset)
	}
	return math.Log(events / float64(len(r.y)))
}

func (r poisson) working(i int, eta float64, _ []float64) (weight, slope float64) {
	mu := boundedExp(eta)
	return mu, r.y[i] - mu
}

func (r poisson) constant() (sum float64) {
	for _, y := range r.y {
		sum -= logFactorial(y)
	}
	return sum
}

// negBinomial is a response that a vec.Design and a rising sum.
type negBinomial struct{ poisson }

func (negBinomial) parameters() []parameter {
	return []parameter{{name: "reciprocal_dispersion", unit: 1, positive: true, prior: Exponential(1)}}
}

func (r negBinomial) working(i int, eta float64, aux []float64) (weight, slope float64) {
	mu, size := boundedExp(eta), math.Exp(aux[0])
	shrink := size / (mu + size)
	return mu * shrink, (r.y[i] - mu) * shrink
}
