package compare

import (
	"math"
	"sort"

	"github.com/umcmc/umcmc/internal/numeric/mixing"
)

// quantileGap compares the p quantile. Their limit is the draw at the farthest rank that the
// true quantile may have among them, which needs no density and allows ties.
func (q *quantity) quantileGap(p, ours, se float64) Gap {
	sorted, sd := q.summary.Sorted, q.estimate.SD
	theirs := mixing.Quantile(sorted, p)

	// A few visits to a tail say little of how long one lasts, so the bulk has a say.
	size := q.size(q.draws.AtMost((ours-q.estimate.Mean)/sd), 1)
	below, above := q.fewest(p, size), q.fewest(1-p, size)
	limit := math.Inf(1)
	switch {
	case theirs > ours && below > 0:
		limit = theirs - sorted[below-1]
	case theirs <= ours && above > 0:
		limit = sorted[len(sorted)-above] - theirs
	}
	return q.gap((theirs-ours)/sd, limit/sd, ours, se)
}

// fewest returns the fewest draws that a sound run has in a set of probability p. Being in
// it is taken as a chain of two states with the given effective size, since visits come in
// runs, which makes the count more skewed than a binomial one.
func (q *quantity) fewest(p float64, size mixing.Size) int {
	n := float64(len(q.summary.Sorted))
	critical := q.critical(size.Freedom)
	renewal := 2 / (1 + n/size.Draws)
	return sort.Search(int(p*n), func(count int) bool {
		return 2*n*surprise(float64(count)/n, p, renewal) <= critical*critical
	})
}

// surprise is the log likelihood ratio, for one step, against a chain spending the share seen
// of its time in a set of probability p. At each step the chain draws its state afresh with
// the chance renewal, and otherwise stays.
func surprise(seen, p, renewal float64) float64 {
	enter, leave := renewal*p, renewal*(1-p)
	if seen == 0 {
		return -math.Log1p(-enter)
	}
	// The likeliest share of steps that enter the set, as many as leave it, solves a quadratic.
	odds := enter * leave / ((1 - enter) * (1 - leave))
	spread := seen * (1 - seen)
	flow := 2 * odds * spread / (odds + math.Sqrt(odds*odds+4*(1-odds)*odds*spread))
	term := func(share, expected float64) float64 { return share * math.Log(share/expected) }
	return term(flow, (1-seen)*enter) + term(1-seen-flow, (1-seen)*(1-enter)) +
		term(flow, seen*leave) + term(seen-flow, seen*(1-leave))
}
