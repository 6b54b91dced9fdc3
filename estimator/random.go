package estimator

import (
	"cmp"
	"context"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Conditional is the target that a replica has drawn, with its test function.
type Conditional[S any] struct {
	Kernel kernel.Kernel[S]

	// Eval is as in Function. It may depend on what was drawn.
	Eval func(dst []float64, state S)

	// Evaluations counts the calls of a density that it took to make the kernel.
	Evaluations int64
}

// RandomTarget is a family of targets π_λ, with a distribution of λ. [Drawn] and
// [Chained] make one.
type RandomTarget[S any] struct {
	// each visits targets whose weights add up to 1, and whose weighted sum has the
	// expectation of one exact draw. It returns the work that drawing them took.
	each func(ctx context.Context, rng *rand.Rand, visit func(c Conditional[S], weight int) error) (lagged.Outcome, error)
}

// Drawn returns the random target for a λ that can be drawn exactly. draw must be safe
// for concurrent use, and take its random numbers from rng alone.
func Drawn[S any](draw func(rng *rand.Rand) (Conditional[S], error)) *RandomTarget[S] {
	return &RandomTarget[S]{func(_ context.Context, rng *rand.Rand, visit func(Conditional[S], int) error) (lagged.Outcome, error) {
		if draw == nil {
			return lagged.Outcome{}, invalid.Errorf("the function that draws the target is nil")
		}
		c, err := draw(rng)
		if err != nil {
			return lagged.Outcome{}, err
		}
		return lagged.Outcome{}, visit(c, 1)
	}}
}

// Chained returns the random target for a λ that needs MCMC: it is the state of the
// kernel first, under that kernel's target. Of s it uses K, Lag and Limit, as
// tune.Lengths chooses them for first.
//
// A replica runs a pair of first with m = k. Its signed measure is the state at time
// k, plus a difference of two states for each lag by which the pair met too late, and
// given is called on each of these. So there is no bias, whatever K is. The state stays
// as it is for as long as the Conditional is used. given must be safe for concurrent use.
func Chained[A, S any](first kernel.Kernel[A], s Settings, given func(state A) (Conditional[S], error)) *RandomTarget[S] {
	lengths := lagged.Settings{K: s.K, M: s.K, Lag: cmp.Or(s.Lag, 1), Limit: s.Limit}
	return &RandomTarget[S]{func(ctx context.Context, rng *rand.Rand, visit func(Conditional[S], int) error) (lagged.Outcome, error) {
		if given == nil {
			return lagged.Outcome{}, invalid.Errorf("the function that gives the target is nil")
		}
		var failed error
		atom := func(_ lagged.Chain, state A, weight int) {
			if failed != nil {
				return
			}
			var c Conditional[S]
			if c, failed = given(state); failed == nil {
				failed = visit(c, weight)
			}
		}
		outcome, err := lagged.Run(ctx, first, lengths, lagged.Visitor[A]{Atom: atom}, rng)
		return outcome, cmp.Or(failed, err)
	}}
}

// RunRandom is [Run] with a target that each replica draws for itself. It estimates the
// double integral E_λ[ E_{π_λ}[h] ] without bias, which an average of ordinary MCMC runs
// cannot. names are those of the components of each Conditional's Eval.
//
// The standard deviations and quantiles are those of the mixture of the π_λ. K, Lag and
// M serve every target, so choose them for the slowest. The meeting times are those of
// the pairs on the π_λ, and the costs include the drawing.
func RunRandom[S any](ctx context.Context, target *RandomTarget[S], names []string, s Settings) (*Result, error) {
	if target == nil {
		return nil, invalid.Errorf("the random target is nil")
	}
	return run(ctx, Job[S]{Random: target, Test: Function[S]{Names: names}}, s)
}

// eachTarget visits the targets of one replica, which for most jobs is the kernel's.
func (j *Job[S]) eachTarget(ctx context.Context, rng *rand.Rand, visit func(c Conditional[S], weight int) error) (lagged.Outcome, error) {
	if j.Random == nil {
		return lagged.Outcome{}, visit(Conditional[S]{Kernel: j.Kernel, Eval: j.Test.Eval}, 1)
	}
	if j.Random.each == nil {
		return lagged.Outcome{}, invalid.Errorf("the random target is empty; make it with Drawn or Chained")
	}
	return j.Random.each(ctx, rng, func(c Conditional[S], weight int) error {
		if is.Nil(c.Kernel) || c.Eval == nil {
			return invalid.Errorf("the target that was drawn needs both Kernel and Eval")
		}
		return visit(c, weight)
	})
}

// randomReplica adds up the pairs on all of a replica's targets, as one signed measure.
func (j *Job[S]) randomReplica(ctx context.Context, i int, rng *rand.Rand) (*Replica, error) {
	own := *j
	if len(j.Keep.Names) > 0 && j.Keep.Eval == nil {
		own.Keep.Eval = func(dst []float64, state S) { own.Test.Eval(dst, state) }
	}
	sum := newSummer(&own)
	var total lagged.Outcome
	drawing, err := j.eachTarget(ctx, rng, func(c Conditional[S], sign int) error {
		own.Test.Eval = c.Eval
		sum.forget()
		atom := func(chain lagged.Chain, state S, weight int) { sum.visit(chain, state, sign*weight) }
		pair, err := lagged.Run(ctx, c.Kernel, j.Design.Settings, lagged.Visitor[S]{Atom: atom}, rng)
		total.Meeting, total.Cost = max(total.Meeting, pair.Meeting), total.Cost+pair.Cost
		total.Tally.Add(pair.Tally)
		total.Tally.Evaluations += c.Evaluations
		return err
	})
	if err != nil {
		return nil, err
	}
	total.Cost += drawing.Cost
	total.Tally.Add(drawing.Tally)
	return sum.finish(i, total)
}

// forget makes the next state of each chain a new atom, however few moves it has made.
func (s *summer[S]) forget() {
	for c := range s.held {
		s.held[c].moves = -1
	}
}
