// Package size is the last stage of the pilot. It fits control variates, and finds how little
// is enough: k, the lag, m and the variance of a replica.
//
// The means are to reach the precision asked. Standard deviations and quantiles are to be as
// good as from the independent draws that would give that precision.
package size

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/lagged"
)

const (
	// MinReplicas keeps the standard error itself good to about an eighth.
	MinReplicas = 32

	// margin covers the noise in the pilot's draws and in the final standard errors. The worst of
	// many noisy estimates already errs on the high side, so from manyQuantities none is needed. The
	// estimates for tails are noisier still, and there they get a discount.
	margin         = 1.35
	discount       = 0.75
	manyQuantities = 100

	// A replica averages at least minIterations, and as many as k. Where the run is long enough,
	// it averages goodLength times the steps that it does not, k and the meeting time, and at
	// least goodIterations, which spreads the cost of its summary.
	minIterations  = 25
	goodIterations = 200
	goodLength     = 10

	// goodReplicas can vouch for a burn-in to a total variation of 0.01. Beyond so many, it is
	// the replicas that grow longer, up to maxLength times k. Beyond manyReplicas they grow
	// again, since merging them is not spread over a cluster.
	goodReplicas = 320
	maxLength    = 40
	manyReplicas = 5000

	// maxSteps keeps m within an int32, however fine the precision.
	maxSteps = 1e12
)

// Steps returns the steps that a precision of 1 needs.
func (a Assessment) Steps() float64 {
	few := max(0, 1-math.Log(max(1, float64(len(a.Center))/3))/math.Log(manyQuantities/3.0))
	return max(math.Pow(margin, few)*a.Means, math.Pow(discount, 1-few)*a.Others)
}

// HighQuantile estimates the 99% quantile of the meeting time. A small sample says
// little about it directly, so this also extends an exponential tail from its top fifth.
func HighQuantile(m *diagnostics.Meetings) int {
	times := m.Times()
	cut := len(times) * 4 / 5
	excess := []float64{1} // so that a sample of equal times still has a tail
	for _, t := range times[cut+1:] {
		excess = append(excess, float64(t-times[cut]))
	}
	extended := times[cut] + int(math.Ceil(stat.Mean(excess, nil)*math.Log(0.2/0.01)))
	return max(extended, m.Quantile(0.97))
}

// Given is the lengths that the user has fixed. Each zero field is left to Lengths.
type Given struct {
	K             *int
	M, Lag, Limit int
}

// Lengths returns the settings of a replica, and the variance of its estimate as a share of the
// quantity's, for a kernel that needs so many steps for a precision of 1. quantile and mean are those of its meeting times.
func Lengths(steps, precision float64, quantile int, mean float64, given Given) (s lagged.Settings, variance float64) {
	s.K, s.Lag = quantile, cmp.Or(given.Lag, quantile)
	switch {
	case given.K != nil:
		s.K = *given.K
	case given.M != 0:
		s.K = min(s.K, given.M/2)
	}
	base, total := float64(max(quantile, s.K)), min(steps/(precision*precision), maxSteps)
	length := max(minIterations, base, min(max(goodIterations, goodLength*(base+mean)), total/MinReplicas),
		min(maxLength*base, total/goodReplicas), total/manyReplicas)
	s.M = cmp.Or(given.M, s.K+int(length))
	s.Limit = cmp.Or(given.Limit, max(1_000_000, 1000*quantile))

	// A k below the meeting time adds terms of correction, and a short lag weights them up.
	noise := 1 + float64(max(0, quantile-s.K))/float64(s.Lag)
	return s, noise * steps / float64(s.M-s.K+1)
}

// RunSteps returns the steps of a whole run, a coupled step being two.
func RunSteps(steps, precision float64, meetings *diagnostics.Meetings) float64 {
	s, variance := Lengths(steps, precision, HighQuantile(meetings), meetings.Mean(), Given{})
	return max(MinReplicas, variance/(precision*precision)) * (float64(s.M) + meetings.Mean())
}
