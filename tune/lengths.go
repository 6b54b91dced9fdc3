package tune

import (
	"context"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// Lengths returns s with K, Lag and M chosen for any coupled kernel, from the meeting
// times of 500 pilot pairs: K and Lag are their 99% quantile, and M is 11 times that.
// It uses the Seed, Workers and Limit of s, and no random draw that estimator.Run uses.
func Lengths[S any](ctx context.Context, k kernel.Kernel[S], s estimator.Settings) (estimator.Settings, error) {
	batch := replica.Batch{Seed: s.Seed, Purpose: "pilot pair", N: 500, Workers: s.Workers}
	times, err := choose.Meet(ctx, k, batch, s.Limit, func(int64) {})
	if err != nil {
		return s, err
	}
	meetings, err := diagnostics.NewMeetings(1, times)
	if err != nil {
		return s, err
	}
	// At this length a replica costs about 1.15 times a plain chain.
	s.K = size.HighQuantile(meetings)
	s.Lag, s.M = s.K, 11*s.K
	return s, nil
}
