package family

import (
	"cmp"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// located is a response, or its logarithm, that is eta plus some noise.
type located struct {
	base
	y []float64 // in working units, less the offset
	censoring
}

// newLocated takes the offset out of some values, and centers and scales the rest.
// A unit of zero stands for the standard deviation of that.
func newLocated(d Data, values []float64, unit float64) (r located, err error) {
	r = located{base: newBase(d), y: slices.Clone(values)}
	t, name := r.t, d.Response.Name
	t.Y, t.Offset = r.y, nil
	if d.Offset != nil {
		vec.AddScaled(r.y, r.y, -1, d.Offset)
		name += " less the offset"
	}
	t.Mean, t.Spread, _ = dense.Moments(r.y, t.Weights)
	if se := d.Response.SE; se != nil { // studies that happen to agree do not make the priors narrow
		_, _, size := dense.Moments(se, t.Weights)
		t.Spread = max(t.Spread, size)
	}
	if cmp.Or(unit, t.Spread) == 0 {
		shown := r.values[0]
		if d.Offset != nil {
			shown = r.y[0]
		}
		return r, invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", name, shown)
	}
	if err := r.censor(d); err != nil {
		return r, err
	}
	t.Unit = cmp.Or(unit, t.Spread)
	t.Spread = cmp.Or(t.Spread, t.Unit)
	t.GroupSD = t.Spread
	for _, scale := range []float64{t.Unit, t.Spread} {
		if !dense.Representable(scale) {
			return r, invalid.Errorf("the response %s varies on a scale of %.0e: change its units", d.Response.Name, scale)
		}
	}
	if d.Intercept {
		t.Origin = t.Mean
	}
	for i, v := range r.y {
		r.y[i] = (v - t.Origin) / t.Unit
	}
	return r, nil
}

func (located) Center() float64 { return 0 }

// withSigma says that the first coordinate is log sigma.
func (r located) withSigma() { r.t.Sigma, r.t.Noise = true, 1 }

func (r located) Parameters() []prior.Parameter {
	if !r.t.Sigma {
		return nil
	}
	return []prior.Parameter{{Name: "sigma", Unit: r.t.Unit, Positive: true, Prior: prior.New(prior.Exponential, 1/r.t.Spread)}}
}
