// Package burnin runs pairs of chains after a fit, to bound the burn-in of the plan's kernel
// at a chosen level, and that of the Stan sampler whose draws were checked.
package burnin

import (
	"context"
	"math"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/sampler/optional"
)

// Finest is the least total variation that can be asked for. It takes a million pairs.
const Finest = 1e-5

// A Study is a finished run whose warnings leave a bound possible.
type Study struct {
	Target  umcmc.Target
	Result  *umcmc.Result
	Workers int
}

func (s Study) workers() int {
	if optional.Of(s.Target).Serial() != "" {
		return 1
	}
	return s.Workers
}

// OfPlan returns the burn-in of the plan's kernel at the level tv.
func (s Study) OfPlan(ctx context.Context, tv float64) (diagnostics.BurnIn, error) {
	k, err := s.Result.Plan.Kernel(s.Target)
	if err != nil {
		return diagnostics.BurnIn{}, err
	}
	// Pairs that have all met support 3/n at best. More leave room for a few slow ones.
	const leastPairs = 100
	settings := diagnostics.Settings{
		Seed: s.Result.Seed, Workers: s.workers(), Lag: s.Result.Lag, Limit: s.Result.Plan.Design.Limit,
		Replicas: max(leastPairs, int(math.Ceil(10/tv))),
	}
	for {
		b, meetings, err := diagnostics.FindBurnIn(ctx, k, tv, settings)
		if err != nil || b.TV <= tv {
			return b, err
		}
		settings.Lag = 2 * meetings.Max() // the tail was longer than the trial pairs showed
	}
}
