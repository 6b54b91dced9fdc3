package compare

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/mixing"
)

// Effective sizes are estimates, and one that is too large raises a false alarm. This file
// decides how far to believe them.

// fewDraws is an effective size that even a chain that has hardly left its start may seem to
// have. Up to it, narrow draws are credited only with the share of the variance that they saw.
const fewDraws = 50

// lesser returns the smaller size, or a if b is not known.
func lesser(a, b mixing.Size) mixing.Size {
	if b.Draws < a.Draws {
		return b
	}
	return a
}

// bulkSize returns the size for the quantity's ranks, or less where that cannot be relied on.
func (q *quantity) bulkSize() mixing.Size {
	sorted := q.summary.Sorted
	n, usual := len(sorted), sorted[len(sorted)/2]
	from, _ := slices.BinarySearch(sorted, usual)
	to, _ := slices.BinarySearch(sorted, math.Nextafter(usual, math.Inf(1)))
	others := float64(n - (to - from))
	chains := float64(q.draws.Count)
	switch {
	case others > float64(n)/2:
		size := q.summary.Bulk
		if size.Draws < fewDraws {
			size.Draws = min(size.Draws, max(chains, size.Draws*q.sd*q.sd))
		}
		return size
	case others > 0:
		// Mostly one value, as for an event. Its few short visits may hide a slow chain, which the
		// other quantities show. And the visits are all that tells how long one lasts.
		size := lesser(q.summary.Bulk, q.slowest)
		visits := others / float64(n) * q.summary.Bulk.Draws
		size.Freedom = min(size.Freedom, max(1, visits/2))
		return size
	case usual == math.Round(usual):
		// A sound chain may stay at a whole number throughout, but at no other.
		return mixing.Size{Draws: chains, Freedom: chains}
	}
	return q.independent()
}

// independent returns the size that independent draws have.
func (q *quantity) independent() mixing.Size {
	n := float64(len(q.draws.Values))
	return mixing.Size{Draws: n, Freedom: n}
}

// size returns the size to go by for the mean of a function of the draws. It is at most so many
// times that of the bulk, and at most the number of draws.
func (q *quantity) size(series mixing.Chains, timesBulk float64) mixing.Size {
	size := lesser(mixing.Size{Draws: timesBulk * q.bulk.Draws, Freedom: q.bulk.Freedom}, mixing.EffectiveSize(series))
	size.Draws = min(size.Draws, float64(len(series.Values)))
	size.Freedom = min(size.Freedom, q.bulk.Freedom)
	return size
}

// limit returns how far a mean of this size and sd may be off.
func (q *quantity) limit(size mixing.Size, sd float64) float64 {
	return q.critical(size.Freedom) * sd / math.Sqrt(size.Draws)
}
