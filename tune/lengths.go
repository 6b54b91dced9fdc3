package tune

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

const (
	// A replica averages between minLength and maxLength times k iterations. At the
	// shortest it costs about 1.15 times a plain chain.
	minLength, maxLength = 10, 40
)

// Lengths returns s with K, Lag and M chosen for any coupled kernel, from the meeting
// times of 500 pilot pairs: K and Lag are their 99% quantile, and M is 11 times that.
// It uses the Seed, Workers and Limit of s, and no random draw that estimator.Run uses.
func Lengths[S any](ctx context.Context, k kernel.Kernel[S], s estimator.Settings) (estimator.Settings, error) {
	batch := replica.Batch{Seed: s.Seed, Purpose: "pilot pair", N: 500, Workers: s.Workers}
	meetings, _, err := meet(ctx, k, batch, s.Limit)
	if err != nil {
		return s, err
	}
	s.K = highQuantile(meetings)
	s.Lag, s.M = s.K, (minLength+1)*s.K
	return s, nil
}

// meet runs pairs at lag 1, and stops at the first that does not meet.
func meet[S any](ctx context.Context, k kernel.Kernel[S], batch replica.Batch, limit int) (*diagnostics.Meetings, int64, error) {
	type pair struct {
		lagged.Outcome
		err error
	}
	var times []int
	var evaluations int64
	err := replica.Run(ctx, batch, func(ctx context.Context, i int, rng *rand.Rand) (pair, error) {
		out, err := lagged.Run(ctx, k, lagged.Settings{Lag: 1, Limit: limit}, lagged.Visitor[S]{}, rng)
		if err != nil {
			err = fmt.Errorf("seed %d, %s %d: %w", batch.Seed, batch.Purpose, i, err)
		}
		return pair{out, err}, ctx.Err()
	}, func(_ int, p pair) error {
		times, evaluations = append(times, p.Meeting), evaluations+p.Tally.Evaluations
		return p.err
	})
	if err != nil {
		return nil, evaluations, err
	}
	meetings, err := diagnostics.NewMeetings(1, times)
	return meetings, evaluations, err
}

// highQuantile estimates the 99% quantile of the meeting time. A small sample says
// little about it directly, so this also extends an exponential tail from its top fifth.
func highQuantile(m *diagnostics.Meetings) int {
	times := m.Times()
	cut := len(times) * 4 / 5
	var excess []float64
	for _, t := range times[cut:] {
		excess = append(excess, float64(t-times[cut]))
	}
	extended := times[cut] + int(math.Ceil(stat.Mean(excess, nil)*math.Log(0.2/0.01)))
	return max(extended, m.Quantile(0.97))
}
