package diagnostics

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// DriftPoint is the mean Change in distance over one coupled step from a given
// Distance, with its standard error. A negative change draws the chains together.
type DriftPoint struct {
	Distance, Change, SE float64
}

// Drift returns the one-step drift at each of the distances in from. Chains that
// do not meet settle near the distance where it crosses 0.
//
// place returns two new states r apart, and must be safe for concurrent use. It is
// called s.Replicas times for each distance. The lag and limit of s are not used.
func Drift[S any](ctx context.Context, k kernel.Kernel[S], distance Distance[S], place func(r float64, rng *rand.Rand) (x, y S, err error), from []float64, s Settings) ([]DriftPoint, error) {
	if err := distance.check(k, s); err != nil {
		return nil, err
	}
	if place == nil || len(from) == 0 {
		return nil, invalid.Errorf("a drift curve needs a function that places two states, and at least one distance")
	}
	means, err := average(ctx, s.batch("pair"), len(from), func(ctx context.Context, changes []float64, rng *rand.Rand) (bad error) {
		for i, r := range from {
			x, y, err := place(r, rng)
			if err != nil {
				return fmt.Errorf("placing two states %g apart: %w", r, err)
			}
			before := distance.measure(x, y, &bad)
			_, err = lagged.RunFrom(ctx, k, x, y, lagged.Settings{Limit: 1}, lagged.Visitor[S]{}, rng)
			if err != nil && !errors.Is(err, lagged.ErrNotMet) {
				return err
			}
			changes[i] = distance.measure(x, y, &bad) - before
		}
		return bad
	})
	if err != nil {
		return nil, err
	}
	points := make([]DriftPoint, len(from))
	for i, m := range means {
		points[i] = DriftPoint{Distance: from[i], Change: m.mean, SE: m.se()}
	}
	return points, nil
}
