package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/model/internal/ad"
)

const (
	// maxDifferenced is the largest dimension at which a model with no gradient
	// gets one by default. Each costs 2·dim + 1 evaluations.
	maxDifferenced = 30
	maxValues      = 10_000_000
)

// A Builder collects a model's parameters, statements and derived quantities. Its
// zero value is ready to use. Mistakes are reported by Compile or Build.
type Builder struct {
	params  []param
	derived []derived
	size    int               // values of the parameters
	dim     int               // unconstrained coordinates
	extra   int               // values of the derived quantities
	taken   map[string]*param // nil for a derived quantity
	errs    []error

	scope      *ad.Scope
	statements []statement
}

// A block is a named run of values.
type block struct {
	name  string
	from  int
	n     int
	shape ad.Shape
}

func scalarBlock(name string) block        { return block{name: name, n: 1, shape: ad.ScalarShape()} }
func vectorBlock(name string, n int) block { return block{name: name, n: n, shape: ad.VectorShape(n)} }

func (b block) element(i int) string {
	switch b.shape.Rank {
	case 0:
		return b.name
	case 2:
		return fmt.Sprintf("%s[%d,%d]", b.name, i/b.shape.Cols+1, i%b.shape.Cols+1)
	}
	return fmt.Sprintf("%s[%d]", b.name, i+1)
}

type param struct {
	block
	Constraint
	at              int // its first unconstrained coordinate
	value, jacobian *ad.Node
}

// A derived quantity has fill or value. A parameter that is reported has value.
type derived struct {
	block
	value *ad.Node
	fill  func(dst []float64, p Values)
}

// A Scalar refers to a parameter with one value, in the model that declared it.
type Scalar struct {
	Expr
	owner *Builder
	index int
}

// A Vector refers to a parameter with several values, in the model that
// declared it.
type Vector struct {
	Expr
	owner    *Builder
	from, to int
}

// Values holds the parameters at one point. It is valid only during the call
// that it is passed to.
type Values struct{ w *workspace }

// At returns the value of a scalar.
func (p Values) At(s Scalar) float64 {
	p.w.mustOwn(s.owner)
	return p.w.values[s.index]
}

// Slice returns the values of a vector. They must not be changed.
func (p Values) Slice(v Vector) []float64 {
	p.w.mustOwn(v.owner)
	return p.w.values[v.from:v.to:v.to]
}

// Scratch returns [Spec.Scratch] numbers of working space that no other
// goroutine is using. They hold whatever was last written there.
func (p Values) Scratch() []float64 { return p.w.scratch }

// A Gradient collects the derivatives of the log density with respect to the
// parameters, on their own scale. It starts at zero.
type Gradient struct{ w *workspace }

// Add adds d to the derivative for a scalar.
func (g Gradient) Add(s Scalar, d float64) {
	g.w.mustOwn(s.owner)
	g.w.grad[s.index] += d
}

// Slice returns the derivatives for a vector, to be written or added to. Treat
// the elements as free, even those of a simplex.
func (g Gradient) Slice(v Vector) []float64 {
	g.w.mustOwn(v.owner)
	return g.w.grad[v.from:v.to:v.to]
}

// Scalar declares a parameter with one value.
func (b *Builder) Scalar(name string, c Constraint) Scalar {
	p := b.declare(scalarBlock(name), c)
	return Scalar{Expr{p.value}, b, p.from}
}

// Vector declares a parameter with n values, named name[1] to name[n].
func (b *Builder) Vector(name string, n int, c Constraint) Vector {
	p := b.declare(vectorBlock(name, n), c)
	return Vector{Expr{p.value}, b, p.from, p.from + p.n}
}

// Matrix declares a parameter whose values are named name[1,1], name[1,2] and so on,
// row by row. A model that has one is built by [Builder.Compile].
func (b *Builder) Matrix(name string, rows, cols int, c Constraint) Expr {
	n := min(rows, cols) // if that is too few, admit says so
	if n > 0 {
		n = int(min(float64(rows)*float64(cols), maxValues+1))
	}
	return Expr{b.declare(block{name: name, n: n, shape: ad.MatrixShape(rows, cols)}, c).value}
}

func (b *Builder) declare(k block, c Constraint) param {
	if b.scope == nil {
		b.scope = new(ad.Scope)
	}
	refused := param{value: &ad.Node{Err: errReported}}
	if !b.admit(k) {
		return refused
	}
	if err := c.check(b, k); err != nil {
		b.refuse(k.name, err)
		return refused
	}
	k.from = b.size
	p := param{block: k, Constraint: c, at: b.dim}
	p.express(b.scope)
	b.params, b.taken[k.name] = append(b.params, p), &p
	b.size += k.n
	b.dim += p.dim()
	return p
}

// Derive declares a function of the parameters to be reported with them. It
// must be deterministic and safe for concurrent use.
func (b *Builder) Derive(name string, f func(p Values) float64) {
	var fill func([]float64, Values)
	if f != nil {
		fill = func(dst []float64, p Values) { dst[0] = f(p) }
	}
	b.derive(scalarBlock(name), fill)
}

// DeriveVector is Derive for n values, which f writes into dst.
func (b *Builder) DeriveVector(name string, n int, f func(dst []float64, p Values)) {
	b.derive(vectorBlock(name, n), f)
}

func (b *Builder) derive(k block, fill func([]float64, Values)) {
	if fill == nil {
		b.fail("%s: the function is nil", k.name)
	} else if b.admit(k) {
		b.derived = append(b.derived, derived{block: k, fill: fill})
		b.extra += k.n
	}
}

func (b *Builder) admit(k block) bool {
	_, taken := b.taken[k.name]
	switch {
	case strings.TrimSpace(k.name) == "":
		b.fail("a name is empty")
	case taken:
		b.fail("%s is declared twice", k.name)
	case k.n < 1:
		b.fail("%s: the length is %d, and must be at least 1", k.name, k.n)
	case k.n > maxValues-b.size-b.extra:
		b.fail("%s: the model has more than the limit of %d values", k.name, maxValues)
	default:
		if b.taken == nil {
			b.taken = map[string]*param{}
		}
		b.taken[k.name] = nil
		return true
	}
	return false
}

func (b *Builder) fail(format string, args ...any) {
	b.errs = append(b.errs, invalid.Errorf(format, args...))
}

// errReported stands for a mistake that the Builder has recorded, in what follows from it.
var errReported = errors.New("it follows from a mistake in the Builder that declared it")

func (b *Builder) refuse(what string, err error) {
	if len(b.errs) == 0 || !errors.Is(err, errReported) {
		b.fail("%s: %w", what, err)
	}
}

// A Spec gives a model its density. Set LogProb, LogProbGrad or both. They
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
		return differenced{t}, nil
	}
	return t, nil
}

func (t *target) chooseReported(quantities []derived) error {
	for _, p := range t.params {
		t.reported = append(t.reported, derived{block: p.block, value: p.value})
	}
	t.reported = append(t.reported, quantities...)
	if len(t.spec.Report) > 0 {
		all := t.reported
		t.reported = nil
		for _, name := range t.spec.Report {
			i := slices.IndexFunc(all, func(d derived) bool { return d.name == name })
			if i < 0 {
				return invalid.Errorf("the report names %q, which is not declared", name)
			}
			t.reported = append(t.reported, all[i])
		}
		t.spec.Report = nil
	}
	seen := map[string]bool{}
	for _, r := range t.reported {
		for i := range r.n {
			name := r.element(i)
			if seen[name] {
				return invalid.Errorf("%s is reported twice", name)
			}
			seen[name] = true
			t.names = append(t.names, name)
		}
	}
	return nil
}
