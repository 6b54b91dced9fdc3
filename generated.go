package umcmc

import (
	"context"
	"math"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/incidental"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// A Stan program may generate thousands of quantities, some of them rare events that no run of
// a fair length pins down. Those that nobody asked for by name are incidental: the pilot does not
// see them, and they join its plan afterwards. They get no control variates, since no audit
// vouches for any.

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
		_, found := slices.BinarySearch(g.Incidental, c)
		if !found {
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
	if d.Needs != nil {
		d.Needs = scatter(d.Needs, essential, len(d.Names))
	}
	if d.Variates != nil {
		d.Variates.Variates = scatter(d.Variates.Variates, essential, len(d.Names))
	}
	job, err := plan.Job(p.target, p.test, o.Seed)
	if err != nil {
		return nil, err
	}
	evaluations, err := incidental.Locate(ctx, d, job, p.target, p.workers)
	plan.Pilot.Evaluations += evaluations
	return plan, err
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
