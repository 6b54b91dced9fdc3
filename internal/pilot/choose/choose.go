// Package choose is the fourth stage of the pilot. It finds the kernel that gives the cheapest
// effective draw, and measures its meeting times.
//
// It starts from the move that the warm-up came to, and tries its neighbours for as long as one
// is cheaper and the run is dear enough to pay for the trial.
package choose

import (
	"context"
	"math"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// A trial starts with firstDraws from each chain, and doubles.
	firstDraws = 60

	// With enoughDraws effective draws a trial can size a run, and with plentyOfDraws more
	// would not pay. It takes fairDraws to tell two kernels apart.
	fairDraws     = 40
	enoughDraws   = 100
	plentyOfDraws = 1500

	// Sizing by the worst of noisy estimates overshoots. Doubling a trial of n effective draws
	// saves about overshoot/√n of the run.
	overshoot = 1.2

	// Where this share of the proposals is accepted, the step is not what slows a chain.
	fine = 0.88

	// A challenger wins if its price is at most this share of the holder's.
	cheaper = 0.85

	// A trial that has not settled is given up after so many gradients, or random-walk draws.
	mostGradients = 400_000
	mostWalkDraws = 64_000

	// Once the stage has spent so much and no chain mixes, other kernels are not tried.
	hopeless = 3 * mostGradients
)

// Request is what the stage is to choose for.
type Request struct {
	Test estimator.Function[*kernel.Point]

	// Fixed is true if the user has set the step or the path, and Hamiltonian if a random walk
	// is ruled out. Forbid rules out control variates.
	Fixed, Hamiltonian, Forbid bool

	// Doubts are the audit's, one for each quantity.
	Doubts []audit.Doubt

	// Limit is the most steps that a pair may take to meet, or 0.
	Limit int
}

// Choice is the kernel that won.
type Choice struct {
	*Trial
	Meetings *diagnostics.Meetings

	// Abandoned, if set, is a better kernel whose pairs would not meet.
	Abandoned *Trial
}

// Settled reports whether the chains mixed well enough to measure.
func (t *Trial) Settled() bool { return t.EffectiveDraws() >= enoughDraws }

type chooser struct {
	*pilot.Study
	Request
	recipe               recipe.Recipe
	rough, broken, stein bool
}

// Start is where the stage starts: a recipe, a point in the target's own coordinates for each
// chain, and what the warm-up saw of the density.
type Start struct {
	Recipe               recipe.Recipe
	Points               pilot.Rows
	Rough, Broken, Stein bool
}

// Kernel returns the cheapest kernel that it finds. It passes foresee the best so far,
// whenever that tells what the run will cost.
func Kernel(ctx context.Context, st *pilot.Study, start Start, request Request, foresee func(*Trial)) (Choice, error) {
	c := &chooser{Study: st, Request: request, recipe: start.Recipe, rough: start.Rough, broken: start.Broken, stein: start.Stein && st.Smooth}
	best, err := c.try(ctx, start.Recipe.Tuning, start.Points, 0)
	if err != nil {
		return Choice{}, err
	}
	if best, err = c.search(ctx, best, foresee); err != nil {
		return Choice{}, err
	}
	foresee(best)
	return c.pair(ctx, best)
}

// try runs a trial of at least so many evaluations.
func (c *chooser) try(ctx context.Context, tuning recipe.Tuning, starts pilot.Rows, evaluations int64) (*Trial, error) {
	t, err := c.begin(tuning, starts)
	if err != nil {
		return nil, err
	}
	steps := max(1, math.Ceil(tuning.Path/tuning.Step)) * float64(pilot.Chains*t.draws.Stride)
	return t, c.extend(ctx, t, max(firstDraws, min(c.Dim(), pilot.MaxDense), int(float64(evaluations)/steps)))
}

// foreseen returns the evaluations of a run with the trial's kernel, if its pairs meet soon.
func (c *chooser) foreseen(t *Trial) float64 {
	return t.Assessment.Steps() * t.PerStep() / (c.Precision * c.Precision)
}

// affords reports whether the run can pay for another trial as long as t.
func (c *chooser) affords(t *Trial) bool {
	return c.Affords(float64(t.Tally.Evaluations), c.foreseen(t))
}

// paysToDouble reports whether it would pay to double a trial that was so many times as long as t.
func (c *chooser) paysToDouble(t *Trial, times int) bool {
	draws := float64(times) * t.EffectiveDraws()
	return draws < plentyOfDraws && float64(times)*float64(t.Tally.Evaluations) < c.foreseen(t)*overshoot/math.Sqrt(draws)
}

func (c *chooser) exhausted(t *Trial) bool {
	if t.Mover == recipe.Walk {
		return t.Steps >= mostWalkDraws*(c.Dim()+1)
	}
	return t.Tally.Evaluations >= mostGradients
}

// search lengthens the holder's trial until it is enough, and lets challengers try to beat it.
// One that lost may try again if the trials were too short to be fair, or hid much of the holder's price.
func (c *chooser) search(ctx context.Context, best *Trial, foresee func(*Trial)) (*Trial, error) {
	tried, begun := []recipe.Tuning{best.Tuning}, c.Spent()
	for {
		challengers := slices.DeleteFunc(c.neighbours(best), func(t recipe.Tuning) bool { return slices.Contains(tried, t) })
		draws := best.EffectiveDraws()
		// Chains that have hardly moved cannot be measured by running them longer.
		due := draws >= enoughDraws || draws < fairDraws && best.Steps > 8*firstDraws*best.draws.Stride
		if draws < fairDraws && c.Spent()-begun > hopeless {
			challengers = nil
		}
		// Paths that diverge would void the result, so a finer step is tried whatever it costs.
		if !c.affords(best) {
			challengers = slices.DeleteFunc(challengers, func(t recipe.Tuning) bool { return !best.diverges() || t != best.finer() })
		}
		switch {
		case len(challengers) > 0 && due:
			challenger, err := c.challenge(ctx, best, challengers[0])
			if err != nil {
				return nil, err
			}
			if tried = append(tried, challengers[0], challenger.Tuning); challenger.beats(best) {
				best = challenger
			}
		case !c.exhausted(best) && (draws < enoughDraws || c.paysToDouble(best, 1)):
			if draws >= fairDraws || len(tried) > 1 {
				foresee(best)
			}
			factor, price := 2, best.price()
			if draws >= enoughDraws && c.paysToDouble(best, 2) {
				factor = 4 // which saves an assessment
			}
			if err := c.lengthen(ctx, best, factor); err != nil {
				return nil, err
			}
			if draws < fairDraws || best.price() > 2*price {
				tried = []recipe.Tuning{best.Tuning}
			}
		default:
			return best, nil
		}
	}
}

// challenge runs a trial as dear as the holder's, from where its chains are.
func (c *chooser) challenge(ctx context.Context, holder *Trial, tuning recipe.Tuning) (t *Trial, err error) {
	if tuning.Mover == recipe.Walk {
		if tuning, err = Steer(ctx, c.Study, holder.Recipe, pilot.WalkSteering(c.Dim(), 0), holder.ends()); err != nil {
			return nil, err
		}
	}
	t, err = c.try(ctx, tuning, holder.ends(), holder.Tally.Evaluations)
	if err == nil && t.Mover == holder.Mover && t.Path == holder.Path && holder.Tally.Divergences == 0 && holder.rate() > fine {
		t.twin = &twin{holder.Assessment, holder.Steps}
		t.assess(t.Assessment)
	}
	return t, err
}

// Steer returns the move at which chains from the given points reach a goal.
func Steer(ctx context.Context, st *pilot.Study, r recipe.Recipe, steering pilot.Steering, starts pilot.Rows) (recipe.Tuning, error) {
	const rounds = 60
	spaces, mixture, err := r.Spaces()
	if err != nil {
		return recipe.Tuning{}, err
	}
	steps, err := pilot.Each(ctx, st, "step", pilot.Chains, func(s *pilot.Scout, i int) (logStep float64, err error) {
		own, space := steering, spaces[mixture.Nearest(starts[i])]
		point, err := s.At(space, starts[i])
		for round := 0; round < rounds && err == nil; round++ {
			if err = own.Advance(s, space, point, own.Stride(st.Dim())); round >= rounds/2 {
				logStep += math.Log(own.Now()) / (rounds / 2)
			}
		}
		return logStep, err
	})
	var logStep float64
	for _, step := range steps {
		logStep += step / pilot.Chains
	}
	return steering.With(math.Exp(logStep)), err
}
