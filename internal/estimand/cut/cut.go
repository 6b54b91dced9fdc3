// Package cut is the pilot for a cut distribution. It tunes each module as a target of
// its own, the second at one typical value of the first, and then sizes the whole.
package cut

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
	"github.com/umcmc/umcmc/tune"
)

// trialReplicas are enough to see the 99% quantile of a meeting time, and to put a
// standard error within about 5%.
const trialReplicas = 200

// Model is the two modules. The fields are those of umcmc.Modules and umcmc.Options.
type Model struct {
	First  kernel.Target
	Init   []float64
	Draw   func(params []float64, rng *rand.Rand)
	Names  []string
	Second func(params []float64) (kernel.Target, error)
	Test   estimator.Function[[]float64]

	// Prepare looks a target over, as for a run of its own.
	Prepare func(target kernel.Target, init []float64) (Module, error)

	// Extend, if set, adds quantities to the test function, once its names are known.
	Extend func(test estimator.Function[[]float64]) (estimator.Function[[]float64], error)
}

// Module is a target that is ready for tune.Pilot. Its test function is its parameters.
type Module struct {
	Target   kernel.Target
	Settings tune.Settings
	Warnings []diagnostics.Warning
}

// Run is what the pilot chose.
type Run struct {
	Job     *estimator.Job[*kernel.Point]
	Workers int

	// Plan has the design, the variance and the findings, but describes no kernel.
	Plan *tune.Plan
}

// pilot holds what all stages add to.
type pilot struct {
	seeds    *rand.Rand
	workers  int // 1 once either module needs it
	findings tune.Findings
}

// Pilot plans the replicas of a cut.
func Pilot(ctx context.Context, m Model, seed uint64) (*Run, error) {
	p := &pilot{seeds: replica.Batch{Seed: seed, Purpose: "cut pilot"}.Stream(0)}
	first, err := p.first(ctx, m)
	if err != nil {
		return nil, fmt.Errorf("the first module: %w", err)
	}
	second, err := p.second(ctx, m, first)
	if err != nil {
		return nil, fmt.Errorf("the second module: %w", err)
	}
	target := first.random(second.given)
	meetings, err := p.meet(ctx, target, second.names, second.limit)
	if errors.Is(err, lagged.ErrNotMet) {
		err = fmt.Errorf("%w; its shape may change too much with the first module's parameters", err)
	}
	if err != nil {
		return nil, fmt.Errorf("the second module: %w", err)
	}
	p.findings.Meeting = meetings.Summary()

	// A longer average would shrink only the variance given the first module's draw.
	k := max(meetings.Quantile(0.99), 1)
	s := estimator.Settings{K: k, Lag: k, M: 2 * k, Limit: second.limit}
	trial, err := p.try(ctx, target, second.names, s)
	if err != nil {
		return nil, err
	}
	plan := &tune.Plan{Method: second.plan.Method, Precision: second.plan.Precision, Variance: 1, Pilot: p.findings}
	plan.Design = estimator.Design{Seed: seed, Names: second.names, Settings: lagged.Settings{K: s.K, Lag: s.Lag, M: s.M, Limit: s.Limit}}
	for _, e := range trial.Estimates {
		plan.Design.Center = append(plan.Design.Center, e.Q50)
		plan.Design.Spread = append(plan.Design.Spread, cmp.Or((e.Q95-e.Q05)/3, e.SD))
		if e.SD > 0 {
			plan.Variance = max(plan.Variance, trialReplicas*(e.SE/e.SD)*(e.SE/e.SD))
		}
	}
	job := &estimator.Job[*kernel.Point]{Design: plan.Design, Random: target, Test: estimator.Function[*kernel.Point]{Names: second.names}}
	return &Run{Job: job, Workers: p.workers, Plan: plan}, nil
}

// tune runs the ordinary pilot on one module.
func (p *pilot) tune(ctx context.Context, m Module) (*tune.Plan, error) {
	if p.workers != 1 {
		p.workers = m.Settings.Workers
	}
	m.Settings.Seed, m.Settings.Workers, m.Settings.ControlVariates = p.seeds.Uint64(), p.workers, new(false)
	plan, err := tune.Pilot(ctx, m.Target, m.Settings)
	if err != nil {
		return nil, err
	}
	p.findings.Evaluations += plan.Pilot.Evaluations
	p.findings.Warnings = slices.Concat(p.findings.Warnings, m.Warnings, plan.Pilot.Warnings)
	return plan, nil
}

// try runs replicas that count for nothing but the plan.
func (p *pilot) try(ctx context.Context, target *randomTarget, names []string, s estimator.Settings) (*estimator.Result, error) {
	s.Seed, s.Workers, s.Replicas = p.seeds.Uint64(), p.workers, trialReplicas
	r, err := estimator.RunRandom(ctx, target, names, s)
	if err != nil {
		return nil, fmt.Errorf("the pilot: %w", err)
	}
	p.findings.Evaluations += r.Evaluations
	return r, nil
}

// meet returns the meeting times of pairs at lag 1.
func (p *pilot) meet(ctx context.Context, target *randomTarget, names []string, limit int) (*diagnostics.Meetings, error) {
	r, err := p.try(ctx, target, names, estimator.Settings{Limit: limit})
	if err != nil {
		return nil, err
	}
	return diagnostics.NewMeetings(1, r.MeetingTimes)
}

// sample returns the values of f along a plain chain, from iteration k on.
func (p *pilot) sample(ctx context.Context, chain kernel.Kernel[*kernel.Point], k int, f estimator.Function[*kernel.Point]) ([][]float64, error) {
	var rows [][]float64
	t := 0
	keep := func(c lagged.Chain, x *kernel.Point, _ int) {
		if t++; c == lagged.X && t%thinning(k) == 0 {
			rows = append(rows, make([]float64, len(f.Names)))
			f.Eval(rows[len(rows)-1], x)
		}
	}
	rng := replica.Batch{Seed: p.seeds.Uint64()}.Stream(0)
	out, err := lagged.Run(ctx, chain, lagged.Settings{K: k, Lag: 1, M: k + sampleSize*thinning(k)}, lagged.Visitor[*kernel.Point]{Atom: keep}, rng)
	p.findings.Evaluations += out.Tally.Evaluations
	return rows, err
}

// sampleSize draws give a rough mean and spread.
const sampleSize = 50

// thinning is a rough autocorrelation time, for a chain whose pairs meet within k steps.
func thinning(k int) int { return 1 + k/8 }
