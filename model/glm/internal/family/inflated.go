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
	// zeros follows Sum. For each of some rows it writes the log probability of a zero
	// into w.c, and its derivatives for eta and the parameter into w.d and w.e.
	zeros(w *Scratch, rows []int32, aux []float64)
}

// inflated has the coordinates of its counter, and then the probit of zi less typicalProbit. Both
// the intercept and the dispersion follow zi, as prior.Lift says.
type inflated struct {
	counter // in which the rows with a zero have no weight

	values      []float64
	zeroRows    []int32
	zeroWeights []float64
	positives   float64 // the weight of the other rows
}

const (
	typicalProbit = -0.7
	// With the mean and the variance held, log reciprocal_dispersion rises 1 + reciprocal_dispersion
	// times as fast as the lift. Where that is large, the data say little of it anyway.
	dispersionFollows = 2.5
)

func newInflated(d Data) (r *inflated, counts poisson, err error) {
	counts, err = newCounts(d)
	r = &inflated{values: counts.values}
	if d.Intercept {
		counts.t.Follows = 1
	}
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
	params := r.counter.Parameters()
	for k := range params {
		params[k].Follows = dispersionFollows
	}
	return append(params, prior.Parameter{Name: "zi", Shift: typicalProbit, Unit: 1, Probability: true, Prior: prior.New(prior.Beta, 1, 1)})
}

// Working counts a zero as far as it is likely to be one of the counts.
func (r *inflated) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	lift, _ := prior.Lift(typicalProbit + aux[len(aux)-1])
	eta += r.Traits().Follows * lift
	own := []float64{aux[0] + dispersionFollows*lift}
	weight, slope = r.counter.Working(i, eta, own)
	if r.values[i] > 0 {
		return weight, slope
	}
	own[0] = math.Exp(own[0])
	share := special.Logistic(r.counter.LogDensity(i, eta, own) - math.Log(math.Expm1(lift)))
	return share * weight, share * slope
}

func (r *inflated) Sum(w *Scratch, dAux, aux []float64) float64 {
	n, last := len(r.zeroRows), len(aux)-1
	lift, dLift := prior.Lift(typicalProbit + aux[last])
	zi, rest := -math.Expm1(-lift), math.Exp(-lift)
	floats.AddConst(r.Traits().Follows*lift, w.Eta)
	w.lifted[0] = aux[0] + dispersionFollows*lift
	own := w.lifted[:last]

	sum := r.counter.Sum(w, dAux, own) - r.positives*lift

	r.zeros(w, r.zeroRows, own)
	ofCounts, forEta, forOwn := w.c[:n], w.d[:n], w.e[:n]
	vec.Exp(ofCounts, ofCounts)
	shares, chances := w.a[:n], w.b[:n]
	forLift := -r.positives
	for k, i := range r.zeroRows {
		counted := rest * ofCounts[k]
		chances[k] = zi + counted
		inverse := r.zeroWeights[k] / chances[k]
		shares[k] = counted * inverse
		forLift += (rest - counted) * inverse
		w.Eta[i] = shares[k] * forEta[k]
	}
	vec.Log(chances, chances)
	if dAux != nil {
		if last > 0 {
			dAux[0] += vec.Dot(shares, forOwn)
			forLift += dispersionFollows * dAux[0]
		}
		dAux[last] = dLift * (forLift + r.Traits().Follows*floats.Sum(w.Eta))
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
