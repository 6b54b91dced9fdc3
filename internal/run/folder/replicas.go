package folder

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/kernel"
)

// Work says how to run a folder's replicas. No function may be nil.
type Work struct {
	Size    store.Size
	Workers int

	// Draws is set if they are asked for. Otherwise they are saved only where that is cheap.
	Draws bool

	// Job is called only if a replica has to run.
	Job func() (*estimator.Job[*kernel.Point], error)

	Progress func(done, total int)
	Notice   func(message string)
}

// Complete runs the replicas that are missing, and pools them with the saved ones. If
// ctx is cancelled, it returns its error together with a pool of what is saved.
func (f *Folder) Complete(ctx context.Context, work Work) (*estimator.Pool, error) {
	pool, err := f.NewPool(work.Size)
	if err != nil {
		return nil, err
	}
	index, err := f.run.Scan(store.Whole)
	if err != nil {
		return nil, err
	}
	defer index.Close()

	regardless, next := context.WithoutCancel(ctx), 0
	runErr := f.runMissing(ctx, work, index, store.Whole, func(r *estimator.Replica) error {
		if err := f.poolSaved(regardless, pool, index, next, r.Index(), work.Workers); err != nil {
			return err
		}
		next = r.Index() + 1
		return pool.Add(r)
	})
	if runErr != nil && !errors.Is(runErr, ctx.Err()) {
		return nil, runErr
	}
	if err := f.poolSaved(regardless, pool, index, next, work.Size.Replicas, work.Workers); err != nil {
		return nil, err
	}
	return pool, runErr
}

// CompletePart runs the replicas that a part is missing.
func (f *Folder) CompletePart(ctx context.Context, work Work, part store.Part) error {
	index, err := f.run.Scan(part)
	if err != nil {
		return err
	}
	return f.runMissing(ctx, work, index, part, func(*estimator.Replica) error { return nil })
}

// Merge pools the saved replicas up to the first gap. The index tells what is missing.
func (f *Folder) Merge(ctx context.Context, size store.Size) (*estimator.Pool, *store.Index, error) {
	pool, err := f.NewPool(size)
	if err != nil {
		return nil, nil, err
	}
	index, err := f.run.Scan(store.Whole)
	if err != nil {
		return nil, nil, err
	}
	defer index.Close()
	return pool, index, f.poolSaved(ctx, pool, index, 0, size.Replicas, 0)
}

// runMissing runs and saves the replicas of a part that the index lacks, and passes
// each to done.
func (f *Folder) runMissing(ctx context.Context, work Work, index *store.Index, part store.Part, done func(*estimator.Replica) error) error {
	missing, total := index.Missing(work.Size.Replicas), part.Len(work.Size.Replicas)
	before := total - len(missing)
	index.Sync()
	if missing == nil {
		work.Progress(total, total)
		return f.completeDraws(ctx, work, part)
	}
	for _, damage := range index.Damage() {
		work.Notice(damage + "; replicas with no sound copy are run again")
	}
	if before > 0 {
		work.Notice(fmt.Sprintf("resuming with %d of %d replicas saved", before, total))
	}
	work.Progress(before, total)

	w, err := f.run.NewWriter(part, func(saved int) error {
		return replica.Guard(func() error {
			work.Progress(before+saved, total)
			return nil
		})
	})
	if err != nil {
		return err
	}
	err = f.runReplicas(ctx, work, part, missing, func(r *estimator.Replica) error {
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
	if err := cmp.Or(w.Close(), err); err != nil || before == 0 {
		return err
	}
	return f.completeDraws(ctx, work, part)
}

// poolSaved adds saved replicas, up to the first gap or to end. Decoding takes most of
// the time, so workers share it, and hold only a few replicas each.
func (f *Folder) poolSaved(ctx context.Context, pool *estimator.Pool, index *store.Index, from, end, workers int) error {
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
