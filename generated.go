package umcmc

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/run/replica"
	"github.com/umcmc/umcmc/internal/target/optional"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// A Stan program may generate thousands of quantities, some of them rare events that no run of
// a fair length pins down. Those that nobody asked for by name are incidental: the pilot does not
// see them, and they join its plan afterwards. They get no control variates, since no audit
// vouches for any.

// locatingStarts place the grid of an incidental quantity, for which a rough spread will do.
const locatingStarts = 64

// generated returns what the target generates, or nil.
func (p *problem) generated() *optional.Generated {
	g := optional.GeneratedBy(p.target)
	if g == nil || !slices.Equal(g.Names, p.params.Names) {
		return nil
	}
	return g
}

// job returns the job of a plan.
func (p *problem) job(plan *tune.Plan, o Options) (*estimator.Job[*kernel.Point], error) {
	job, err := plan.Job(p.target, p.test, o.Seed)
	g := p.generated()
	if err != nil || g == nil {
		return job, err
	}
	job.Explain = func(values []float64, state *kernel.Point) error {
		// Asking costs a second call, so it is done only if the values look like a failure.
		var failed bool
		if o.Test.Eval != nil {
			failed = slices.ContainsFunc(values, math.IsNaN)
		} else {
			failed = !slices.ContainsFunc(g.Places, func(c int) bool { return !math.IsNaN(values[c]) })
		}
		if !failed {
			return nil
		}
		return g.Failure(state.X())
	}
	return job, nil
}

// tunePlan runs the pilot for all quantities but the incidental ones, and then adds those.
func (p *problem) tunePlan(ctx context.Context, o Options, s tune.Settings) (*tune.Plan, error) {
	g := p.generated()
	if g == nil || g.Incidental == nil || o.Test.Eval != nil || len(g.Incidental) == len(p.test.Names) {
		return tune.Pilot(ctx, p.target, s)
	}
	var essential []int
	for c := range p.test.Names {
		if _, incidental := slices.BinarySearch(g.Incidental, c); !incidental {
			essential = append(essential, c)
		}
	}
	whole := p.test
	if len(o.Derive) == 0 { // a derived quantity may use any other
		whole.Eval = func(dst []float64, state *kernel.Point) { g.Essential(dst, state.X()) }
	}
	s.Test = components(whole, essential)
	plan, err := tune.Pilot(ctx, p.target, s)
	if err != nil {
		return nil, err
	}
	d := &plan.Design
	d.Names, d.Incidental = slices.Clone(p.test.Names), slices.Clone(g.Incidental)
	d.Center, d.Spread = scatter(d.Center, essential, len(d.Names)), scatter(d.Spread, essential, len(d.Names))
	if d.Variates != nil {
		d.Variates.Variates = scatter(d.Variates.Variates, essential, len(d.Names))
	}
	return plan, p.locateIncidental(ctx, plan, o.Seed)
}

// components returns the chosen components of f.
func components(f estimator.Function[*kernel.Point], chosen []int) (some estimator.Function[*kernel.Point]) {
	for _, c := range chosen {
		some.Names = append(some.Names, f.Names[c])
	}
	scratch := sync.Pool{New: func() any { return new(make([]float64, len(f.Names))) }}
	some.Eval = func(dst []float64, state *kernel.Point) {
		values := scratch.Get().(*[]float64)
		f.Eval(*values, state)
		for i, c := range chosen {
			dst[i] = (*values)[c]
		}
		scratch.Put(values)
	}
	return some
}

// scatter returns n values: the given ones in their places, and zeros.
func scatter[T any](values []T, places []int, n int) []T {
	all := make([]T, n)
	for i, c := range places {
		all[c] = values[i]
	}
	return all
}

// locateIncidental sets the center and the spread of the incidental quantities, from starts
// of the plan's kernel.
func (p *problem) locateIncidental(ctx context.Context, plan *tune.Plan, seed uint64) error {
	job, err := plan.Job(p.target, p.test, seed)
	if err != nil {
		return err
	}
	type draw struct {
		values      []float64
		evaluations int64
	}
	batch := replica.Batch{Seed: seed, Purpose: "incidental start", N: locatingStarts, Workers: p.workers}
	draws, err := replica.Collect(ctx, batch, func(ctx context.Context, _ int, rng *rand.Rand) (draw, error) {
		start, err := job.Kernel.Start(rng)
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return draw{}, err
		}
		values := make([]float64, len(p.test.Names))
		p.test.Eval(values, start)
		return draw{values, start.Tally().Evaluations}, nil
	})
	if err != nil {
		return err
	}
	for _, d := range draws {
		plan.Pilot.Evaluations += d.evaluations
	}
	for _, c := range plan.Design.Incidental {
		var column []float64
		for _, d := range draws {
			if is.Finite(d.values[c] * d.values[c]) {
				column = append(column, d.values[c])
			}
		}
		plan.Design.Center[c], plan.Design.Spread[c] = locate(column)
	}
	return nil
}

// locate sorts values, and returns their center and spread. Those of a constant have no spread.
func locate(values []float64) (center, spread float64) {
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	width := values[len(values)-1] - values[0]
	if width == 0 {
		return values[0], 0
	}
	center, spread = grid.Locate(values)
	// In units of a far smaller spread, the largest values could not be squared.
	return center, max(spread, 1e-30*width)
}
