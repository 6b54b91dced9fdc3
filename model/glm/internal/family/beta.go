package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Beta has numbers between 0 and 1, with the mean mu whose log odds are eta, and the
// variance mu (1 - mu)/(1 + phi).
var Beta = Form{Names: []string{"beta"}, Links: []link.Link{link.Logit}, load: loadBeta}

// beta has the coordinate log(phi/phiUnit). Its two shapes are mu phi and (1 - mu) phi.
type beta struct {
	base
	logY, logRest []float64 // of y and of 1 - y
}

const phiUnit = 10

func loadBeta(d Data) (Response, error) {
	const need = "a number strictly between 0 and 1; for a count out of several trials, use the binomial family"
	if err := d.require(need, func(y float64) bool { return y > 0 && y < 1 }); err != nil {
		return nil, err
	}
	if err := d.requireVariation(); err != nil {
		return nil, err
	}
	r := &beta{base: newBase(d)}
	for _, y := range r.values {
		r.logY, r.logRest = append(r.logY, math.Log(y)), append(r.logRest, math.Log1p(-y))
	}
	r.t.Bounded, r.t.Noise = true, -0.5
	return r, nil
}

// Parameters gives phi a prior that reaches from U-shaped responses to very precise ones.
func (*beta) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "phi", Unit: phiUnit, Positive: true, Prior: prior.New(prior.LogNormal, 2, 3)}}
}

func (r *beta) Center() float64 {
	mean := stat.Mean(r.values, r.weights)
	return r.link.Of(mean, 1-mean) - r.meanOffset()
}

func (r *beta) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	phi, eta := phiUnit*math.Exp(aux[0]), min(max(eta, -maxExponent), maxExponent)
	a, b := phi*special.Logistic(eta), phi*special.Logistic(-eta)
	trigamma := func(x float64) float64 { return 1/(x*x) + 1/(x+0.55) } // within 5%
	change := a * b / phi
	return change * change * (trigamma(a) + trigamma(b)), change * (r.logY[i] - r.logRest[i] - special.Digamma(a) + special.Digamma(b))
}

func (r *beta) Constant() float64 {
	return -floats.Dot(r.weights, r.logY) - floats.Dot(r.weights, r.logRest)
}

func (r *beta) Sum(w *Scratch, dAux, aux []float64) float64 {
	phi := phiUnit * math.Exp(aux[0])
	a, b := w.a, w.b
	vec.Exp(a, w.Eta)
	for i, odds := range a {
		b[i] = phi / (1 + odds)
		a[i] = odds * b[i]
	}
	forA, forB, logGammas := w.Eta, w.c, w.d // derivatives for the shapes
	special.LogGammaPairs(logGammas, forA, forB, a, b)
	vec.AddScaled(forA, r.logY, -1, forA)
	vec.AddScaled(forB, r.logRest, -1, forB)
	weightedA, weightedB := w.e, b
	vec.Mul(weightedA, a, r.weights)
	vec.Mul(weightedB, b, r.weights)
	if dAux != nil {
		dAux[0] = r.t.Count*phi*special.Digamma(phi) + vec.Dot(weightedA, forA) + vec.Dot(weightedB, forB)
	}
	sum := vec.Dot(weightedA, r.logY) + vec.Dot(weightedB, r.logRest) - vec.Dot(r.weights, logGammas)

	vec.AddScaled(w.Eta, forA, -1, forB)
	vec.Mul(w.Eta, w.Eta, a)
	vec.Mul(w.Eta, w.Eta, weightedB)
	floats.Scale(1/phi, w.Eta)
	if phi > maxPhi {
		return math.Inf(-1)
	}
	return r.t.Count*special.Lgamma(phi) + sum
}

// maxPhi is where the terms of the likelihood, which cancel, leave it no digits. It is ten
// standard deviations out in the default prior.
const maxPhi = 1e14

func (r *beta) LogDensity(i int, eta float64, own []float64) float64 {
	a, b := own[0]*special.Logistic(eta), own[0]*special.Logistic(-eta)
	return (a-1)*r.logY[i] + (b-1)*r.logRest[i] - special.LogBeta(a, b)
}

func (*beta) Draw(rng *rand.Rand, eta, _ float64, own []float64) float64 {
	// A gamma variable of a small shape underflows, so this is the log of one.
	logGamma := func(shape float64) float64 { return math.Log(drawGamma(rng, shape+1)) - rng.ExpFloat64()/shape }
	logA := logGamma(own[0] * special.Logistic(eta))
	return special.Logistic(logA - logGamma(own[0]*special.Logistic(-eta)))
}
