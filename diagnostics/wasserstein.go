package diagnostics

import (
	"context"
	"errors"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Wasserstein returns an upper bound on the Wasserstein-1 distance between the
// chain and its target at each iteration t in at:
//
//	E[ Σ_{j≥1} distance(X_{t+jL}, Y_{t+(j−1)L}) ]
//
// where L is s.Lag, which must be at least 1 (Biswas, Jacob and Vanetti 2019). It
// also returns the meeting times of its pairs. If one is censored, the whole curve
// is +Inf.
//
// The iterations must increase. If there are none, about 100 are spread over the
// meeting times of a trial sample. Memory does not grow with the meeting times.
func Wasserstein[S any](ctx context.Context, k kernel.Kernel[S], distance Distance[S], at []int, s Settings) (Curve, *Meetings, error) {
	if err := distance.check(k, s); err != nil {
		return nil, nil, err
	}
	if s.Lag == 0 {
		return nil, nil, invalid.Errorf("the lag is 0; a bound needs a lag of at least 1")
	}
	at, err := chooseIterations(ctx, k, at, s)
	if err != nil {
		return nil, nil, err
	}

	m, sums, farthest := &Meetings{lag: s.Lag}, make([]terms, len(at)), 0.0
	err = replica.Run(ctx, s.batch("pair"), func(ctx context.Context, _ int, rng *rand.Rand) (distanceSums, error) {
		return sumDistances(ctx, k, distance, at, s.pair(), rng)
	}, func(_ int, pair distanceSums) error {
		m.add(pair.meeting)
		farthest = max(farthest, pair.farthest)
		for i, v := range pair.sums {
			sums[i].add(v)
		}
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	slices.Sort(m.times)

	curve := make(Curve, len(at))
	for i, t := range at {
		curve[i] = unbounded(t)
		if m.bounded() {
			curve[i] = sums[i].band(t, m.Replicas(), farthest*m.unseen())
		}
	}
	return curve, m, nil
}

// distanceSums is one pair's term of the bound at each iteration.
type distanceSums struct {
	meeting
	sums     []float64
	farthest float64
}

func sumDistances[S any](ctx context.Context, k kernel.Kernel[S], distance Distance[S], at []int, s lagged.Settings, rng *rand.Rand) (distanceSums, error) {
	pair := distanceSums{sums: make([]float64, len(at))}
	// A distance belongs to every earlier iteration of at that is congruent to it
	// modulo the lag. It is given to the latest, and passed back at the end.
	latest, reached := map[int]int{}, 0
	var bad error
	out, err := lagged.Run(ctx, k, s, lagged.Visitor[S]{Apart: func(t int, x, y S) {
		t -= s.Lag
		if reached < len(at) && at[reached] == t {
			latest[t%s.Lag] = reached
			reached++
		}
		if i, wanted := latest[t%s.Lag]; wanted || t == 0 {
			d := distance.measure(x, y, &bad)
			pair.farthest = max(pair.farthest, d)
			if wanted {
				pair.sums[i] += d
			}
		}
	}}, rng)
	pair.meeting = meeting{out.Meeting, errors.Is(err, lagged.ErrNotMet)}
	if err != nil && !pair.censored {
		return pair, err
	}
	later := map[int]float64{}
	for i := reached - 1; i >= 0; i-- {
		pair.sums[i] += later[at[i]%s.Lag]
		later[at[i]%s.Lag] = pair.sums[i]
	}
	return pair, bad
}
