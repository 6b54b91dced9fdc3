package family

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Poisson has counts with the mean exp(eta).
var Poisson = Form{Names: []string{"poisson"}, Links: []Link{Log}, load: loadPoisson}

func newCounts(d Data) (poisson, error) {
	r := poisson{newTraits(d), Log, d.Response.Values}
	r.t.Events = &Events{counts: r.y}
	return r, d.require("a count (0, 1, 2, ...)", func(y float64) bool { return y >= 0 && y == math.Trunc(y) && y <= 1<<53 })
}

func loadPoisson(d Data) (Response, error) {
	r, err := newCounts(d)
	r.t.KnownVariance, r.t.Fused = true, &Fused{Link: vec.Poisson}
	r.t.Information = floats.Sum(r.y) / float64(d.Rows)
	return r, err
}

type poisson struct {
	traits
	Link
	y []float64
}

func (poisson) Parameters() []prior.Parameter { return nil }

func (r poisson) Center() float64 {
	events := floats.Sum(r.y) + 0.5
	if r.t.Offset != nil {
		return math.Log(events) - floats.LogSumExp(r.t.Offset)
	}
	return math.Log(events / float64(len(r.y)))
}

func (r poisson) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	mu := boundedExp(eta)
	return mu, r.y[i] - mu
}

func (r poisson) Constant() (sum float64) {
	for _, y := range r.y {
		sum -= special.LogFactorial(y)
	}
	return sum
}
