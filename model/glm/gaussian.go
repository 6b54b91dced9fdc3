package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// gaussian is a response that squares sums.
type gaussian struct {
	y            []float64 // in working units, less the offset
	unit, spread float64   // the working unit, and the scale of the default priors
}

// newGaussian takes the offset out of the response, and centers and scales the rest.
func (b *builder) newGaussian() (gaussian, error) {
	r := b.d.Response
	b.y, b.offset = slices.Clone(r.Values), nil
	if b.d.Offset != nil {
		vec.AddScaled(b.y, b.y, -1, b.d.Offset)
	}
	b.priorMean, b.spread, _ = moments(b.y)
	// Stored runs have their coordinates in units of the response with its offset.
	_, b.unit, _ = moments(r.Values)
	if b.unit == 0 || b.family != Gaussian {
		b.unit = b.spread
	}
	if b.spread == 0 {
		b.spread = b.unit
	}
	if b.unit == 0 {
		if b.d.Offset != nil {
			return gaussian{}, invalid.Errorf("the response %s less the offset is constant (%v in every row used), so there is nothing to fit", r.Name, b.y[0])
		}
		return gaussian{}, invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", r.Name, b.y[0])
	}
	for _, scale := range []float64{b.unit, b.spread} {
		if !representable(scale) {
			return gaussian{}, invalid.Errorf("the response %s varies on a scale of %.0e: change its units", r.Name, scale)
		}
	}
	if b.d.Intercept {
		b.origin = b.priorMean
	}
	for i, v := range b.y {
		b.y[i] = (v - b.origin) / b.unit
	}
	return gaussian{b.y, b.unit, b.spread}, nil
}

func (r gaussian) parameters() []parameter {
	return []parameter{{name: "sigma", unit: r.unit, positive: true, prior: Exponential(1 / r.spread)}}
}

func (gaussian) center([]float64) float64 { return 0 }

func (r gaussian) working(i int, eta float64, _ []float64) (weight, slope float64) {
	return 1, r.y[i] - eta
}

func (r gaussian) constant() float64 { return -float64(len(r.y)) * (logSqrt2Pi + math.Log(r.unit)) }
