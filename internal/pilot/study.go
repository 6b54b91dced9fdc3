// Package pilot holds what the stages of the pilot share: the target, the budget, and
// ways to evaluate the one and spend the other. The stages are the packages below it:
//
//	explore  Where is the mass?
//	shape    What makes it look standard normal?
//	audit    Is that picture true where the chains have not been?
//	choose   Which kernel gives the cheapest effective draw?
//	size     How little is enough?
//
// Each takes a value and returns one. None of their draws enters an estimate.
package pilot

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/kernel"
)

// Chains is fixed so that the plan does not depend on the number of workers.
const Chains = 4

// MaxDense is the highest dimension at which a frame is dense. Above it the
// eigendecompositions would outweigh the rest of the pilot.
const MaxDense = 200

// Study is one run of the pilot.
type Study struct {
	// Target is in the coordinates of the model's chart, if one is used.
	Target kernel.Target

	// Gradient is Target, or nil if that has no gradient or is noisy.
	Gradient kernel.GradientTarget

	// Smooth is true if the density is declared to have no jump or wall.
	Smooth bool

	Seed      uint64
	Workers   int
	Precision float64
	Budget

	batches int
}

// Dim returns the dimension.
func (st *Study) Dim() int { return st.Target.Dim() }

// Name returns the name of coordinate i.
func (st *Study) Name(i int) string {
	if names := optional.Of(st.Target).Coordinates(); i < len(names) {
		return names[i]
	}
	return fmt.Sprintf("x[%d]", i)
}

// Batch returns n jobs with random streams that no other part of the run has.
func (st *Study) Batch(purpose string, n int) replica.Batch {
	st.batches++
	return replica.Batch{Seed: st.Seed, Purpose: "pilot " + purpose, Round: st.batches, N: n, Workers: st.Workers}
}

// Each runs n jobs in parallel, each with a scout of its own.
func Each[T any](ctx context.Context, st *Study, purpose string, n int, job func(s *Scout, i int) (T, error)) ([]T, error) {
	return replica.Collect(ctx, st.Batch(purpose, n), func(ctx context.Context, i int, rng *rand.Rand) (T, error) {
		s := newScout(ctx, st, rng)
		defer s.settle()
		result, err := job(s, i)
		return result, cmp.Or(ctx.Err(), err) // a cancelled scout sees zero density everywhere
	})
}

// Alone runs one job on the caller's goroutine.
func Alone[T any](ctx context.Context, st *Study, purpose string, job func(s *Scout) (T, error)) (T, error) {
	s := newScout(ctx, st, st.Batch(purpose, 1).Stream(0))
	defer s.settle()
	result, err := job(s)
	return result, cmp.Or(ctx.Err(), err)
}
