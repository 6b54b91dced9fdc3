package compare

import (
	"cmp"
	"math"
	"slices"

	"github.com/umcmc/umcmc/estimator"
)

// normalKurtosis is the least that is assumed. Near 1, as for a fair coin, the error of a
// variance is of second order.
const normalKurtosis = 3

// shape is what our run saw of a quantity's tails, in standard deviations from its mean.
type shape struct{ lowest, highest, kurtosis float64 }

func shapeOf(result *estimator.Result, c int) (shape, error) {
	e := result.Estimates[c]
	lowest, errLow := result.Quantile(c, 0)
	highest, errHigh := result.Quantile(c, 1)
	if err := cmp.Or(errLow, errHigh); err != nil {
		return shape{}, err
	}
	s := shape{lowest: (lowest - e.Mean) / e.SD, highest: (highest - e.Mean) / e.SD}

	// The bins widen outward, until they cover all that was seen.
	const first, growth, outermost = 0.5, 1.2, 1e4
	places := []float64{-first, first}
	for z := first * growth; z/growth < min(max(-s.lowest, s.highest), outermost); z *= growth {
		places = slices.Concat([]float64{-z}, places, []float64{z})
	}
	edges := make([]float64, len(places))
	for i, z := range places {
		edges[i] = e.Mean + z*e.SD
	}
	mass, err := result.Histogram(c, edges)
	for i, m := range mass {
		s.kurtosis += max(m, 0) * math.Pow((places[i]+places[i+1])/2, 4)
	}
	s.kurtosis = max(s.kurtosis, normalKurtosis)
	return s, err
}
