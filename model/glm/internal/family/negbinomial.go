package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// NegBinomial has counts with the mean mu = exp(eta) and the variance mu + mu²/reciprocal_dispersion.
var NegBinomial = Form{Names: []string{"negbinomial"}, Links: []link.Link{link.Log}, load: loadNegBinomial}

// negBinomial has the coordinate log reciprocal_dispersion.
type negBinomial struct {
	poisson
	rising *Rising
}

func loadNegBinomial(d Data) (Response, error) {
	r, err := newCounts(d)
	if err != nil {
		return nil, err
	}
	rising := newRising(r.values, r.weights)
	if r.t.Weights == nil {
		r.t.Fused = &Fused{Link: vec.NegBinomial, Rising: rising}
	}
	return negBinomial{r, rising}, nil
}

func (negBinomial) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "reciprocal_dispersion", Unit: 1, Positive: true, Prior: prior.New(prior.Exponential, 1)}}
}

func (r negBinomial) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	mu, size := boundedExp(eta), math.Exp(aux[0])
	shrink := size / (mu + size)
	return mu * shrink, (r.values[i] - mu) * shrink
}

// Sum works with t = log(mu/size), in which a row has y t - (y + size) log(1 + exp(t)).
func (r negBinomial) Sum(w *Scratch, dAux, aux []float64) float64 {
	size := math.Exp(aux[0])
	softplus(w.a, w.b, w.Eta, -aux[0])
	logRising, dRising := r.rising.Sum(size)
	exposure := vec.Dot(r.weights, w.a)
	sum := vec.Dot(r.events, w.Eta) - vec.Dot(r.events, w.a) - size*exposure + logRising

	vec.AddScaled(w.Eta, r.events, size, r.weights)
	vec.Mul(w.Eta, w.Eta, w.b)
	vec.AddScaled(w.Eta, r.events, -1, w.Eta)
	if dAux != nil {
		dAux[0] = size*(dRising-exposure) - floats.Sum(w.Eta)
	}
	return sum
}

func (negBinomial) zeros(w *Scratch, rows []int32, aux []float64) {
	size := math.Exp(aux[0])
	for k, i := range rows {
		w.c[k], w.d[k], w.e[k] = -size*w.a[i], -size*w.b[i], size*(w.b[i]-w.a[i])
	}
}

// softplus adds shift to t, and writes log(1 + exp(t)) and its derivative. They are NaN where
// exp(t) overflows, which is far past any mass.
func softplus(value, slope, t []float64, shift float64) {
	value, slope = value[:len(t)], slope[:len(t)]
	floats.AddConst(shift, t)
	vec.Exp(slope, t)
	copy(value, slope)
	floats.AddConst(1, value)
	vec.Log(value, value)
	for i, e := range slope {
		inverse := 1 / (1 + e)
		value[i] += (e - (1 + e - 1)) * inverse // what 1 + e rounded off
		slope[i] = e * inverse
	}
}

func (r negBinomial) LogDensity(i int, eta float64, own []float64) float64 {
	y, size := r.values[i], own[0]
	t := eta - math.Log(size)
	return special.LogRising(size, y) - special.LogFactorial(y) + y*special.LogLogistic(t) + size*special.LogLogistic(-t)
}

func (negBinomial) Draw(rng *rand.Rand, eta, _ float64, own []float64) float64 {
	return drawCount(rng, math.Exp(eta)*drawGamma(rng, own[0])/own[0])
}
