package cut

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// second is the tuned second module.
type second struct {
	build       func(params []float64) (kernel.Target, error)
	dim, params int
	limit       int

	// plan is for a target that looks like the reference. loose lets chains start at any
	// height, since the constant in a density may depend on the first module.
	plan, loose *tune.Plan
	reference   *reference // nil to leave targets as they are

	names []string // of the quantities
	test  func(dst, params []float64)
}

func (p *pilot) second(ctx context.Context, m Model, f *first) (second, error) {
	target, err := m.Second(slices.Clone(f.typical))
	if err != nil {
		return second{}, fmt.Errorf("given %s: %w", show.Point(f.typical), err)
	}
	module, err := m.Prepare(target, nil)
	if err != nil {
		return second{}, err
	}
	plan, err := p.tune(ctx, module)
	if err != nil {
		return second{}, err
	}
	own := module.Settings.Test.Names
	s := second{
		build: m.Second, dim: target.Dim(), params: len(own), limit: module.Settings.Limit,
		plan: plan, loose: new(*plan), names: slices.Clone(m.Test.Names), test: m.Test.Eval,
	}
	s.loose.Modes = slices.Clone(plan.Modes)
	for i := range s.loose.Modes {
		s.loose.Modes[i].MinStart = math.Inf(-1)
	}
	if s.test == nil {
		s.names, s.test = join(f.names, own), func(dst, params []float64) { copy(dst, params) }
	}
	if m.Extend != nil {
		test, err := m.Extend(estimator.Function[[]float64]{Names: s.names, Eval: s.test})
		if err != nil {
			return s, err
		}
		s.names, s.test = test.Names, test.Eval
	}
	if _, noisy := target.(kernel.NoisyTarget); noisy {
		return s, nil
	}
	chain, err := plan.Kernel(target)
	if err != nil {
		return s, err
	}
	rows, err := p.sample(ctx, chain, plan.Design.K, estimator.Coordinates(s.dim))
	if err != nil {
		return s, err
	}
	var evaluations int64
	s.reference, evaluations = newReference(target, rows)
	p.findings.Evaluations += evaluations
	return s, nil
}

// join returns the names of both modules, told apart if they need to be.
func join(first, second []string) []string {
	names := slices.Concat(first, second)
	if slices.ContainsFunc(second, func(name string) bool { return slices.Contains(first, name) }) {
		for i := range names {
			if i < len(first) {
				names[i] = "first." + names[i]
			} else {
				names[i] = "second." + names[i]
			}
		}
	}
	return names
}

// given returns the module's target and test function for the first's parameters.
func (s second) given(params []float64) (c conditional, err error) {
	all := slices.Concat(params, make([]float64, s.params))
	given, own := all[:len(params)], all[len(params):]
	target, err := s.build(params)
	switch {
	case err != nil:
		return c, fmt.Errorf("given %s: %w", show.Point(given), err)
	case is.Nil(target) || target.Dim() != s.dim:
		return c, invalid.Errorf("given %s, the target is nil or does not have the dimension %d", show.Point(given), s.dim)
	}
	constrain := optional.Of(target).Constrain
	if constrain == nil {
		constrain = func(dst, x []float64) { copy(dst, x) }
	}
	plan, position := s.loose, (*kernel.Point).X
	if s.reference != nil {
		var a *alignment
		if a, c.Evaluations = s.reference.align(target); a != nil {
			plan, target = s.plan, a.density()
			position = func(p *kernel.Point) []float64 {
				a.point(a.x, p.X())
				return a.x
			}
		}
	}
	c.Eval = func(dst []float64, p *kernel.Point) {
		constrain(own, position(p))
		s.test(dst, all)
	}
	c.Kernel, err = plan.Kernel(target)
	return c, err
}
