package estimator

import (
	"cmp"
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Settings are the settings of Run. tune.Lengths chooses K, Lag and M.
type Settings struct {
	// Seed determines every random draw.
	Seed uint64

	// Replicas is the number of independent pairs, at least 2. The default is 1000.
	Replicas int

	// Workers is how many run at once. The default is GOMAXPROCS.
	Workers int

	// K and M are the first and last iterations that are averaged. At 0 the
	// estimate is unbiased but very noisy, so set them or call tune.Lengths.
	K, M int

	// Lag is how many steps one chain is ahead of the other. The default is 1.
	Lag int

	// Limit is the most coupled steps that a pair may take before the run fails.
	// The default is lagged.DefaultLimit.
	Limit int

	// KeepAtoms keeps the test function's value at every atom, for Result.Expect.
	// Memory then grows with Replicas·M.
	KeepAtoms bool

	// Progress, if set, is called after each replica, never concurrently.
	Progress func(done, total int)
}

// Run estimates the expectation of h under the kernel's target.
//
// If ctx is cancelled, Run returns its error together with a Result marked
// Partial, or a nil one if fewer than two replicas were done.
func Run[S any](ctx context.Context, k kernel.Kernel[S], h Function[S], s Settings) (*Result, error) {
	return run(ctx, Job[S]{Kernel: k, Test: h}, s)
}

func run[S any](ctx context.Context, job Job[S], s Settings) (*Result, error) {
	total := cmp.Or(s.Replicas, 1000)
	job.Design = Design{
		Seed: s.Seed, Names: job.Test.Names,
		Settings: lagged.Settings{K: s.K, M: s.M, Lag: cmp.Or(s.Lag, 1), Limit: s.Limit},
	}
	if s.KeepAtoms {
		job.Keep = job.Test
	}
	if err := job.scout(ctx, s.Workers); err != nil {
		return nil, err
	}
	pool, err := NewPool(job.Design, total)
	if err != nil {
		return nil, err
	}
	err = job.Run(ctx, pool.Missing(), s.Workers, func(r *Replica) error {
		if err := pool.Add(r); err != nil {
			return err
		}
		if s.Progress != nil {
			s.Progress(r.Index()+1, total)
		}
		return nil
	})
	if err != nil && !errors.Is(err, ctx.Err()) {
		return nil, err
	}
	result, tooFew := pool.Result()
	return result, cmp.Or(err, tooFew)
}

// scout places the design's grid by a few plain chains that count for nothing else.
func (j *Job[S]) scout(ctx context.Context, workers int) error {
	const longest = 64
	chains, draws := 4, 32
	if j.Random != nil {
		chains, draws = draws, chains // most of the spread may be between targets
	}
	n := len(j.Test.Names)
	j.Design.Center, j.Design.Spread = make([]float64, n), make([]float64, n)
	if err := j.check(); err != nil {
		return err
	}
	stride := min(longest, 1+(j.Design.M-j.Design.K)/(2*draws))
	first := j.Design.K + draws*stride
	batch := replica.Batch{Seed: j.Design.Seed, Purpose: "scouting chain", N: chains, Workers: workers}
	paths, err := replica.Collect(ctx, batch, func(ctx context.Context, _ int, rng *rand.Rand) ([]float64, error) {
		values := make([]float64, draws*n)
		_, err := j.eachTarget(ctx, rng, func(c Conditional[S], _ int) error {
			x, err := c.Kernel.Start(rng)
			for t := -first; t < draws*stride && err == nil; t++ {
				if i := t / stride; t >= 0 && t%stride == 0 {
					c.Eval(values[i*n:(i+1)*n:(i+1)*n], x)
				}
				err = cmp.Or(ctx.Err(), c.Kernel.Step(x, rng))
			}
			return err
		})
		return values, err
	})
	if err != nil {
		return err
	}
	for c := range n {
		var column []float64
		for _, path := range paths {
			for i := c; i < len(path); i += n {
				column = append(column, path[i])
			}
		}
		slices.Sort(column)
		center, spread := grid.Locate(column)
		if !is.Finite(center + spread) {
			center, spread = 0, 0 // a replica will report it
		}
		j.Design.Center[c], j.Design.Spread[c] = center, spread
	}
	return nil
}
