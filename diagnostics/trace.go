package diagnostics

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Trace returns the mean distance between two chains after each number of coupled
// steps in at, with t limits. A pair that has met is at distance 0. A coupling whose
// trace levels off above 0 will be slow to meet.
//
// The iterations are as for Wasserstein, and must not pass s.Limit. The pairs stop
// at the last of them, so they need not meet. Without iterations or a limit, the
// trace ends by 10,000.
func Trace[S any](ctx context.Context, k kernel.Kernel[S], distance Distance[S], at []int, s Settings) (Curve, error) {
	if err := distance.check(k, s); err != nil {
		return nil, err
	}
	if len(at) == 0 && s.Limit == 0 {
		s.Limit = 10_000
	}
	at, err := chooseIterations(ctx, k, at, s)
	if err != nil {
		return nil, err
	}
	pair, last := s.pair(), at[len(at)-1]
	if last > pair.Limit {
		return nil, invalid.Errorf("iteration %d is past the limit of %d", last, pair.Limit)
	}
	pair.Limit = max(last, 1)

	means, err := average(ctx, s.batch("pair"), len(at), func(ctx context.Context, distances []float64, rng *rand.Rand) (bad error) {
		next := 0
		_, err := lagged.Run(ctx, k, pair, lagged.Visitor[S]{Apart: func(t int, x, y S) {
			if next < len(at) && at[next] == t-s.Lag {
				distances[next] = distance.measure(x, y, &bad)
				next++
			}
		}}, rng)
		if err != nil && !errors.Is(err, lagged.ErrNotMet) {
			return err
		}
		return bad
	})
	if err != nil {
		return nil, err
	}
	width := distuv.StudentsT{Sigma: 1, Nu: means[0].n - 1}.Quantile(1 - risk)
	curve := make(Curve, len(at))
	for i, m := range means {
		curve[i] = Band{Iteration: at[i], Value: m.mean, SE: m.se(), Lower: max(0, m.mean-width*m.se()), Upper: m.mean + width*m.se()}
	}
	return curve, nil
}

// average returns the moments of the n values that each job of a batch writes.
func average(ctx context.Context, b replica.Batch, n int, job func(ctx context.Context, dst []float64, rng *rand.Rand) error) ([]moments, error) {
	means := make([]moments, n)
	err := replica.Run(ctx, b, func(ctx context.Context, _ int, rng *rand.Rand) ([]float64, error) {
		values := make([]float64, n)
		return values, job(ctx, values, rng)
	}, func(_ int, values []float64) error {
		for i, v := range values {
			means[i].add(v)
		}
		return nil
	})
	return means, err
}
