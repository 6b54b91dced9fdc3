package family

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

// Gaussian is normal with the mean eta, and the standard deviation sigma or each row's known one.
var Gaussian = Form{Names: []string{"gaussian"}, Links: []link.Link{link.Identity}, censored: true, errors: true, load: loadGaussian}

// gaussian has the coordinate log sigma, unless the errors are known.
type gaussian struct {
	located
	se         []float64 // nil unless they are
	precisions []float64 // the unit over each se, or ones

	censoredRows    []int32
	censoredWeights []float64
}

func loadGaussian(d Data) (Response, error) {
	var unit float64
	if r := d.Response; r.Weights == nil && r.SE == nil && r.Censored == nil {
		_, unit, _ = dense.Moments(r.Values, nil) // stored runs have their coordinates in units of the response with its offset
	}
	return newGaussian(d, d.Response.Values, unit)
}

func newGaussian(d Data, values []float64, unit float64) (*gaussian, error) {
	l, err := newLocated(d, values, unit)
	if err != nil {
		return nil, err
	}
	r := &gaussian{located: l, se: d.Response.SE, precisions: slices.Repeat([]float64{1}, d.Rows)}
	for i, se := range r.se {
		r.precisions[i] = r.t.Unit / se
		if !dense.Representable(r.precisions[i]) {
			return nil, invalid.Errorf("%s: the standard error %v is too small beside the spread of %s", d.Where(i), se, d.Response.Name)
		}
	}
	for i, side := range r.sides {
		if side != 0 {
			r.censoredRows, r.censoredWeights = append(r.censoredRows, int32(i)), append(r.censoredWeights, r.weights[i])
		}
	}
	if r.se == nil {
		r.withSigma()
	}
	r.t.KnownVariance, r.t.Normal = r.se != nil, r.se == nil && r.censoredRows == nil
	r.t.Information = vec.Dot(r.precisions, r.precisions) / float64(d.Rows)
	return r, nil
}

func logSigma(aux []float64) float64 {
	if len(aux) == 0 {
		return 0
	}
	return aux[0]
}

func (r *gaussian) Working(i int, eta float64, aux []float64) (weight, slope float64) {
	if r.t.Normal {
		return 1, r.y[i] - eta
	}
	precision := r.precisions[i] * math.Exp(-logSigma(aux))
	z := (r.y[i] - eta) * precision
	_, slope = logNormalRow(z, r.sides[i])
	weight = 1
	if r.sides[i] != 0 {
		weight = min(slope*(slope+z), 1) // it is less, but for rounding
	}
	return weight * precision * precision, -slope * precision
}

func (r *gaussian) Constant() float64 {
	sum := -r.count * (special.LogRootTwoPi + math.Log(r.t.Unit))
	for i := range r.se {
		sum += r.exact[i] * math.Log(r.precisions[i])
	}
	return sum
}

func (r *gaussian) Sum(w *Scratch, dAux, aux []float64) float64 {
	z, pull, precision := w.Eta, w.a, math.Exp(-logSigma(aux))
	vec.AddScaled(z, r.y, -1, w.Eta)
	vec.Mul(z, z, r.precisions)
	floats.Scale(precision, z)
	vec.Mul(pull, z, r.exact) // minus the derivative for z
	sum := -vec.Dot(pull, z)/2 - r.count*logSigma(aux)

	n := len(r.censoredRows)
	room, chance, density := w.b[:n], w.c[:n], w.d[:n]
	for k, i := range r.censoredRows {
		room[k] = -r.sides[i] * z[i]
	}
	link.Probit.Tails(chance, density, room)
	for k, i := range r.censoredRows {
		step := (1 + math.Copysign(1, room[k])) / 2
		chance[k] = step + (1-2*step)*chance[k]
		slope := density[k] / chance[k]
		if !(math.Abs(room[k]) < special.MaxMills) {
			var logp float64
			logp, slope = special.LogNormalCDF(room[k])
			sum += r.censoredWeights[k] * logp
			chance[k] = 1
		}
		pull[i] = r.censoredWeights[k] * r.sides[i] * slope
	}
	vec.Log(chance, chance)
	if len(dAux) > 0 {
		dAux[0] = vec.Dot(pull, z) - r.count
	}
	vec.Mul(w.Eta, pull, r.precisions)
	floats.Scale(precision, w.Eta)
	return sum + vec.Dot(r.censoredWeights, chance)
}

func (r *gaussian) LogDensity(i int, eta float64, own []float64) float64 {
	return r.logDensity(i, r.values[i]-eta, own)
}

func (r *gaussian) logDensity(i int, residual float64, own []float64) float64 {
	sd := own
	if r.se != nil {
		sd = r.se[i:]
	}
	logp, _ := logNormalRow(residual/sd[0], r.sides[i])
	if r.sides[i] != 0 {
		return logp
	}
	return logp - special.LogRootTwoPi - math.Log(sd[0])
}

func (r *gaussian) Draw(rng *rand.Rand, eta, se float64, own []float64) float64 {
	if r.se != nil {
		return eta + se*rng.NormFloat64()
	}
	return eta + own[0]*rng.NormFloat64()
}
