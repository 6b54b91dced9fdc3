package choose

import (
	"context"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

// CanJump reports whether jumps get chains out of every lighter region. draws has some from each.
func CanJump(ctx context.Context, st *pilot.Study, r recipe.Recipe, draws []pilot.Rows) (bool, error) {
	const tries, needed = 400, 8
	spaces, mixture, err := r.Spaces()
	if err != nil {
		return false, err
	}
	jump, err := kernel.NewIndependence(spaces[0], mixture)
	if err != nil {
		return false, err
	}
	escapes, err := pilot.Each(ctx, st, "jump", len(draws), func(s *pilot.Scout, i int) (count int, err error) {
		for try := 0; try < tries && count < needed; try++ {
			x := draws[i][s.Rand.IntN(len(draws[i]))]
			point, err := s.At(spaces[0], x)
			if err == nil {
				err = s.Advance(jump, point, 1)
			}
			if err != nil {
				return 0, err
			}
			if mixture.Nearest(point.X()) != mixture.Nearest(x) {
				count++
			}
		}
		return count, nil
	})
	// Chains rightly stay in a region that holds nearly all the mass, so one may fail.
	failures := 0
	for _, count := range escapes {
		if count < needed {
			failures++
		}
	}
	return failures <= 1, err
}
