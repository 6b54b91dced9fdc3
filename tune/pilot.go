package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/grid"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// pilot is one run of Pilot.
type pilot struct {
	Settings
	target   kernel.Target
	findings Findings
	batches  int
}

// Pilot studies the target and returns a plan for it. The plan depends on the seed
// but not on the number of workers.
//
// A target with the method Coordinates() []string has its coordinates so named in
// errors. Among those are a [GradientError], [ErrImproper], kernel.ErrZeroDensity,
// kernel.ErrInfiniteDensity and lagged.ErrNotMet.
func Pilot(ctx context.Context, target kernel.Target, settings Settings) (*Plan, error) {
	p := &pilot{Settings: settings, target: target}
	if err := replica.Guard(func() error { return p.resolve(target) }); err != nil {
		return nil, p.blame(err)
	}
	if p.Init != nil {
		p.Init = slices.Clone(p.Init)
		p.findings.Evaluations++ // resolve tried it
	}

	plan, warms, err := p.adapt(ctx)
	if err != nil {
		return nil, err
	}
	s, err := p.refine(ctx, plan, warms)
	if err != nil {
		return nil, err
	}
	meetings, s, err := p.pairs(ctx, plan, warms, s)
	if err != nil {
		return nil, err
	}
	p.findings.Meeting = meetings.Summary()
	p.findings.Meeting.Q99 = highQuantile(meetings)
	p.size(plan, p.findings.Meeting.Q99, p.design(plan, s))
	plan.Pilot = p.findings
	return plan, nil
}

// blame names the seed in a panic that came before any numbered job.
func (p *pilot) blame(err error) error {
	if _, ok := errors.AsType[*replica.PanicError](err); ok {
		return fmt.Errorf("seed %d, pilot: %w", p.Seed, err)
	}
	return err
}

// adapt returns a plan with its frames and a first step size.
func (p *pilot) adapt(ctx context.Context) (*Plan, []warm, error) {
	modes, err := p.findModes(ctx)
	if err != nil {
		return nil, nil, err
	}
	warms := make([]warm, len(modes))
	for i, m := range modes {
		if warms[i], err = p.warmUp(ctx, m.frame); err != nil {
			return nil, nil, err
		}
	}
	plan := &Plan{
		Format: planFormat, Method: p.Kernel, Frame: warms[0].Frame,
		StepSize: cmp.Or(p.StepSize, warms[0].stepSize), Precision: p.Precision,
	}
	if plan.Method == HMC {
		plan.PathLength = cmp.Or(p.PathLength, defaultPath)
	} else if _, ok := p.target.(kernel.GradientTarget); ok {
		// In few dimensions reflection alone meets as fast, and needs no gradients.
		plan.GradientCoupling = p.target.Dim() >= 20
	}
	if plan.Modes, err = p.describeModes(ctx, warms); err != nil || len(modes) == 1 {
		return plan, warms, err
	}
	ok, err := p.canJump(ctx, plan, warms)
	if !ok {
		p.warnModes(fmt.Sprintf("The pilot found %d separate modes and could not move between them, so only the heaviest is sampled.", len(modes)))
		plan.Modes, warms = plan.Modes[:1], warms[:1]
		plan.Modes[0].Weight = 1
	}
	return plan, warms, err
}

// refine shortens the step of HMC while paths diverge, lengthens its path while that
// pays, and returns a survey of the outcome.
func (p *pilot) refine(ctx context.Context, plan *Plan, warms []warm) (*survey, error) {
	const tolerable, slow, gain = 0.002, 8, 0.8
	s, err := p.survey(ctx, plan, warms)
	if err != nil || plan.Method != HMC || len(plan.Modes) > 1 {
		return s, err
	}
	for try := 0; try < 3 && p.StepSize == 0 && s.divergenceRate() > tolerable; try++ {
		plan.StepSize *= 0.7
		if s, err = p.survey(ctx, plan, warms); err != nil {
			return nil, err
		}
	}
	for try := 0; try < 5 && p.PathLength == 0 && s.time > slow; try++ {
		longer := *plan
		longer.PathLength *= 2
		t, err := p.survey(ctx, &longer, warms)
		if err != nil {
			return nil, err
		}
		if t.cost() > gain*s.cost() {
			break
		}
		*plan, s = longer, t
	}
	return s, nil
}

// pairs returns meeting times. HMC pairs that stay apart get a second chance with a
// gentler kernel, and then the survey is redone.
func (p *pilot) pairs(ctx context.Context, plan *Plan, warms []warm, s *survey) (*diagnostics.Meetings, *survey, error) {
	const pairs, retries = 64, 2
	for try := 0; ; try++ {
		k, err := plan.Kernel(p.target)
		if err != nil {
			return nil, nil, err
		}
		last := try == retries || plan.Method != HMC || p.StepSize != 0
		limit := 5000 + int(100*s.time)
		if last {
			limit = 100_000 + int(1000*s.time)
		}
		meetings, evaluations, err := meet(ctx, k, p.batch("pilot pair", pairs), cmp.Or(p.Limit, limit))
		p.findings.Evaluations += evaluations
		if !errors.Is(err, lagged.ErrNotMet) {
			return meetings, s, err
		}
		if last {
			return nil, nil, fmt.Errorf("%w; the posterior may be improper, have modes that the kernel cannot cross, or need another parameterization", err)
		}
		plan.StepSize /= 2
		plan.PathLength = cmp.Or(p.PathLength, defaultPath)
		if s, err = p.survey(ctx, plan, warms); err != nil {
			return nil, nil, err
		}
	}
}

// design sets the grid and the control variates from the survey. It returns the steps
// that a precision of 1 needs.
func (p *pilot) design(plan *Plan, s *survey) (steps float64) {
	const (
		// margin covers the noise in the survey and in the final standard errors.
		margin = 1.3

		// Control variates do nothing for standard deviations and quantiles, which
		// get at least this share of the effective draws that the means get.
		tailShare = 0.6
	)
	d := &plan.Design
	d.Seed, d.Names = p.Seed, slices.Clone(p.Test.Names)
	var left []float64
	d.Control, left = s.controlVariates()
	for c, values := range s.values[:len(d.Names)] {
		center, spread := grid.Locate(values.all())
		d.Center, d.Spread = append(d.Center, center), append(d.Spread, spread)
		steps = max(steps, margin*left[c]*autocorrelationTime(values[:]), tailShare*values.tailTime())
	}
	steps *= float64(s.stride)

	if s.effectiveDraws() < enoughDraws/2 {
		p.warn(diagnostics.CodeSlowMixing, fmt.Sprintf("The pilot's %d steps gave only %.0f effective draws, so it may not have seen "+
			"all of the posterior. Reparameterize the model, for example by non-centring group effects, or give it a gradient.",
			s.steps, s.effectiveDraws()))
		// The time measured is no more than a lower limit; chasing it could take days.
		steps = min(steps, margin*float64(s.steps)/enoughDraws)
	}
	return steps
}

func (p *pilot) warn(code, message string) {
	p.findings.Warnings = append(p.findings.Warnings, diagnostics.Warning{Code: code, Message: message})
}

// name returns the name of coordinate i.
func (p *pilot) name(i int) string {
	if named, ok := p.target.(interface{ Coordinates() []string }); ok && i < len(named.Coordinates()) {
		return named.Coordinates()[i]
	}
	return fmt.Sprintf("x[%d]", i)
}

// batch returns n jobs with random streams that no other part of the run has.
func (p *pilot) batch(purpose string, n int) replica.Batch {
	p.batches++
	return replica.Batch{Seed: p.Seed, Purpose: purpose, Round: p.batches, N: n, Workers: p.Workers}
}

// each runs n jobs in parallel. A job also returns how many evaluations it made.
func each[T any](ctx context.Context, p *pilot, purpose string, n int, job func(ctx context.Context, i int, rng *rand.Rand) (T, int64, error)) ([]T, error) {
	calls := make([]int64, n)
	results, err := replica.Collect(ctx, p.batch(purpose, n), func(ctx context.Context, i int, rng *rand.Rand) (result T, err error) {
		result, calls[i], err = job(ctx, i, rng)
		return result, cmp.Or(ctx.Err(), err) // a cancelled scout sees zero density everywhere
	})
	for _, c := range calls {
		p.findings.Evaluations += c
	}
	return results, err
}

// alone runs one job on a scout.
func (p *pilot) alone(ctx context.Context, purpose string, job func(*scout) error) error {
	b := p.batch(purpose, 1)
	s := newScout(ctx, p.target, b.Stream(0))
	err := replica.Guard(func() error { return job(s) })
	p.findings.Evaluations += s.calls
	return cmp.Or(ctx.Err(), p.blame(err))
}
