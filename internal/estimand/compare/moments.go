package compare

import (
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/mixing"
)

// meanLimit returns how far the mean of sound draws may be off.
func (q *quantity) meanLimit() float64 {
	return min(q.limit(q.size(q.draws, 1), max(1, q.sd)), q.unexploredLimit())
}

// unexploredLimit is a limit for the mean that holds where chains disagree, so that their
// effective size says nothing. The variance of a stationary chain's mean is what the
// variance within the chain leaves of the target's, and our run knows the target's. So a
// chain that roams as widely as the target has no excuse for being elsewhere.
func (q *quantity) unexploredLimit() float64 {
	squares := mixing.Chains{Count: q.draws.Count}
	for i := range q.draws.Count {
		mean := stat.Mean(q.draws.Chain(i), nil)
		for _, v := range q.draws.Chain(i) {
			squares.Values = append(squares.Values, (v-mean)*(v-mean))
		}
	}
	within := stat.Mean(squares.Values, nil)
	withinSize := lesser(q.independent(), mixing.EffectiveSize(squares))
	doubt := math.Hypot(q.varianceLimit(squares, withinSize), 2*q.ours*q.estimate.SDSE/q.estimate.SD)
	unexplored := max(0, 1-within) + doubt

	// A chain's mean may be as far from normal as one draw is.
	reach := max(q.ours, q.shape.highest)
	if q.mean < 0 {
		reach = max(q.ours, -q.shape.lowest)
	}
	return reach * math.Sqrt(unexplored/float64(q.draws.Count))
}

// varianceLimit returns how far the mean of squared deviations may be off.
func (q *quantity) varianceLimit(squares mixing.Chains, size mixing.Size) float64 {
	return q.limit(size, max(stat.StdDev(squares.Values, nil), math.Sqrt(q.shape.kurtosis-1)))
}

// sdLimit returns how far the sd of sound draws may be off, on the side where theirs is.
func (q *quantity) sdLimit() float64 {
	// The squares of a slow chain forget twice as fast as it does. A short one may make them seem faster.
	squares := q.draws.Map(func(v float64) float64 { return (v - q.mean) * (v - q.mean) })
	limit := q.varianceLimit(squares, q.size(squares, 2))
	switch {
	case q.sd >= 1:
		return math.Sqrt(1+limit) - 1
	case limit >= 1:
		return math.Inf(1)
	}
	return 1 - math.Sqrt(1-limit)
}
