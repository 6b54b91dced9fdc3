package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// pilot is one run of Pilot.
type pilot struct {
	Settings
	target   kernel.Target
	learner  Method // the kernel of the warm-up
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

	modes, err := p.findModes(ctx)
	if err != nil {
		return nil, err
	}
	// With a gradient HMC learns the frame, even if another kernel is to use it.
	if p.learner = RWM; p.hasGradient() {
		p.learner = HMC
	}
	t, err := p.adapt(ctx, modes)
	if err != nil {
		return nil, err
	}
	if t.hampered() && p.Kernel == HMC && settings.Kernel != HMC {
		p.Kernel, p.learner = RWM, RWM
		walk, err := p.adapt(ctx, modes)
		if err != nil {
			return nil, err
		}
		if (walk.survey.settled() || !t.survey.settled()) && walk.survey.cost() < t.survey.cost() {
			t = walk
		}
	}
	if err := p.refine(ctx, t); err != nil {
		return nil, err
	}
	meetings, err := p.pairs(ctx, t)
	if err != nil {
		return nil, err
	}
	if len(t.plan.Modes) < t.found {
		p.warnModes(fmt.Sprintf("The pilot found %d separate modes and could not move between them, so only the heaviest is sampled.", t.found))
	}
	p.findings.Meeting = meetings.Summary()
	p.findings.Meeting.Q99 = highQuantile(meetings)
	p.size(t.plan, t.survey)
	t.plan.Pilot = p.findings
	return t.plan, nil
}

func (p *pilot) hasGradient() bool {
	_, ok := p.target.(kernel.GradientTarget)
	return ok
}

// blame names the seed in a panic that came before any numbered job.
func (p *pilot) blame(err error) error {
	if _, ok := errors.AsType[*replica.PanicError](err); ok {
		return fmt.Errorf("seed %d, pilot: %w", p.Seed, err)
	}
	return err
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
