package estimator

import (
	"context"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Design is what all replicas of a run have in common. It is fixed before the
// first of them runs.
type Design struct {
	Seed uint64 `json:"seed"`
	lagged.Settings

	// Names are those of the test function.
	Names []string `json:"names"`

	// Center and Spread are a rough mean and standard deviation of each component.
	// They place the grid for quantiles, whose bins are Spread/32 wide at Center
	// and about 3% of their distance from it further out. A Spread of 0 means that
	// none is known.
	Center []float64 `json:"center"`
	Spread []float64 `json:"spread"`

	// Control has, for each component, the coefficients of the control variates
	// that are added to it. It may be nil, and so may each row.
	Control [][]float64 `json:"control,omitempty"`

	// Variates, if set, take the place of Control. A Job with no Control ignores them.
	Variates *Variates `json:"variates,omitempty"`

	// SkipNonFinite leaves a value that is NaN, infinite or too large to average out of
	// its component, where it would be an error. See Estimate.NonFinite.
	SkipNonFinite bool `json:"skip_non_finite,omitempty"`

	// Bounded lists, in increasing order, components that are known to have a finite
	// range, such as probabilities. See Estimate.Bounded.
	Bounded []int `json:"bounded,omitempty"`

	// Incidental lists, in increasing order, components that had no say in the size of the run.
	Incidental []int `json:"incidental,omitempty"`

	// Needs, if set, has for each component the iterations that all replicas together must average
	// to see the rare values that carry its variance, or 0. See Estimate.Rare.
	Needs []float64 `json:"needs,omitempty"`
}

func (d Design) check() error {
	n := len(d.Names)
	switch {
	case n == 0:
		return invalid.Errorf("the test function has no names; it needs one for each component")
	case len(d.Center) != n || len(d.Spread) != n || (d.Control != nil && len(d.Control) != n):
		return invalid.Errorf("the design has %d names but %d centers, %d spreads and %d rows of control coefficients",
			n, len(d.Center), len(d.Spread), len(d.Control))
	case d.Variates != nil && (d.Control != nil || len(d.Variates.Variates) != n):
		return invalid.Errorf("the design's control variates do not fit its %d names", n)
	case d.Needs != nil && len(d.Needs) != n:
		return invalid.Errorf("the design has %d needs for its %d names", len(d.Needs), n)
	case d.Lag < 1:
		return invalid.Errorf("the lag is %d; an estimate needs a lag of at least 1", d.Lag)
	}
	for c, name := range d.Names {
		if !is.Finite(d.Center[c]) || !is.Finite(d.Spread[c]) || d.Spread[c] < 0 {
			return invalid.Errorf("the design gives %s the center %v and the spread %v", name, d.Center[c], d.Spread[c])
		}
	}
	return d.Check()
}

// leastSDError returns the relative error that the pilot foresees for the sd of component c from so many
// replicas, or 0. A run that has missed the rare values would claim a smaller one.
func (d Design) leastSDError(replicas, c int) float64 {
	const atNeed = 0.035
	if d.Needs == nil {
		return 0
	}
	return min(1, atNeed*math.Sqrt(d.Needs[c]/float64(replicas)/float64(d.M-d.K+1)))
}

// unit returns the length that standardizes component c.
func (d Design) unit(c int) float64 {
	if d.Spread[c] > 1e-300 {
		return d.Spread[c]
	}
	// With no spread known, a tiny unit makes the grid logarithmic throughout.
	return 1e-9 * max(math.Abs(d.Center[c]), 1e-3)
}

// Job runs chosen replicas of a Design.
type Job[S any] struct {
	Design Design
	Kernel kernel.Kernel[S]

	// Test is the function whose expectation is wanted.
	Test Function[S]

	// Control, needed if the Design has coefficients for it, must have
	// expectation 0 under the target. With Design.Variates, it is their source.
	Control Function[S]

	// Keep, if set, is kept at every atom for Result.Expect. The JSON form of a
	// Replica leaves it out.
	Keep Function[S]

	// Random, if set, has each replica draw its own kernel and test function. Kernel
	// and Test.Eval are then not used, and a Keep with no Eval keeps the test function.
	Random *RandomTarget[S]

	// Explain, if set, is given the test function's values at every atom. It returns the error
	// that made some of them NaN, if there was one. See Result.Failure.
	Explain func(values []float64, state S) error

	// Draws, if its Count is positive, has replicas keep draws for Replica.Draws.
	Draws DrawTimes
}

func (j *Job[S]) check() error {
	switch {
	case j.Random == nil && j.Kernel == nil:
		return invalid.Errorf("the kernel is nil")
	case j.Random == nil && j.Test.Eval == nil:
		return invalid.Errorf("the test function has no Eval")
	case len(j.Test.Names) != len(j.Design.Names):
		return invalid.Errorf("the test function has %d components but the design has %d", len(j.Test.Names), len(j.Design.Names))
	}
	for _, row := range j.Design.Control {
		if row != nil && (j.Control.Eval == nil || len(row) != len(j.Control.Names)) {
			return invalid.Errorf("the design has %d control coefficients for %d control variates", len(row), len(j.Control.Names))
		}
	}
	if j.Design.Variates != nil && j.Control.Eval != nil {
		if err := j.Design.Variates.Check(len(j.Control.Names)); err != nil {
			return err
		}
	}
	return j.Design.check()
}

// Run runs the replicas with the given indices on workers goroutines (0 for
// GOMAXPROCS). It passes them to done in the order given, never concurrently, and
// stops at the first error.
func (j *Job[S]) Run(ctx context.Context, indices []int, workers int, done func(*Replica) error) error {
	if err := j.check(); err != nil {
		return err
	}
	batch := replica.Batch{
		Seed: j.Design.Seed, Purpose: "replica", Workers: workers,
		N: len(indices), Index: func(i int) int { return indices[i] },
	}
	one := j.replica
	if j.Random != nil {
		one = j.randomReplica
	}
	if j.Draws.Count > 0 {
		one = j.drawingReplica
	}
	return replica.Run(ctx, batch, one, func(_ int, r *Replica) error { return done(r) })
}

func (j *Job[S]) replica(ctx context.Context, i int, rng *rand.Rand) (*Replica, error) {
	sum := newSummer(j)
	outcome, err := lagged.Run(ctx, j.Kernel, j.Design.Settings, lagged.Visitor[S]{Atom: sum.visit}, rng)
	if err != nil {
		return nil, err
	}
	return sum.finish(i, outcome)
}
