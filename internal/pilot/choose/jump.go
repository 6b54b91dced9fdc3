package choose

import (
	"context"
	"slices"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
)

// CanJump reports whether jumps get chains out of every lighter region, and about how many of them an
// effective draw of the regions then takes. draws has some from each.
func CanJump(ctx context.Context, st *pilot.Study, r recipe.Recipe, draws []pilot.Rows) (perDraw float64, ok bool, err error) {
	const tries, needed = 400, 8
	spaces, _, err := r.Spaces()
	if err != nil {
		return 0, false, err
	}
	jump, mixture, err := r.Jump(spaces[0])
	if err != nil {
		return 0, false, err
	}
	rates, err := pilot.Each(ctx, st, "jump", len(draws), func(s *pilot.Scout, i int) (rate float64, err error) {
		var try, count int
		for ; try < tries && count < needed; try++ {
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
		return float64(count) / float64(try), nil
	})
	if err != nil {
		return 0, false, err
	}
	// Chains rightly stay in a region that holds nearly all the mass, so one may fail.
	slices.Sort(rates)
	return 2 / rates[1], rates[1]*tries >= needed, nil
}
