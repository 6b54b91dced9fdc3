package choose

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

const (
	// There are at least fewestPairs, and up to mostPairs while they cost pairShare of the run.
	fewestPairs = 24
	mostPairs   = 200
	pairShare   = 0.02

	// Pairs are slow if waiting for them makes the run so many times as long.
	slowPairs = 1.6

	// The last pairs are given up when one has taken so many evaluations.
	patience = 1e6
)

// Meet runs pairs at lag 1, and stops at the first that does not meet. It passes the evaluations
// of each to spend, in order.
func Meet[S any](ctx context.Context, k kernel.Kernel[S], batch replica.Batch, limit int, spend func(int64)) (times []int, err error) {
	type pair struct {
		lagged.Outcome
		err error
	}
	err = replica.Run(ctx, batch, func(ctx context.Context, i int, rng *rand.Rand) (pair, error) {
		out, err := lagged.Run(ctx, k, lagged.Settings{Lag: 1, Limit: limit}, lagged.Visitor[S]{}, rng)
		if err != nil {
			err = fmt.Errorf("seed %d, %s %d: %w", batch.Seed, batch.Purpose, i, err)
		}
		return pair{out, err}, ctx.Err()
	}, func(_ int, p pair) error {
		times = append(times, p.Meeting)
		spend(p.Tally.Evaluations)
		return p.err
	})
	return times, err
}

// meet measures the meeting times of a trial's kernel.
func (c *chooser) meet(ctx context.Context, t *Trial, limit int) (Choice, error) {
	k, _, err := t.Kernel()
	if err != nil {
		return Choice{}, err
	}
	limit, before := cmp.Or(c.Limit, limit), c.Spent()
	times, err := Meet(ctx, k, c.Batch("pair", fewestPairs), limit, c.Spend)
	each := float64(c.Spent()-before) / fewestPairs
	if more := min(mostPairs, pairShare*c.foreseen(t)/each) - fewestPairs; err == nil && more >= 8 && t.Settled() {
		var rest []int
		rest, err = Meet(ctx, k, c.Batch("pair", int(more)), max(limit, 10*limit), c.Spend)
		times = append(times, rest...)
	}
	if err != nil {
		return Choice{}, err
	}
	meetings, err := diagnostics.NewMeetings(1, times)
	return Choice{Trial: t, Meetings: meetings}, err
}

// cost returns the evaluations of the run.
func (c *chooser) cost(choice Choice) float64 {
	return size.RunSteps(choice.Assessment.Steps(), c.Precision, choice.Meetings) * choice.PerStep()
}

// pair measures the meeting times, and changes the kernel if they would make the run dear. Shared
// momenta draw chains together only along paths that are not chaotic, and only where the density
// curves. So it tries reflection, shorter paths, and shorter steps, since a path that only one
// chain accepts parts them.
func (c *chooser) pair(ctx context.Context, first *Trial) (Choice, error) {
	var best Choice
	for t, remedies := first, 0; t != nil && t.Mover != recipe.Walk && t.Settled(); remedies++ {
		choice, err := c.meet(ctx, t, 300+int(60*t.Time))
		if err != nil && !errors.Is(err, lagged.ErrNotMet) {
			return Choice{}, err
		}
		if err == nil {
			if best.Trial != nil && c.cost(choice) > c.cost(best) && remedies > 1 {
				break
			}
			if best.Trial == nil || c.cost(choice) < c.cost(best) {
				best = choice
			}
			if choice.Meetings.Mean() < 6*t.Time+10 || c.cost(choice) < slowPairs*c.foreseen(t) {
				break
			}
		}
		if t, err = c.remedy(ctx, t, remedies, best.Trial != nil); err != nil {
			return Choice{}, err
		}
	}
	if best.Trial != nil {
		return best, nil
	}
	choice, err := c.insist(ctx, *first)
	if !errors.Is(err, lagged.ErrNotMet) || first.Mover == recipe.Walk || c.Hamiltonian || c.Fixed || c.Limit != 0 {
		return choice, err
	}
	// A random walk meets where chaotic paths do not, and a doubtful answer is of more use than none.
	walk, err := c.challenge(ctx, first, pilot.WalkSteering(c.Dim(), 0).Tuning)
	if err != nil {
		return Choice{}, err
	}
	choice, err = c.insist(ctx, *walk)
	choice.Abandoned = first
	return choice, err
}

// insist is meet by reflection, and with all the patience there is.
func (c *chooser) insist(ctx context.Context, t Trial) (Choice, error) {
	if t.Coupling == recipe.Synchronous {
		t.Coupling = recipe.Reflection
	}
	limit := patience / t.PerStep()
	if t.Settled() {
		limit = math.Max(limit, 1000*t.Time)
	}
	return c.meet(ctx, &t, int(limit))
}

// remedy returns a trial of the next kernel whose pairs may meet sooner, or nil.
func (c *chooser) remedy(ctx context.Context, t *Trial, tried int, met bool) (*Trial, error) {
	tuning := t.Tuning
	switch {
	case !c.Fixed && tuning.Path > recipe.QuarterTurn:
		tuning.Path = max(recipe.QuarterTurn, tuning.Path/2)
	case tuning.Coupling == recipe.Synchronous:
		same := *t // each chain alone is as it was
		same.Coupling = recipe.Reflection
		return &same, nil
	case !c.Fixed && !met && tried < 6:
		tuning = withSteps(withPath(tuning, tuning.Path/2), steps(tuning))
	default:
		return nil, nil
	}
	next, err := c.try(ctx, tuning, t.ends(), t.Tally.Evaluations/2)
	for err == nil && !next.Settled() && !c.exhausted(next) {
		err = c.lengthen(ctx, next, 2)
	}
	return next, err
}
