// Package compare tests ordinary MCMC draws of a quantity against an unbiased estimate of it.
//
// Each comparison has a margin that chance seldom passes. It joins the two sides' own
// confidence limits in quadrature, which is on the safe side whichever error is larger
// (Banerjee 1961). Draws that have not yet been far out understate their own error, so
// their limits use the larger of their spread and the one that our run found.
package compare

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
)

const (
	// falseAlarm is the chance allowed that any comparison of sound draws fails. It is under
	// the 5% promised, since the limits are approximate.
	falseAlarm = 0.04

	// comparisons are those of each quantity: the mean, the sd and two quantiles.
	comparisons = 4

	// rounding is the relative error of the six digits that Stan writes.
	rounding = 5e-6
)

// A Gap compares one figure of the draws with ours.
type Gap struct {
	Theirs float64

	// Size is theirs less ours, and Margin the most that chance explains. Both are in
	// posterior standard deviations. Margin is +Inf if the draws are too few to set one.
	Size, Margin float64
}

// Score is above 1 if the gap is beyond chance.
func (g Gap) Score() float64 {
	// Both sides may be sure of a whole-numbered quantile.
	return math.Abs(g.Size) / max(g.Margin, rounding)
}

// Outcome is the comparison of one quantity.
type Outcome struct {
	Mean, SD, Q05, Q95 Gap
	mixing.Summary
}

// A Judge compares quantities with those of one result.
type Judge struct {
	result *estimator.Result
	risk   float64 // of one limit on one side
	ours   float64 // the critical value for our replicas
}

// NewJudge returns a Judge that allows for so many quantities.
func NewJudge(result *estimator.Result, quantities int) *Judge {
	j := &Judge{result: result, risk: falseAlarm / 2 / comparisons / float64(quantities)}
	j.ours = j.critical(float64(result.Replicas - 1))
	return j
}

// critical returns how many standard errors a limit lies out, if their estimate has so many
// degrees of freedom.
func (j *Judge) critical(freedom float64) float64 {
	return -distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(j.risk)
}

// Compare compares draws with component c. They must be Usable and Comparable. It is safe
// for concurrent use.
func (j *Judge) Compare(c int, draws mixing.Chains) (Outcome, error) {
	e := j.result.Estimates[c]
	shape, err := shapeOf(j.result, c)
	if err != nil {
		return Outcome{}, err
	}
	q := quantity{
		Judge: j, estimate: e, shape: shape, summary: mixing.Summarize(draws),
		draws: draws.Map(func(v float64) float64 { return (v - e.Mean) / e.SD }),
	}
	q.mean, q.sd = stat.MeanStdDev(q.draws.Values, nil)
	return Outcome{
		Mean:    q.gap(q.mean, q.meanLimit(), e.Mean, e.SE),
		SD:      q.gap(q.sd-1, q.sdLimit(), e.SD, e.SDSE),
		Q05:     q.quantileGap(0.05, e.Q05, e.Q05SE),
		Q95:     q.quantileGap(0.95, e.Q95, e.Q95SE),
		Summary: q.summary,
	}, nil
}

// quantity is one comparison under way.
type quantity struct {
	*Judge
	estimate estimator.Estimate
	shape    shape
	summary  mixing.Summary

	// The draws are standardized by our mean and sd.
	draws    mixing.Chains
	mean, sd float64
}

// gap joins how far their figure may be off, in sds, with the error of ours.
func (q *quantity) gap(size, limit, ours, se float64) Gap {
	e := q.estimate
	ourLimit := (q.ours*se + rounding*math.Abs(e.Mean)) / e.SD
	return Gap{Theirs: ours + size*e.SD, Size: size, Margin: math.Hypot(limit, ourLimit)}
}

// trusted returns the size to go by. One above the number of draws is too uncertain for that.
func (q *quantity) trusted(size mixing.Size) mixing.Size {
	n, chains := float64(len(q.draws.Values)), float64(q.draws.Count)
	if math.IsNaN(size.Draws) {
		size = q.summary.Bulk
	}
	if !math.IsNaN(size.Draws) {
		return mixing.Size{Draws: min(size.Draws, n), Freedom: size.Freedom}
	}
	// The draws never vary. A sound chain may stay at a whole number, but at no other.
	if only := q.summary.Sorted[0]; only == math.Round(only) {
		return mixing.Size{Draws: chains, Freedom: chains}
	}
	return mixing.Size{Draws: n, Freedom: n}
}

// limit returns how far the mean of a series with this sd may be off.
func (q *quantity) limit(series mixing.Chains, sd float64) float64 {
	size := q.trusted(mixing.EffectiveSize(series))
	return q.critical(size.Freedom) * sd / math.Sqrt(size.Draws)
}
