package umcmc

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/store"
)

// folder is a run on disk.
type folder struct {
	manifest
	run *store.Run
}

// Summary merges the replicas that a run has saved in dir, without its target. The
// result is that of one uninterrupted run of the largest size asked for there.
//
// While replicas are missing, Summary returns a [*MissingError] together with a Result
// marked Partial, or a nil one if replica 0 or 1 is among them. If dir holds no run,
// the error matches fs.ErrNotExist. If ctx is cancelled, there is no Result.
func Summary(ctx context.Context, dir string) (*Result, error) {
	f, err := readFolder(store.Open(dir))
	if err != nil {
		return nil, err
	}
	size, err := f.run.Size()
	if err != nil {
		return nil, err
	}
	pool, err := f.newPool(size)
	if err != nil {
		return nil, err
	}
	index, err := f.run.Scan(store.Whole)
	if err != nil {
		return nil, err
	}
	defer index.Close()
	if err := f.poolSaved(ctx, pool, index, 0, size.Replicas, 0); err != nil {
		return nil, err
	}
	result, err := f.result(pool, size)
	if missing := index.Missing(size.Replicas); missing != nil && (err == nil || errors.Is(err, estimator.ErrTooFew)) {
		err = newMissingError(size.Replicas, missing, index)
	}
	return result, err
}

func readFolder(run *store.Run, err error) (*folder, error) {
	if err != nil {
		return nil, err
	}
	f := &folder{run: run}
	if err := json.Unmarshal(run.Plan, &f.manifest); err != nil {
		return nil, fmt.Errorf("the plan in %s: %w", run.Dir, err)
	}
	if f.Plan == nil {
		return nil, fmt.Errorf("the plan in %s is empty", run.Dir)
	}
	return f, nil
}

// openFolder joins the run in o.Dir, or starts it, and asks for the size that o wants.
func (p *problem) openFolder(ctx context.Context, o Options) (*folder, store.Size, error) {
	run, err := store.Open(o.Dir)
	if errors.Is(err, fs.ErrNotExist) {
		run, err = p.startFolder(ctx, o)
	}
	f, err := readFolder(run, err)
	if err != nil {
		return nil, store.Size{}, err
	}
	// Also after startFolder, since another process may have been first.
	if err := p.match(f, o); err != nil {
		return nil, store.Size{}, err
	}
	size, err := o.size(f.Plan)
	if err == nil {
		_, err = f.newPool(size) // so that an impossible size is not recorded
	}
	if err == nil {
		err = f.run.Request(size)
	}
	return f, size, err
}

func (p *problem) startFolder(ctx context.Context, o Options) (*store.Run, error) {
	if err := os.MkdirAll(o.Dir, 0o777); err != nil {
		return nil, err
	}
	m, err := p.manifest(ctx, o)
	if err != nil {
		return nil, err
	}
	if err := p.identify(m, o); err != nil {
		return nil, err
	}
	data, err := json.Marshal(m)
	if err != nil {
		return nil, fmt.Errorf("saving the plan: %w", err)
	}
	return store.Create(o.Dir, data)
}

// estimateInFolder is Estimate with a Dir.
func (p *problem) estimateInFolder(ctx context.Context, o Options) (*Result, error) {
	f, size, err := p.openFolder(ctx, o)
	if err != nil {
		return nil, err
	}
	pool, err := f.newPool(size)
	if err != nil {
		return nil, err
	}
	index, err := f.run.Scan(store.Whole)
	if err != nil {
		return nil, err
	}
	defer index.Close()

	// An interrupted run still reports what is saved.
	regardless, next := context.WithoutCancel(ctx), 0
	runErr := p.runMissing(ctx, o, f, index, store.Whole, size, func(r *estimator.Replica) error {
		if err := f.poolSaved(regardless, pool, index, next, r.Index(), p.workers); err != nil {
			return err
		}
		next = r.Index() + 1
		return pool.Add(r)
	})
	if runErr != nil && !errors.Is(runErr, ctx.Err()) {
		return nil, runErr
	}
	if err := f.poolSaved(regardless, pool, index, next, size.Replicas, p.workers); err != nil {
		return nil, err
	}
	result, err := f.result(pool, size)
	return result, cmp.Or(runErr, err)
}

// runMissing runs and saves the replicas of a part that the index lacks, and passes
// each to done.
func (p *problem) runMissing(ctx context.Context, o Options, f *folder, index *store.Index, part store.Part, size store.Size, done func(*estimator.Replica) error) error {
	missing, total := index.Missing(size.Replicas), part.Len(size.Replicas)
	before := total - len(missing)
	index.Sync()
	if missing == nil {
		o.progress(total, total)
		return nil
	}
	for _, damage := range index.Damage() {
		o.notice(damage + "; replicas with no sound copy are run again")
	}
	if before > 0 {
		o.notice(fmt.Sprintf("resuming with %d of %d replicas saved", before, total))
	}
	o.progress(before, total)

	job, err := f.Plan.Job(p.target, p.test, f.Seed)
	if err != nil {
		return err
	}
	w, err := f.run.NewWriter(part, func(saved int) error {
		return replica.Guard(func() error {
			o.progress(before+saved, total)
			return nil
		})
	})
	if err != nil {
		return err
	}
	err = job.Run(ctx, missing, p.workers, func(r *estimator.Replica) error {
		data, err := r.MarshalJSON()
		if err != nil {
			return err
		}
		if err := w.Append(r.Index(), data); err != nil {
			return err
		}
		return done(r)
	})
	// A failure to save outranks a cancellation.
	return cmp.Or(w.Close(), err)
}

// poolSaved adds saved replicas, up to the first gap or to end. Decoding takes most of
// the time, so workers share it, and hold only a few replicas each.
func (f *folder) poolSaved(ctx context.Context, pool *estimator.Pool, index *store.Index, from, end, workers int) error {
	batch := replica.Batch{Seed: f.Seed, Purpose: "saved replica", Workers: workers, Index: func(j int) int { return from + j }}
	for from+batch.N < end && index.Has(from+batch.N) {
		batch.N++
	}
	if batch.N == 0 {
		return nil
	}
	err := replica.Run(ctx, batch, func(_ context.Context, i int, _ *rand.Rand) (*estimator.Replica, error) {
		data, err := index.Read(i)
		if err != nil {
			return nil, err
		}
		r := new(estimator.Replica)
		return r, r.UnmarshalJSON(data)
	}, func(_ int, r *estimator.Replica) error { return pool.Add(r) })
	if err != nil {
		return fmt.Errorf("reading %s: %w", f.run.Dir, err)
	}
	return nil
}
