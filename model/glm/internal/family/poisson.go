package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Poisson has counts with the mean exp(eta).
var Poisson = Form{Names: []string{"poisson"}, Links: []link.Link{link.Log}, load: loadPoisson}

type poisson struct {
	base
	events []float64 // the counts times the weights
}

func newCounts(d Data) (poisson, error) {
	r := poisson{base: newBase(d)}
	r.events, r.t.Events = r.weighted(r.values), &Events{counts: r.values}
	return r, d.require("a count (0, 1, 2, ...)", func(y float64) bool { return y >= 0 && y == math.Trunc(y) && y <= 1<<53 })
}

func loadPoisson(d Data) (Response, error) {
	r, err := newCounts(d)
	r.t.KnownVariance, r.t.Information = true, floats.Sum(r.events)/r.t.Count
	if r.t.Weights == nil {
		r.t.Fused = &Fused{Link: vec.Poisson}
	}
	return r, err
}

func (poisson) Parameters() []prior.Parameter { return nil }

func (r poisson) Center() float64 {
	events := floats.Sum(r.events) + 0.5
	if r.t.Offset != nil {
		return math.Log(events) - r.logTotal(r.t.Offset)
	}
	return math.Log(events / r.t.Count)
}

func (r poisson) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	mu := boundedExp(eta)
	return mu, r.values[i] - mu
}

func (r poisson) Constant() (sum float64) {
	for i, y := range r.values {
		sum -= r.weights[i] * special.LogFactorial(y)
	}
	return sum
}

func (r poisson) Sum(w *Scratch, _, _ []float64) float64 {
	vec.Exp(w.a, w.Eta)
	sum := vec.Dot(r.events, w.Eta) - vec.Dot(r.weights, w.a)
	vec.Mul(w.Eta, w.a, r.weights)
	vec.AddScaled(w.Eta, r.events, -1, w.Eta)
	return sum
}

func (poisson) zeros(w *Scratch, rows []int32, _ []float64) {
	for k, i := range rows {
		w.c[k], w.d[k] = -w.a[i], -w.a[i]
	}
}

func (r poisson) LogDensity(i int, eta float64, _ []float64) float64 {
	return r.values[i]*eta - math.Exp(eta) - special.LogFactorial(r.values[i])
}

func (poisson) Draw(rng *rand.Rand, eta, _ float64, _ []float64) float64 {
	return drawCount(rng, math.Exp(eta))
}

func drawCount(rng *rand.Rand, mean float64) float64 {
	// Past this, gonum's test of acceptance is mostly rounding, and a count is normal to six digits.
	const huge = 1e12
	if !(mean < huge) {
		return math.Round(mean + math.Sqrt(mean)*rng.NormFloat64())
	}
	return distuv.Poisson{Lambda: mean, Src: rng}.Rand()
}
