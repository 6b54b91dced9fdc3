// Package compare tests ordinary MCMC draws of a quantity against an unbiased estimate of it.
//
// Each comparison has a margin that chance seldom passes. It joins the two sides' own
// confidence limits in quadrature, which is on the safe side whichever error is larger
// (Banerjee 1961). Draws that have not yet been far out understate their own error, so
// their limits use the larger of their spread and the one that our run found.
package compare

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/replica"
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

// A Match is their draws of one component of our result. They must be Usable and Comparable.
type Match struct {
	Component int
	Draws     mixing.Chains
}

// All compares each match with the result, allowing for their number.
func All(ctx context.Context, result *estimator.Result, matches []Match) ([]Outcome, error) {
	batch := replica.Batch{Seed: result.Seed, Purpose: "checked quantity", N: len(matches)}
	summaries, err := replica.Collect(ctx, batch, func(_ context.Context, i int, _ *rand.Rand) (mixing.Summary, error) {
		return mixing.Summarize(matches[i].Draws), nil
	})
	if err != nil {
		return nil, err
	}
	j := &judge{result: result, risk: falseAlarm / 2 / comparisons / float64(len(matches)), slowest: mixing.Size{Draws: math.Inf(1)}}
	j.ours = j.critical(float64(result.Replicas - 1))
	for _, s := range summaries {
		j.slowest = lesser(j.slowest, s.Bulk)
	}
	return replica.Collect(ctx, batch, func(_ context.Context, i int, _ *rand.Rand) (Outcome, error) {
		return j.compare(matches[i], summaries[i])
	})
}

// judge is what all the comparisons with one result share.
type judge struct {
	result  *estimator.Result
	risk    float64     // of one limit on one side
	ours    float64     // the critical value for our replicas
	slowest mixing.Size // the least bulk size of any quantity
}

// critical returns how many standard errors a limit lies out, if their estimate has so many
// degrees of freedom.
func (j *judge) critical(freedom float64) float64 {
	return -distuv.StudentsT{Sigma: 1, Nu: freedom}.Quantile(j.risk)
}

func (j *judge) compare(m Match, summary mixing.Summary) (Outcome, error) {
	e := j.result.Estimates[m.Component]
	shape, err := shapeOf(j.result, m.Component)
	if err != nil {
		return Outcome{}, err
	}
	q := quantity{
		judge: j, estimate: e, shape: shape, summary: summary,
		draws: m.Draws.Map(func(v float64) float64 { return (v - e.Mean) / e.SD }),
	}
	q.mean, q.sd = stat.MeanStdDev(q.draws.Values, nil)
	q.bulk = q.bulkSize()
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
	*judge
	estimate estimator.Estimate
	shape    shape
	summary  mixing.Summary

	// The draws are standardized by our mean and sd.
	draws    mixing.Chains
	mean, sd float64
	bulk     mixing.Size
}

// gap joins how far their figure may be off, in sds, with the error of ours.
func (q *quantity) gap(size, limit, ours, se float64) Gap {
	e := q.estimate
	ourLimit := (q.ours*se + rounding*math.Abs(e.Mean)) / e.SD
	return Gap{Theirs: ours + size*e.SD, Size: size, Margin: math.Hypot(limit, ourLimit)}
}
