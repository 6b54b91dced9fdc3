package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Weibull has positive numbers that exceed t with the probability exp(-(t/exp(eta))^shape).
var Weibull = Form{Names: []string{"weibull"}, Links: []link.Link{link.Log}, censored: true, load: loadWeibull}

// weibull has the coordinate log(shape Unit). A row's z = shape (log t - eta) is the log of
// its cumulative hazard, and has the noise of the link CLogLog.
type weibull struct {
	located
	logs     []float64
	exposed  []float64 // the weights, with zeros for the rows that are censored on the left
	leftRows []int32
}

func loadWeibull(d Data) (Response, error) {
	logs, err := d.logs()
	if err != nil {
		return nil, err
	}
	l, err := newLocated(d, logs, 0)
	if err != nil {
		return nil, err
	}
	r := &weibull{located: l, logs: logs, exposed: slices.Clone(l.weights)}
	for i, side := range r.sides {
		if side < 0 {
			r.exposed[i], r.leftRows = 0, append(r.leftRows, int32(i))
		}
	}
	r.t.Noise = -1
	return r, nil
}

// Parameters centers the shape on what the spread of the logs would give without predictors.
func (r *weibull) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "shape", Unit: 1 / r.t.Unit, Positive: true, Prior: prior.New(prior.LogNormal, -math.Log(r.t.Spread), 2)}}
}

// row returns row i's log likelihood in terms of z, and its derivative.
func (r *weibull) row(i int, z float64) (logp, slope float64) {
	switch {
	case r.sides[i] > 0:
		return link.CLogLog.LogAbove(z)
	case r.sides[i] < 0:
		return link.CLogLog.LogBelow(z)
	}
	return link.CLogLog.LogDensity(z)
}

func (r *weibull) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	shape := math.Exp(aux[0])
	z := min(shape*(r.y[i]-eta), maxExponent)
	_, slope = r.row(i, z)
	switch hazard := math.Exp(z); {
	case r.sides[i] > 0:
		weight = hazard
	case r.sides[i] < 0:
		weight = max(slope*(hazard+slope-1), 0)
	default:
		weight = max(hazard, 1) // the observed or the expected, so that no step is over 1 in z
	}
	return shape * shape * weight, -shape * slope
}

func (r *weibull) Constant() float64 {
	return -r.count*math.Log(r.t.Unit) - floats.Dot(r.exact, r.logs)
}

func (r *weibull) Sum(w *Scratch, dAux, aux []float64) float64 {
	z, pull, shape := w.a, w.Eta, math.Exp(aux[0])
	vec.AddScaled(z, r.y, -1, w.Eta)
	floats.Scale(shape, z)
	vec.Exp(pull, z)
	for _, i := range r.leftRows {
		pull[i] = 0 // it may have overflowed
	}
	sum := r.count*aux[0] + vec.Dot(r.exact, z) - vec.Dot(r.exposed, pull)
	vec.Mul(pull, pull, r.exposed)
	vec.AddScaled(pull, pull, -1, r.exact) // minus the derivative for z
	for _, i := range r.leftRows {
		logp, slope := link.CLogLog.LogBelow(z[i])
		sum += r.weights[i] * logp
		pull[i] = -r.weights[i] * slope
	}
	if dAux != nil {
		dAux[0] = r.count - vec.Dot(pull, z)
	}
	floats.Scale(shape, pull)
	return sum
}

func (r *weibull) LogDensity(i int, eta float64, own []float64) float64 {
	logp, _ := r.row(i, own[0]*(r.logs[i]-eta))
	if r.sides[i] != 0 {
		return logp
	}
	return logp + math.Log(own[0]) - r.logs[i]
}

func (r *weibull) Means(dst, eta, variance, own []float64) {
	r.link.Means(dst, eta, variance)
	floats.Scale(math.Gamma(1+1/own[0]), dst)
}

func (*weibull) Draw(rng *rand.Rand, eta, _ float64, own []float64) float64 {
	return math.Exp(eta + link.CLogLog.Noise(rng)/own[0])
}
