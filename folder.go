package umcmc

import (
	"cmp"
	"context"
	"errors"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/kernel"
)

// Summary merges the replicas that a run has saved in dir, without its target. The
// result is that of one uninterrupted run of the largest size asked for there.
//
// While replicas are missing, Summary returns a [*MissingError] together with a Result
// marked Partial, or a nil one if replica 0 or 1 is among them. If dir holds no run,
// the error matches fs.ErrNotExist. If ctx is cancelled, there is no Result.
func Summary(ctx context.Context, dir string) (*Result, error) {
	f, err := folder.Open(dir)
	if err != nil {
		return nil, err
	}
	size, err := f.Size()
	if err != nil {
		return nil, err
	}
	pool, index, err := f.Merge(ctx, size)
	if err != nil {
		return nil, err
	}
	result, err := folderResult(f, pool, size, true)
	if missing := index.Missing(size.Replicas); missing != nil && (err == nil || errors.Is(err, estimator.ErrTooFew)) {
		err = newMissingError(size.Replicas, missing, index)
	}
	return result, err
}

// asStored returns the target with the defaults that it had when the run in o.Dir began.
func asStored(target Target, o Options) Target {
	if o.Dir == "" {
		return target
	}
	earlier, ok := optional.AsStored(target, func() []string {
		f, err := folder.Open(o.Dir)
		if err != nil {
			return nil // openFolder starts the run, or reports the error
		}
		return f.Model
	}).(Target)
	if !ok {
		return target
	}
	o.notice("the run in " + o.Dir + " goes on under the defaults that it began with, which a new run would not have")
	return earlier
}

// openFolder joins the run in o.Dir, or starts it, and asks for the size that o wants.
func (p *problem) openFolder(ctx context.Context, o Options) (f *folder.Folder, work folder.Work, err error) {
	id := folder.Identity{Target: p.target, Test: p.test, Model: p.model, Seed: o.Seed, Init: o.Init, Tuning: o.Tuning, Plan: o.Plan}
	f, err = folder.Join(o.Dir, id, func() (*folder.Manifest, error) { return p.manifest(ctx, o) })
	if err != nil {
		return nil, work, err
	}
	if differences, err := f.Differences(id); err != nil {
		return nil, work, err
	} else if differences != nil {
		return nil, work, &MismatchError{Dir: o.Dir, Differences: differences}
	}
	work = folder.Work{
		Workers: p.workers, Draws: o.KeepDraws, Progress: o.progress, Notice: o.notice,
		Job: func() (*estimator.Job[*kernel.Point], error) { return p.job(f.Plan, o) },
	}
	if work.Size, err = o.size(f.Plan); err != nil {
		return nil, work, err
	}
	return f, work, f.Request(work.Size)
}

// estimateInFolder is Estimate with a Dir.
func (p *problem) estimateInFolder(ctx context.Context, o Options) (*Result, error) {
	f, work, err := p.openFolder(ctx, o)
	if err != nil {
		return nil, err
	}
	if o.Evidence && f.Evidence == nil {
		o.notice("the run in " + o.Dir + " was begun without the evidence, so that is estimated now but not saved")
		if err := p.addEvidence(ctx, &f.Manifest, o); err != nil {
			return nil, err
		}
	}
	pool, runErr := f.Complete(ctx, work)
	if pool == nil {
		return nil, runErr
	}
	result, err := folderResult(f, pool, work.Size, o.KeepDraws)
	return result, cmp.Or(runErr, err)
}

func folderResult(f *folder.Folder, pool *estimator.Pool, size store.Size, withDraws bool) (*Result, error) {
	result, err := newResult(&f.Manifest, pool, size)
	if err != nil || !withDraws {
		return result, err
	}
	chains, err := f.Draws(size)
	if err != nil {
		return nil, err
	}
	return result, result.setDraws(chains, size.Replicas)
}
