package model

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// A Target is a built model, ready for umcmc.Estimate. It is safe for
// concurrent use, and an evaluation allocates nothing. Points x are
// unconstrained and have length Dim. Only this package implements it.
//
// If it has a gradient, exact or by finite differences, it is also a
// kernel.GradientTarget.
type Target interface {
	// Dim returns the number of unconstrained coordinates.
	Dim() int
	// LogProb returns the log density of x, with the Jacobian.
	LogProb(x []float64) float64
	// Names returns the names of the reported values.
	Names() []string
	// Constrain writes the reported values at x into dst, one for each name.
	Constrain(dst, x []float64)
	// Unconstrain sets x from the values of all the parameters, in the order of
	// their declaration and without derived quantities.
	Unconstrain(x, values []float64) error
	// Coordinates names the unconstrained coordinates, such as "log(tau)".
	Coordinates() []string
	// Smooth reports whether the density is positive and differentiable everywhere, with an
	// exact gradient. Compile works that out, and a Spec declares it.
	Smooth() bool
	// Explain says why the log density at x is not finite, or returns nil.
	Explain(x []float64) error
	// Describe returns "key: value" lines about the model.
	Describe() []string

	sealed()
}

// target is a Target with no gradient.
type target struct {
	owner       *Builder
	params      []param
	reported    []derived // a parameter has no fill
	names       []string
	size, dim   int
	spec        Spec
	differenced bool
	pool        sync.Pool
}

// A workspace is the memory of one evaluation.
type workspace struct {
	owner         *Builder
	values, grad  []float64           // on the parameters' scale
	banks, slopes [numBanks][]float64 // those, and the same for LogGaps
	exact         []bool              // whether each value has LogGaps
	links         []link
	x             []float64
	on            []float64 // the arguments of dependent bounds
	scratch       []float64
}

// mustOwn stops a mistake that would otherwise read the wrong parameter.
// Estimate turns the panic into an error.
func (w *workspace) mustOwn(owner *Builder, k bank, index int) {
	if owner != w.owner {
		panic("a Scalar or Vector was not declared by this model's Builder")
	}
	if k != plain && (index >= len(w.exact) || !w.exact[index]) {
		panic("LogGaps must be called before the model is built")
	}
}

func (w *workspace) clearSlopes() {
	for _, slopes := range &w.slopes {
		clear(slopes)
	}
}

func (t *target) borrow() *workspace {
	if w, ok := t.pool.Get().(*workspace); ok {
		return w
	}
	on := 0
	for _, p := range t.params {
		on = max(on, len(p.on))
	}
	w := &workspace{
		owner:   t.owner,
		values:  make([]float64, t.size),
		grad:    make([]float64, t.size),
		links:   make([]link, t.size),
		x:       make([]float64, t.dim),
		on:      make([]float64, on),
		scratch: make([]float64, t.spec.Scratch),
	}
	w.banks[plain], w.slopes[plain] = w.values, w.grad
	if !t.usesGaps() {
		return w
	}
	for k := logAbove; k < numBanks; k++ {
		w.banks[k], w.slopes[k] = make([]float64, t.size), make([]float64, t.size)
	}
	for _, p := range t.params {
		w.exact = append(w.exact, slices.Repeat([]bool{p.exact}, p.n)...)
	}
	return w
}

func (*target) sealed()           {}
func (t *target) Dim() int        { return t.dim }
func (t *target) Names() []string { return slices.Clone(t.names) }

func (t *target) Smooth() bool {
	return t.spec.Smooth && t.spec.LogProbGrad != nil && !slices.ContainsFunc(t.params, func(p param) bool { return p.dependent })
}

// forward sets the values from x. It stops at a parameter that falls outside
// its set, since later bounds may not be defined there, and returns it.
func (t *target) forward(w *workspace, x []float64) (logJ float64, outside *param) {
	for i := range t.params {
		p := &t.params[i]
		if logJ += p.forward(w, x); !is.Finite(logJ) {
			return logJ, p
		}
	}
	return logJ, nil
}

func (t *target) logProb(w *workspace, x []float64) float64 {
	logJ, outside := t.forward(w, x)
	switch {
	case outside != nil:
		return logJ
	case t.spec.LogProb != nil:
		return t.spec.LogProb(Values{w}) + logJ
	}
	w.clearSlopes()
	return t.spec.LogProbGrad(Gradient{w}, Values{w}) + logJ
}

func (t *target) LogProb(x []float64) float64 {
	if len(x) != t.dim {
		return math.NaN()
	}
	w := t.borrow()
	defer t.pool.Put(w)
	return t.logProb(w, x)
}

func fillNaN(dst []float64) {
	for i := range dst {
		dst[i] = math.NaN()
	}
}

func (t *target) Constrain(dst, x []float64) {
	if len(x) != t.dim || len(dst) != len(t.names) {
		fillNaN(dst)
		return
	}
	w := t.borrow()
	defer t.pool.Put(w)
	if _, outside := t.forward(w, x); outside != nil {
		fillNaN(dst)
		return
	}
	for _, r := range t.reported {
		if r.fill == nil {
			copy(dst[:r.n], w.values[r.from:])
		} else {
			r.write(dst, w)
		}
		dst = dst[r.n:]
	}
}

func (d derived) write(dst []float64, w *workspace) {
	clear(dst[:d.n])
	d.fill(dst[:d.n:d.n], Values{w})
}

func (t *target) Unconstrain(x, values []float64) error {
	if len(values) != t.size {
		return invalid.Errorf("got %d values for parameters that have %d: %s", len(values), t.size, t.summary())
	}
	if len(x) != t.dim {
		return t.wrongLength(x)
	}
	w := t.borrow()
	defer t.pool.Put(w)
	copy(w.values, values)
	for i := range t.params {
		if err := t.params[i].inverse(w.x, w); err != nil {
			return err
		}
	}
	copy(x, w.x)
	return nil
}

func (t *target) wrongLength(x []float64) error {
	return invalid.Errorf("the point has %d coordinates, not %d", len(x), t.dim)
}

func (t *target) Coordinates() []string {
	names := make([]string, 0, t.dim)
	for _, p := range t.params {
		for i := range p.dim() {
			names = append(names, p.coordinate(i))
		}
	}
	return names
}

func (t *target) Explain(x []float64) error {
	if len(x) != t.dim {
		return t.wrongLength(x)
	}
	w := t.borrow()
	defer t.pool.Put(w)
	if logJ, outside := t.forward(w, x); math.IsNaN(logJ) {
		return fmt.Errorf("a bound of %s is NaN where its arguments are %.6g", outside.name, outside.arguments(w))
	} else if outside != nil {
		return fmt.Errorf("%s overflows or is not strictly inside its bounds", outside.name)
	}
	lp := t.logProb(w, x)
	if is.Finite(lp) {
		return nil
	}
	return fmt.Errorf("the log density is %v at %s", lp, t.show(w.values))
}

// show lists the first values of the parameters.
func (t *target) show(values []float64) string {
	const most = 12
	var shown []string
	for _, p := range t.params {
		for i := 0; i < p.n && len(shown) < most; i++ {
			shown = append(shown, fmt.Sprintf("%s = %.6g", p.element(i), values[p.from+i]))
		}
	}
	if t.size > most {
		shown = append(shown, "…")
	}
	return strings.Join(shown, ", ")
}

func (t *target) summary() string {
	var names []string
	for _, p := range t.params {
		switch p.shape.Rank {
		case 0:
			names = append(names, p.name)
		case 1:
			names = append(names, fmt.Sprintf("%s[1..%d]", p.name, p.n))
		default:
			names = append(names, fmt.Sprintf("%s[1..%d,1..%d]", p.name, p.shape.Rows, p.shape.Cols))
		}
	}
	return strings.Join(names, ", ")
}

func (t *target) Describe() []string {
	gradient := "none"
	if t.spec.LogProbGrad != nil {
		gradient = "exact"
	} else if t.differenced {
		gradient = fmt.Sprintf("finite differences, %d evaluations each", 2*t.dim+1)
	}
	return []string{"parameters: " + t.summary(), "gradient: " + gradient}
}
