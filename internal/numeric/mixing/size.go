package mixing

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Size is how many independent draws would estimate a mean as well as some chains do.
type Size struct {
	Draws float64

	// Freedom is the degrees of freedom of the squared standard error that Draws gives: the
	// number of draws over the width of the window of lags that was summed.
	Freedom float64
}

// EffectiveSize returns the size for the mean of chains of at least 6 draws. Both fields are
// NaN if they never vary.
func EffectiveSize(c Chains) Size { return c.split().size() }

// size is EffectiveSize for chains that are split already. It sums the autocorrelations by
// Geyer's initial monotone sequence: in pairs, which for a reversible chain are positive and
// fall, up to the first pair that is not positive.
func (c Chains) size() Size {
	if floats.Min(c.Values) == floats.Max(c.Values) {
		return Size{math.NaN(), math.NaN()}
	}
	n := c.Length()
	within, between := c.spread()
	total := within*float64(n-1)/float64(n) + between
	covariances := newAutocovariance(c)
	correlation := func(lag int) float64 { return 1 - (within-covariances.at(lag))/total }

	lag, even := 0, 1.0
	pair := even + correlation(1)
	sum, ceiling := 0.0, math.Inf(1)
	for lag < n-5 && pair > 0 {
		ceiling = min(ceiling, pair)
		sum += ceiling
		lag += 2
		even = correlation(lag)
		pair = even + correlation(lag+1)
	}
	// The first half of the last pair steadies the sum for a chain that alternates.
	if pair < 0 {
		even = max(even, 0)
	}
	if lag == 0 {
		sum = 1 // as posterior has it
	}
	draws := float64(len(c.Values))
	time := max(2*sum-1+even, 1/math.Log10(draws))
	return Size{Draws: draws / time, Freedom: draws / float64(2*lag+1)}
}
