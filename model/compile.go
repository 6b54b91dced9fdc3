package model

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// Compile returns the target whose log density is the sum of the statements so far, or all that
// is wrong with them. The error matches umcmc.ErrInvalid.
//
// The target reports the named parameters and derived quantities, in order, or with no names
// all of them. It has an exact gradient, as a kernel.GradientTarget.
//
// It is also a umcmc.NormalizedTarget: Normalized returns nil if LogProb is the log of the
// likelihood times a proper prior, with all constants and Jacobians, and otherwise says why not.
func (b *Builder) Compile(report ...string) (Target, error) {
	switch {
	case len(b.errs) > 0:
		return nil, errors.Join(b.errs...)
	case len(b.params) == 0:
		return nil, invalid.Errorf("no parameters are declared")
	case len(b.statements) == 0:
		return nil, invalid.Errorf("the model has no statement, such as Prior or Observe")
	}
	t := &compiled{
		target:     &target{owner: b, params: slices.Clone(b.params), size: b.size, dim: b.dim, spec: Spec{Report: report}},
		statements: slices.Clone(b.statements),
	}
	if _, err := t.priors(); err != nil {
		return nil, err
	}
	if err := t.chooseReported(b.derived); err != nil {
		return nil, err
	}
	jacobian := ad.Number(0)
	for _, p := range t.params {
		jacobian = ad.Add(jacobian, p.jacobian)
	}
	total := jacobian
	for _, s := range t.statements {
		total = ad.Add(total, s.total)
	}
	t.smooth = !total.Rough
	if err := t.density.compile(t.dim, total, jacobian).Verify(); err != nil {
		return nil, invalid.Errorf("%w", err)
	}

	var outputs []*ad.Node
	for _, r := range t.reported {
		if t.needsValues = t.needsValues || r.value == nil; r.value != nil {
			outputs = append(outputs, r.value)
		}
	}
	if t.needsValues {
		outputs = append(outputs, t.all(plain))
	}
	if t.needsValues && t.usesGaps() {
		outputs = append(outputs, t.all(logAbove), t.all(logBelow))
	}
	t.report.compile(t.dim, outputs...)
	return t, nil
}

// compiled is a target whose density is made of statements.
type compiled struct {
	*target
	statements      []statement
	smooth          bool
	density, report frames
	needsValues     bool // for a function of Derive
}

// frames lends each goroutine the memory for a program.
type frames struct{ sync.Pool }

func (f *frames) compile(dim int, outputs ...*ad.Node) *ad.Program {
	program := ad.Compile(dim, outputs...)
	f.New = func() any { return program.NewFrame() }
	return program
}

// run returns a frame that has run at x. Put it back.
func (f *frames) run(x []float64) *ad.Frame {
	frame := f.Get().(*ad.Frame)
	frame.Run(x)
	return frame
}

// evaluate returns the values of nodes at x. It is slow, and serves errors and starts.
func evaluate(x []float64, nodes ...*ad.Node) *ad.Frame {
	frame := ad.Compile(len(x), nodes...).NewFrame()
	frame.Run(x)
	return frame
}

// all returns a bank of the values of all the parameters.
func (t *compiled) all(k bank) *ad.Node {
	values := make([]*ad.Node, len(t.params))
	for i, p := range t.params {
		values[i] = p.inBank(k)
	}
	return ad.Concat(ad.VectorShape(t.size), values...)
}

func (t *compiled) Smooth() bool { return t.smooth }

func (t *compiled) LogProb(x []float64) float64 {
	if len(x) != t.dim {
		return math.NaN()
	}
	frame := t.density.run(x)
	lp := t.logProbIn(frame, x)
	t.density.Put(frame)
	return lp
}

func (t *compiled) LogProbGrad(grad, x []float64) float64 {
	if len(x) != t.dim || len(grad) != t.dim {
		return math.NaN()
	}
	frame := t.density.Get().(*ad.Frame)
	frame.Gradient(grad, x)
	lp := t.logProbIn(frame, x)
	t.density.Put(frame)
	return lp
}

func (t *compiled) logProbIn(frame *ad.Frame, x []float64) float64 {
	lp := frame.Output(0)[0]
	// A smooth density is finite everywhere, so anything else is an overflow. A Jacobian of 0
	// marks bounds that have crossed.
	if !is.Finite(lp) && (t.smooth || math.IsInf(frame.Output(1)[0], -1) || !is.AllFinite(x)) {
		return math.Inf(-1)
	}
	return lp
}

func (t *compiled) Constrain(dst, x []float64) {
	if len(x) != t.dim || len(dst) != len(t.names) {
		fillNaN(dst)
		return
	}
	frame := t.report.run(x)
	defer t.report.Put(frame)
	next, rest := 0, dst
	for i := range t.reported {
		r := &t.reported[i]
		if r.value != nil {
			copy(rest, frame.Output(next))
			next++
		}
		rest = rest[r.n:]
	}
	if !t.needsValues {
		return
	}
	w := t.borrow()
	defer t.pool.Put(w)
	for k, values := range &w.banks {
		if values != nil {
			copy(values, frame.Output(next+k))
		}
	}
	for _, r := range t.reported {
		if r.value == nil {
			r.write(dst, w)
		}
		dst = dst[r.n:]
	}
}

func (t *compiled) Explain(x []float64) error {
	if len(x) != t.dim {
		return t.wrongLength(x)
	}
	if is.Finite(t.LogProb(x)) {
		return nil
	}
	var terms []statement
	for _, p := range t.params {
		terms = append(terms, statement{label: "the bounds of " + p.name, total: p.jacobian})
	}
	terms = append(terms, t.statements...)
	nodes := []*ad.Node{t.all(plain)}
	for _, s := range terms {
		nodes = append(nodes, s.total)
	}
	frame := evaluate(x, nodes...)
	point := t.show(frame.Output(0))
	for i, s := range terms {
		if lp := frame.Output(i + 1)[0]; math.IsNaN(lp) {
			return fmt.Errorf("%s: %s, at %s", s.label, ad.Blame(s.total, x), point)
		} else if !is.Finite(lp) {
			return fmt.Errorf("%s: the log density is %v at %s", s.label, lp, point)
		}
	}
	return fmt.Errorf("the log density overflows at %s", point)
}

func (t *compiled) Describe() []string {
	return []string{"parameters: " + t.summary(), "gradient: automatic"}
}
