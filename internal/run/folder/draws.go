package folder

import (
	"cmp"
	"context"
	"fmt"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/draws"
	"github.com/umcmc/umcmc/internal/run/store"
)

// Draws returns the saved draws of a run of the given size, by replica. A replica may have
// too few, or none.
func (f *Folder) Draws(size store.Size) (best [][]float64, _ error) {
	var most int
	for _, times := range draws.Choices(f.Plan.Design, size.Replicas) {
		chains, count, err := f.chains(times)
		if err != nil || count >= draws.Wanted {
			return chains, err
		}
		if count > most {
			best, most = chains, count
		}
	}
	return best, nil
}

// chains returns the saved draws that come nearest to the times, and their number.
func (f *Folder) chains(times estimator.DrawTimes) (chains [][]float64, count int, err error) {
	chains = make([][]float64, times.Replicas)
	err = f.eachChain(times, store.Whole, func(i int, values []float64, _ bool) {
		chains[i] = values
		count += len(values) / len(f.Plan.Design.Names)
	})
	return chains, count, err
}

// eachChain visits the replicas of a part that are to have draws, with those that they
// have, and says whether these are all.
func (f *Folder) eachChain(times estimator.DrawTimes, part store.Part, visit func(i int, values []float64, all bool)) error {
	index, err := f.run.ScanDraws(part)
	if err != nil {
		return err
	}
	defer index.Close()
	for j := range part.Len(times.Replicas) {
		i := part.Index + j*part.Count
		var chain draws.Chain
		if index.Has(i) {
			data, err := index.Read(i)
			if err != nil {
				return err
			}
			if err := chain.UnmarshalJSON(data); err != nil {
				return fmt.Errorf("the draws of replica %d in %s: %w", i, f.run.Dir, err)
			}
		}
		values, all := chain.Thin(times, len(f.Plan.Design.Names))
		visit(i, values, all)
	}
	return nil
}

// runReplicas runs replicas and saves their draws, before it passes each to done.
func (f *Folder) runReplicas(ctx context.Context, work Work, part store.Part, indices []int, done func(*estimator.Replica) error) error {
	job, err := work.Job()
	if err != nil {
		return err
	}
	job.Draws = draws.Saved(job.Design, work.Size.Replicas, work.Draws)
	if job.Draws.Count == 0 || indices[0] >= job.Draws.Replicas {
		return job.Run(ctx, indices, work.Workers, done)
	}
	w, err := f.run.NewDrawsWriter(part)
	if err != nil {
		return err
	}
	err = job.Run(ctx, indices, work.Workers, func(r *estimator.Replica) error {
		if r.Draws() != nil {
			data, err := draws.Chain{Every: job.Draws.Every, Values: r.Draws()}.MarshalJSON()
			if err != nil {
				return err
			}
			if err := w.Append(r.Index(), data); err != nil {
				return err
			}
		}
		return done(r)
	})
	return cmp.Or(w.Close(), err)
}

// completeDraws runs again those replicas of a part that were saved without the draws
// that are now asked for. Their saved estimates stay.
func (f *Folder) completeDraws(ctx context.Context, work Work, part store.Part) error {
	if !work.Draws {
		return nil
	}
	var lacking []int
	err := f.eachChain(draws.Times(f.Plan.Design, work.Size.Replicas), part, func(i int, _ []float64, all bool) {
		if !all {
			lacking = append(lacking, i)
		}
	})
	if err != nil || lacking == nil {
		return err
	}
	work.Notice(fmt.Sprintf("running %d saved replicas again, for their draws", len(lacking)))
	return f.runReplicas(ctx, work, part, lacking, func(*estimator.Replica) error { return nil })
}
