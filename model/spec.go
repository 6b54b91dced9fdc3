package model

import (
	"errors"
	"slices"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// maxDifferenced is the largest dimension at which a model with no gradient
// gets one by default. Each costs 2·dim + 1 evaluations.
const maxDifferenced = 30

// A Spec gives a model its density as Go code, in place of statements.
// Set LogProb, LogProbGrad or both. They
// must be deterministic and safe for concurrent use.
type Spec struct {
	// LogProb returns the log density of the parameters on their own scale, up
	// to a constant and with no Jacobian.
	LogProb func(p Values) float64
	// LogProbGrad returns the same, with the same constant, and adds its
	// derivatives to g.
	LogProbGrad func(g Gradient, p Values) float64

	// Differences says whether a model without LogProbGrad gets a gradient by
	// finite differences.
	Differences Differences
	// Smooth declares that the density is positive and differentiable wherever
	// the constraints hold. With LogProbGrad, that allows control variates.
	Smooth bool
	// Report lists the parameters and derived quantities to report, in order.
	// The default is every parameter and then every derived quantity.
	Report []string
	// Scratch is the length of the slice that [Values.Scratch] returns.
	Scratch int
}

// Differences says when to take a gradient by finite differences. Its error
// cannot bias the estimates, since the Metropolis step uses the density itself.
type Differences int

// The choices of [Spec.Differences].
const (
	DifferencesAuto   Differences = iota // up to 30 unconstrained coordinates
	DifferencesAlways                    // at any size
	DifferencesNever                     // the target has no gradient
)

// Build returns the target for the declarations so far, or all that is wrong
// with them. The error matches umcmc.ErrInvalid.
func (b *Builder) Build(spec Spec) (Target, error) {
	switch {
	case len(b.errs) > 0:
		return nil, errors.Join(b.errs...)
	case len(b.params) == 0:
		return nil, invalid.Errorf("no parameters are declared")
	case b.needsCompile():
		return nil, invalid.Errorf("a model with statements, Define, Between or a matrix is built by Compile, not Build")
	case spec.LogProb == nil && spec.LogProbGrad == nil:
		return nil, invalid.Errorf("Spec needs LogProb or LogProbGrad")
	case spec.Differences < DifferencesAuto || spec.Differences > DifferencesNever:
		return nil, invalid.Errorf("Spec.Differences is %d, which is none of its choices", spec.Differences)
	case spec.Scratch < 0 || spec.Scratch > 100*maxValues:
		return nil, invalid.Errorf("Spec.Scratch is %d, and must be from 0 to %d", spec.Scratch, 100*maxValues)
	}
	t := &target{owner: b, params: slices.Clone(b.params), size: b.size, dim: b.dim, spec: spec}
	if err := t.chooseReported(b.derived); err != nil {
		return nil, err
	}
	switch {
	case spec.LogProbGrad != nil:
		return exact{t}, nil
	case spec.Differences == DifferencesAlways || spec.Differences == DifferencesAuto && t.dim <= maxDifferenced:
		t.differenced = true
		return differenced{target: t}, nil
	}
	return t, nil
}

// Values holds the parameters at one point. It is valid only during the call
// that it is passed to.
type Values struct{ w *workspace }

// At returns the value of a scalar.
func (p Values) At(s Scalar) float64 {
	p.w.mustOwn(s.owner, s.bank, s.index)
	return p.w.banks[s.bank][s.index]
}

// Slice returns the values of a vector. They must not be changed.
func (p Values) Slice(v Vector) []float64 {
	p.w.mustOwn(v.owner, v.bank, v.from)
	return p.w.banks[v.bank][v.from:v.to:v.to]
}

// Scratch returns [Spec.Scratch] numbers of working space that no other
// goroutine is using. They hold whatever was last written there.
func (p Values) Scratch() []float64 { return p.w.scratch }

// A Gradient collects the derivatives of the log density with respect to the
// parameters, on their own scale. It starts at zero.
type Gradient struct{ w *workspace }

// Add adds d to the derivative for a scalar.
func (g Gradient) Add(s Scalar, d float64) {
	g.w.mustOwn(s.owner, s.bank, s.index)
	g.w.slopes[s.bank][s.index] += d
}

// Slice returns the derivatives for a vector, to be written or added to. Treat
// the elements as free, even those of a simplex.
func (g Gradient) Slice(v Vector) []float64 {
	g.w.mustOwn(v.owner, v.bank, v.from)
	return g.w.slopes[v.bank][v.from:v.to:v.to]
}
