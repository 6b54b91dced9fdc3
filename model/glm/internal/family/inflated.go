package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// These give a zero with the probability zi, and otherwise a count whose mean is exp(eta).
var (
	ZeroInflatedPoisson     = Form{Names: []string{"zero_inflated_poisson"}, Links: []link.Link{link.Log}, load: loadInflatedPoisson}
	ZeroInflatedNegBinomial = Form{Names: []string{"zero_inflated_negbinomial"}, Links: []link.Link{link.Log}, load: loadInflatedNegBinomial}
)

// counter is a family of counts with at most one parameter.
type counter interface {
	Response
	Summer
	// zeros replaces z.log, which holds linear predictors, with the log probabilities
	// of a zero, and writes their derivatives.
	zeros(z *zeroRows, aux []float64)
}

type zeroRows struct{ log, slope, dAux []float64 }

// inflated has the coordinates of its counter, and then the logit of zi less typicalLogit.
type inflated struct {
	counter // in which the rows with a zero have no weight

	values      []float64
	zeroRows    []int32
	zeroWeights []float64
	positives   float64 // the weight of the other rows
}

const typicalLogit = -1

func newInflated(d Data) (r *inflated, counts poisson, err error) {
	counts, err = newCounts(d)
	r = &inflated{values: counts.values}
	counts.weights = slices.Clone(counts.weights)
	for i, y := range r.values {
		if y == 0 {
			r.zeroRows, r.zeroWeights = append(r.zeroRows, int32(i)), append(r.zeroWeights, counts.weights[i])
			counts.weights[i] = 0
		}
	}
	r.positives = floats.Sum(counts.weights)
	return r, counts, err
}

func loadInflatedPoisson(d Data) (Response, error) {
	r, counts, err := newInflated(d)
	counts.t.KnownVariance, counts.t.Information = true, floats.Sum(counts.events)/counts.t.Count
	r.counter = counts
	return r, err
}

func loadInflatedNegBinomial(d Data) (Response, error) {
	r, counts, err := newInflated(d)
	if err != nil {
		return nil, err
	}
	r.counter = negBinomial{counts, newRising(counts.values, counts.weights)}
	return r, nil
}

func (r *inflated) Parameters() []prior.Parameter {
	return append(r.counter.Parameters(), prior.Parameter{Name: "zi", Shift: typicalLogit, Unit: 1, Probability: true, Prior: prior.New(prior.Beta, 1, 1)})
}

// Working counts a zero as far as it is likely to be one of the counts.
func (r *inflated) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	weight, slope = r.counter.Working(i, eta, aux)
	if r.values[i] > 0 {
		return weight, slope
	}
	last := len(aux) - 1
	var own []float64
	for _, log := range aux[:last] {
		own = append(own, math.Exp(log))
	}
	share := special.Logistic(r.counter.LogDensity(i, eta, own) - typicalLogit - aux[last])
	return share * weight, share * slope
}

func (r *inflated) Sum(w *Scratch, dAux, aux []float64) float64 {
	n, last := len(r.zeroRows), len(aux)-1
	z := &w.zeros
	z.log, z.slope, z.dAux = w.c[:n], w.d[:n], w.e[:n]
	for k, i := range r.zeroRows {
		z.log[k] = w.Eta[i]
	}
	logit := typicalLogit + aux[last]
	zi, rest := special.Logistic(logit), special.Logistic(-logit)
	sum := r.counter.Sum(w, dAux, aux) + r.positives*math.Log(rest)

	r.zeros(z, aux)
	vec.Exp(z.log, z.log)
	shares, chances := w.a[:n], w.b[:n]
	for k, i := range r.zeroRows {
		counted := rest * z.log[k]
		chances[k] = zi + counted
		shares[k] = r.zeroWeights[k] * counted / chances[k]
		w.Eta[i] = shares[k] * z.slope[k]
	}
	vec.Log(chances, chances)
	if dAux != nil {
		dAux[last] = rest*r.Traits().Count - r.positives - floats.Sum(shares)
		if last > 0 {
			dAux[0] += vec.Dot(shares, z.dAux)
		}
	}
	return sum + vec.Dot(r.zeroWeights, chances)
}

func (r *inflated) LogDensity(i int, eta float64, own []float64) float64 {
	zi := own[len(own)-1]
	counted := math.Log1p(-zi) + r.counter.LogDensity(i, eta, own)
	if r.values[i] > 0 {
		return counted
	}
	return special.LogAddExp(math.Log(zi), counted)
}

func (r *inflated) Means(dst, eta, variance, own []float64) {
	r.counter.Means(dst, eta, variance, own)
	floats.Scale(1-own[len(own)-1], dst)
}

func (r *inflated) Draw(rng *rand.Rand, eta, given float64, own []float64) float64 {
	if rng.Float64() < own[len(own)-1] {
		return 0
	}
	return r.counter.Draw(rng, eta, given, own)
}
