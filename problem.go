package umcmc

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

// problem is a target with what is to be estimated.
type problem struct {
	target   Target
	params   estimator.Function[*kernel.Point]
	test     estimator.Function[*kernel.Point]
	init     []float64
	workers  int
	model    []string
	warnings []diagnostics.Warning
}

func prepare(target Target, o Options) (p *problem, err error) {
	if err := cmp.Or(o.check(), vec.Check()); err != nil {
		return nil, err
	}
	err = replica.Guard(func() (err error) {
		p, err = newProblem(asStored(target, o), o)
		return err
	})
	return p, err
}

func newProblem(target Target, o Options) (*problem, error) {
	if _, err := kernel.NewSpace(target, kernel.SpaceSettings{}); err != nil {
		return nil, err
	}
	if err := checkEvidence(target, o); err != nil {
		return nil, err
	}
	methods := optional.Of(target)
	p := &problem{target: target, init: o.Init, workers: o.Workers, model: methods.Describe()}
	var err error
	if p.params, err = parameters(target.Dim(), methods); err != nil {
		return nil, err
	}
	if p.test, err = compose(o.Test, p.params); err != nil {
		return nil, err
	}
	var lines []string
	if p.test, lines, err = derive(p.test, o.Derive); err != nil {
		return nil, err
	}
	p.model = slices.Concat(p.model, lines)
	if methods.Unconstrain != nil && o.Init != nil {
		p.init = make([]float64, target.Dim())
		if err := methods.Unconstrain(p.init, slices.Clone(o.Init)); err != nil {
			return nil, invalid.Errorf("Init: %w", err)
		}
	}
	if t, ok := target.(Warner); ok {
		p.warnings = slices.Clone(t.Warnings())
	}
	if reason := methods.Serial(); reason != "" {
		p.workers = 1
		p.warnings = append(p.warnings, warning.OneWorker(reason))
	}
	return p, nil
}

// parameters returns the target's reported parameters as a function of the state.
func parameters(dim int, methods optional.Methods) (estimator.Function[*kernel.Point], error) {
	f := estimator.Coordinates(dim)
	if methods.Names != nil {
		f.Names = slices.Clone(methods.Names())
	}
	if methods.Constrain != nil {
		f.Eval = func(dst []float64, p *kernel.Point) { methods.Constrain(dst, p.X()) }
	} else if len(f.Names) != dim {
		return f, invalid.Errorf("the target has %d names for its %d coordinates", len(f.Names), dim)
	}
	return f, nil
}

// compose returns test as a function of the state, or params if there is no test.
func compose(test estimator.Function[[]float64], params estimator.Function[*kernel.Point]) (estimator.Function[*kernel.Point], error) {
	if test.Eval == nil && test.Names == nil {
		return params, nil
	}
	if test.Eval == nil || len(test.Names) == 0 {
		return params, invalid.Errorf("the test function needs both Names and Eval")
	}
	scratch := sync.Pool{New: func() any { return new(make([]float64, len(params.Names))) }}
	return estimator.Function[*kernel.Point]{
		Names: slices.Clone(test.Names),
		Eval: func(dst []float64, p *kernel.Point) {
			values := scratch.Get().(*[]float64)
			params.Eval(*values, p)
			test.Eval(dst, *values)
			scratch.Put(values)
		},
	}, nil
}

// manifest runs the pilot, unless o has a plan, and estimates the evidence if o asks for it.
func (p *problem) manifest(ctx context.Context, o Options) (m *folder.Manifest, err error) {
	m = &folder.Manifest{Seed: o.Seed, Model: p.model, Warnings: p.warnings, Plan: o.Plan}
	if m.Plan == nil {
		if m.Plan, err = p.pilot(ctx, o); err != nil {
			return m, err
		}
	}
	return m, p.addEvidence(ctx, m, o)
}

func (p *problem) pilot(ctx context.Context, o Options) (*tune.Plan, error) {
	plan, err := p.tunePlan(ctx, o, tune.Settings{
		Seed: o.Seed, Workers: p.workers, Init: slices.Clone(p.init), Test: p.test,
		Precision: o.Precision, Overrides: o.Tuning, Progress: o.PilotProgress, Notice: o.Notice,
	})
	if err != nil {
		return nil, err
	}
	plan.Design.SkipNonFinite = optional.Of(p.target).SkipNonFinite() || len(o.Derive) > 0
	if o.Test.Eval == nil {
		plan.Design.Bounded = optional.Bounded(p.target, p.params.Names)
	}
	return plan, checkBounds(ctx, p.target, plan, o.Seed)
}
