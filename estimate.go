package umcmc

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/tune"
)

// Estimate runs a pilot to make a plan, and then the plan's replicas. Read the
// result's Warnings before its estimates.
//
// If ctx is cancelled, Estimate returns its error together with a Result marked
// Partial, or a nil one if fewer than two replicas were done. Other errors come with
// no Result. They include [ErrInvalid], [PanicError] and those of tune.Pilot.
func Estimate(ctx context.Context, target Target, o Options) (*Result, error) {
	p, err := prepare(target, o)
	if err != nil {
		return nil, err
	}
	plan, err := p.plan(ctx, o)
	if err != nil {
		return nil, err
	}
	job, err := plan.Job(target, p.test, o.Seed)
	if err != nil {
		return nil, err
	}
	if o.KeepAtoms {
		job.Keep = p.params
	}
	total, precision, err := o.size(plan)
	if err != nil {
		return nil, err
	}
	pool, err := estimator.NewPool(job.Design, total)
	if err != nil {
		return nil, err
	}

	o.progress(0, total)
	runErr := job.Run(ctx, pool.Missing(), p.workers, func(r *estimator.Replica) error {
		defer o.progress(r.Index()+1, total)
		return pool.Add(r)
	})
	if runErr != nil && !errors.Is(runErr, ctx.Err()) {
		return nil, runErr
	}
	result, err := newResult(pool, plan, precision, p.model, p.warnings)
	return result, cmp.Or(runErr, err)
}

// Plan runs only the pilot, and returns the plan that Estimate would follow.
func Plan(ctx context.Context, target Target, o Options) (*tune.Plan, error) {
	p, err := prepare(target, o)
	if err != nil {
		return nil, err
	}
	return p.plan(ctx, o)
}

func prepare(target Target, o Options) (p *problem, err error) {
	if err := cmp.Or(o.check(), vec.Check()); err != nil {
		return nil, err
	}
	err = replica.Guard(func() (err error) {
		p, err = newProblem(target, o)
		return err
	})
	return p, err
}

func (p *problem) plan(ctx context.Context, o Options) (*tune.Plan, error) {
	if o.Plan != nil {
		return o.Plan, nil
	}
	return tune.Pilot(ctx, p.target, tune.Settings{
		Seed: o.Seed, Workers: p.workers, Init: slices.Clone(p.init), Test: p.test,
		Precision: o.Precision, Overrides: o.Tuning,
	})
}

func (o Options) progress(done, total int) {
	if o.Progress != nil {
		o.Progress(done, total)
	}
}
