package family

import (
	"cmp"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Gaussian is normal, with the mean eta and the standard deviation sigma.
var Gaussian = Form{Names: []string{"gaussian"}, Links: []Link{Identity}, load: loadGaussian}

// gaussian has the coordinate log sigma.
type gaussian struct {
	traits
	Link
	y []float64 // in working units, less the offset
}

func loadGaussian(d Data) (Response, error) {
	// Stored runs have their coordinates in units of the response with its offset.
	_, unit, _ := dense.Moments(d.Response.Values)
	r, err := newGaussian(d, unit)
	r.t.Normal = true
	return r, err
}

// newGaussian takes the offset out of the response, and centers and scales the rest.
// A unit of zero stands for the standard deviation of that.
func newGaussian(d Data, unit float64) (gaussian, error) {
	r := gaussian{newTraits(d), Identity, slices.Clone(d.Response.Values)}
	t, name := r.t, d.Response.Name
	t.Y, t.Offset, t.Sigma, t.Noise = r.y, nil, true, 1
	if d.Offset != nil {
		vec.AddScaled(r.y, r.y, -1, d.Offset)
	}
	t.Mean, t.Spread, _ = dense.Moments(r.y)
	t.Unit = cmp.Or(unit, t.Spread)
	t.Spread = cmp.Or(t.Spread, t.Unit)
	if t.Unit == 0 {
		if d.Offset != nil {
			name += " less the offset"
		}
		return r, invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", name, r.y[0])
	}
	for _, scale := range []float64{t.Unit, t.Spread} {
		if !dense.Representable(scale) {
			return r, invalid.Errorf("the response %s varies on a scale of %.0e: change its units", name, scale)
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

func (r gaussian) Parameters() []prior.Parameter {
	return []prior.Parameter{{Name: "sigma", Unit: r.t.Unit, Positive: true, Prior: prior.New(prior.Exponential, 1/r.t.Spread)}}
}

func (gaussian) Center() float64 { return 0 }

func (r gaussian) Working(i int, eta float64, _ []float64) (weight, slope float64) {
	return 1, r.y[i] - eta
}

func (r gaussian) Constant() float64 {
	return -float64(len(r.y)) * (special.LogRootTwoPi + math.Log(r.t.Unit))
}
