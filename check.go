package umcmc

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/estimand/compare"
	"github.com/umcmc/umcmc/internal/input/spelling"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// Check is the comparison of another sampler's draws with a Result.
type Check struct {
	// Draws counts those of all chains.
	Draws  int `json:"draws"`
	Chains int `json:"chains"`

	// Judged is false if the Result is partial, or a warning puts all that was compared in
	// doubt. Otherwise Differs says whether any quantity does.
	Judged  bool `json:"judged"`
	Differs bool `json:"differs"`

	// Quantities are in order of their largest Score, and those not judged come last.
	Quantities []CheckedQuantity `json:"quantities"`

	// Unmatched are names in the draws that the Result lacks, and Absent the reverse.
	// Skipped quantities are constant in the Result, or not always finite in the draws.
	Unmatched []string `json:"unmatched,omitempty"`
	Absent    []string `json:"absent,omitempty"`
	Skipped   []string `json:"skipped,omitempty"`

	// Sampler is set by the command umcmc stan, for draws that come with Stan's step size
	// and metric.
	Sampler *SamplerCheck `json:"sampler,omitempty"`
}

// CheckedQuantity is the comparison of one quantity.
type CheckedQuantity struct {
	// Name is as the Result has it.
	Name string `json:"name"`

	// Judged is false if our own estimate is in doubt. Otherwise Differs says whether any
	// Score is above 1.
	Judged  bool `json:"judged"`
	Differs bool `json:"differs"`

	Mean Difference `json:"mean"`
	SD   Difference `json:"sd"`
	Q05  Difference `json:"q05"`
	Q95  Difference `json:"q95"`

	// MaxBias is the largest bias of their mean that is not ruled out, in posterior sds.
	MaxBias float64 `json:"max_bias"`

	// These are the rank-normalized split R-hat and the effective sizes of R's package
	// posterior. They are 0 where it gives NA.
	RHat    float64 `json:"rhat,omitempty"`
	BulkESS float64 `json:"ess_bulk,omitempty"`
	TailESS float64 `json:"ess_tail,omitempty"`

	// Sorted are their draws in ascending order.
	Sorted []float64 `json:"-"`
}

// Difference compares one figure of the draws with ours.
type Difference struct {
	Theirs float64 `json:"theirs"`
	Ours   float64 `json:"ours"`

	// Gap is theirs less ours, in posterior sds.
	Gap float64 `json:"gap"`

	// Score is the size of Gap over the most that both sides' Monte Carlo errors explain.
	// Sound draws have any Score above 1, in any quantity, in under 5% of runs.
	Score float64 `json:"score"`
}

// SamplerCheck is what coupled chains show of the sampler that made the draws: NUTS with the
// step size and metric of one of their chains, taken at random, from the starts of the
// Result's plan. It says nothing of Stan's own starts or of its adaptation.
type SamplerCheck struct {
	// BurnIn is nil if there is no bound, and Reason then says why.
	BurnIn *diagnostics.BurnIn `json:"burn_in,omitempty"`
	Reason string              `json:"reason,omitempty"`

	// Pairs are those behind BurnIn. Evaluations are not counted in the Result's.
	Pairs       int   `json:"pairs,omitempty"`
	Evaluations int64 `json:"evaluations"`
}

// CheckDraws compares another sampler's draws with r: each quantity's mean, sd, and 5% and 95%
// quantiles. It sets r.Check, and adds the warning "draws-differ" if they do. Each chain needs
// at least 10 draws, in order and without its warm-up. Names may be spelled as Stan, rstanarm
// or brms does. r must hold its replicas, which one read from JSON does not.
func (r *Result) CheckDraws(ctx context.Context, d *Draws) error {
	if r == nil || d == nil || d.Values == nil {
		return invalid.Errorf("the result or the draws are nil")
	}
	rows, width := d.Values.Dims()
	if err := compare.Usable(rows, width, d.Chains, len(d.Names)); err != nil {
		return err
	}
	check := &Check{Draws: rows, Chains: d.Chains}
	matched, err := check.match(r.Estimates, d)
	if err != nil {
		return err
	}
	outcomes, err := compare.All(ctx, &r.Result, matched)
	if err != nil {
		return err
	}
	for i, m := range matched {
		check.Quantities = append(check.Quantities, newCheckedQuantity(r.Estimates[m.Component], outcomes[i]))
	}
	check.conclude(r.sound())

	r.Check = check
	r.Warnings = slices.DeleteFunc(slices.Clone(r.Warnings), func(w diagnostics.Warning) bool { return w.Code == warning.CodeDrawsDiffer })
	if check.Differs {
		r.Warnings = append(r.Warnings, warning.DrawsDiffer(check.differences()))
	}
	return nil
}

// sound reports whether the estimates that bear no mark can be relied on.
func (r *Result) sound() bool {
	return !r.Partial && (warning.Despite(r.Warnings).Means || warning.SpareUnmarked(r.Warnings, r.doubts()))
}

// match finds the quantities to compare, and lists the others in c.
func (c *Check) match(estimates []estimator.Estimate, d *Draws) (matched []compare.Match, err error) {
	names := make([]string, len(estimates))
	for i, e := range estimates {
		names[i] = e.Name
	}
	sources, unmatched, err := spelling.Match(names, d.Names)
	if err != nil {
		return nil, err
	}
	c.Unmatched = unmatched
	for i, source := range sources {
		if source.Columns == nil {
			c.Absent = append(c.Absent, names[i])
			continue
		}
		values := make([]float64, c.Draws)
		for row := range values {
			values[row] = source.Value(d.Values.RawRowView(row))
		}
		if compare.Comparable(estimates[i], values) {
			matched = append(matched, compare.Match{Component: i, Draws: mixing.Chains{Values: values, Count: d.Chains}})
		} else {
			c.Skipped = append(c.Skipped, names[i])
		}
	}
	if matched == nil {
		return nil, invalid.Errorf("the draws cannot be compared: %s, and any other that matches, is constant in our run or not always finite in the draws", c.Skipped[0])
	}
	return matched, nil
}

func newCheckedQuantity(e estimator.Estimate, o compare.Outcome) CheckedQuantity {
	difference := func(g compare.Gap, ours float64) Difference {
		return Difference{Theirs: g.Theirs, Ours: ours, Gap: g.Size, Score: g.Score()}
	}
	// JSON has neither NaN nor the infinite R-hat of chains that never move.
	finite := func(v float64) float64 {
		if math.IsNaN(v) {
			return 0
		}
		return min(v, math.MaxFloat64)
	}
	return CheckedQuantity{
		Name: e.Name, Judged: e.Doubts == "",
		Mean: difference(o.Mean, e.Mean), SD: difference(o.SD, e.SD), Q05: difference(o.Q05, e.Q05), Q95: difference(o.Q95, e.Q95),
		MaxBias: math.Abs(o.Mean.Size) + o.Mean.Margin,
		RHat:    finite(o.RHat), BulkESS: finite(o.Bulk.Draws), TailESS: finite(o.Tail), Sorted: o.Sorted,
	}
}

func (q *CheckedQuantity) score() float64 {
	return max(q.Mean.Score, q.SD.Score, q.Q05.Score, q.Q95.Score)
}

// conclude gives the verdicts, and puts the worst quantity first.
func (c *Check) conclude(sound bool) {
	for i := range c.Quantities {
		q := &c.Quantities[i]
		q.Judged = q.Judged && sound
		q.Differs = q.Judged && q.score() > 1
		c.Judged = c.Judged || q.Judged
		c.Differs = c.Differs || q.Differs
	}
	rank := func(q *CheckedQuantity) float64 {
		if !q.Judged && c.Judged {
			return -1
		}
		return q.score()
	}
	slices.SortStableFunc(c.Quantities, func(a, b CheckedQuantity) int { return cmp.Compare(rank(&b), rank(&a)) })
}
