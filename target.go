package umcmc

import (
	"slices"
	"sync"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// Target is a density on real vectors, safe for concurrent use. gonum's distmv
// distributions are targets, except Dirichlet, whose simplex has no volume: for that, use
// package model. Estimate also uses these methods where it finds them:
//
//	// Writes the gradient of the log density, and returns the log density.
//	LogProbGrad(grad, x []float64) float64
//
//	// Names the parameters that are reported. Without Constrain they are x itself.
//	Names() []string
//	// Writes the parameters at x, one for each name.
//	Constrain(dst, x []float64)
//	// Writes the x that has the given parameters, for Options.Init.
//	Unconstrain(x, params []float64) error
//	// Names the coordinates of x, for errors.
//	Coordinates() []string
//
//	// True if the density is smooth everywhere, which allows control variates.
//	Smooth() bool
//	// Says why the log density is NaN at x.
//	Explain(x []float64) error
//	// If not empty, the reason that only one worker may use the target.
//	Serial() string
//
//	// Lines of the form "key: value" for Result.Model.
//	Describe() []string
//	// Differs between data sets, so that Options.Dir can tell them apart.
//	Fingerprint() string
//	// Warnings about the model, for Result.Warnings.
//	Warnings() []diagnostics.Warning
type Target = kernel.Target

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

func newProblem(target Target, o Options) (*problem, error) {
	if _, err := kernel.NewSpace(target, kernel.SpaceSettings{}); err != nil {
		return nil, err
	}
	p := &problem{target: target, init: o.Init, workers: o.Workers}
	var err error
	if p.params, err = parameters(target); err != nil {
		return nil, err
	}
	if p.test, err = compose(o.Test, p.params); err != nil {
		return nil, err
	}
	if t, ok := target.(interface {
		Unconstrain(x, params []float64) error
	}); ok && o.Init != nil {
		p.init = make([]float64, target.Dim())
		if err := t.Unconstrain(p.init, slices.Clone(o.Init)); err != nil {
			return nil, invalid.Errorf("Init: %w", err)
		}
	}
	if t, ok := target.(interface{ Describe() []string }); ok {
		p.model = t.Describe()
	}
	if t, ok := target.(interface{ Warnings() []diagnostics.Warning }); ok {
		p.warnings = slices.Clone(t.Warnings())
	}
	if t, ok := target.(interface{ Serial() string }); ok && t.Serial() != "" {
		p.workers = 1
		p.warnings = append(p.warnings, diagnostics.Warning{Code: diagnostics.CodeOneWorker, Message: "Only one worker is used: " + t.Serial()})
	}
	return p, nil
}

// parameters returns the target's reported parameters as a function of the state.
func parameters(target Target) (estimator.Function[*kernel.Point], error) {
	f := estimator.Coordinates(target.Dim())
	named, hasNames := target.(interface{ Names() []string })
	if hasNames {
		f.Names = slices.Clone(named.Names())
	}
	if t, ok := target.(interface{ Constrain(dst, x []float64) }); ok {
		f.Eval = func(dst []float64, p *kernel.Point) { t.Constrain(dst, p.X()) }
	} else if len(f.Names) != target.Dim() {
		return f, invalid.Errorf("the target has %d names for its %d coordinates", len(f.Names), target.Dim())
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
