package umcmc

import (
	"cmp"
	"context"
	"errors"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/draws"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// Estimate runs a pilot to make a plan, and then the plan's replicas. Read the
// result's Warnings before its estimates.
//
// If ctx is cancelled, Estimate returns its error together with a Result marked
// Partial, or a nil one if fewer than two replicas were done. Other errors come with
// no Result. They include [ErrInvalid], [PanicError], [MismatchError] and those of
// tune.Pilot.
func Estimate(ctx context.Context, target Target, o Options) (*Result, error) {
	p, err := prepare(target, o)
	if err != nil {
		return nil, err
	}
	if o.Dir != "" {
		return p.estimateInFolder(ctx, o)
	}
	m, err := p.manifest(ctx, o)
	if err != nil {
		return nil, err
	}
	job, err := p.job(m.Plan, o)
	if err != nil {
		return nil, err
	}
	if o.KeepAtoms {
		job.Keep = p.params
	}
	return collect(ctx, m, job, p.workers, o)
}

// collect runs the job's replicas in this process, and pools them.
func collect(ctx context.Context, m *folder.Manifest, job *estimator.Job[*kernel.Point], workers int, o Options) (*Result, error) {
	size, err := o.size(m.Plan)
	if err != nil {
		return nil, err
	}
	pool, err := m.NewPool(size)
	if err != nil {
		return nil, err
	}

	if o.KeepDraws {
		job.Draws = draws.Times(job.Design, size.Replicas)
	}

	var chains [][]float64
	o.progress(0, size.Replicas)
	runErr := job.Run(ctx, pool.Missing(), workers, func(r *estimator.Replica) error {
		defer o.progress(r.Index()+1, size.Replicas)
		if r.Draws() != nil {
			chains = append(chains, r.Draws())
		}
		return pool.Add(r)
	})
	if runErr != nil && !errors.Is(runErr, ctx.Err()) {
		return nil, runErr
	}
	result, err := newResult(m, pool, size)
	if err == nil {
		err = result.setDraws(chains, size.Replicas)
	}
	return result, cmp.Or(runErr, err)
}

// Plan runs only the pilot, and returns the plan that Estimate would follow. With
// o.Dir it saves the plan there, or returns the one that is there already, so that
// shards started afterwards need no pilot.
func Plan(ctx context.Context, target Target, o Options) (*tune.Plan, error) {
	p, err := prepare(target, o)
	if err != nil {
		return nil, err
	}
	if o.Dir != "" {
		f, _, err := p.openFolder(ctx, o)
		if err != nil {
			return nil, err
		}
		return f.Plan, requireEvidence(f, o)
	}
	o.Evidence = false // there is nowhere to keep it
	m, err := p.manifest(ctx, o)
	return m.Plan, err
}
