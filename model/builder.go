package model

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/internal/ad"
)

const maxValues = 10_000_000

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
	exact           bool // its LogGaps are in use
}

// A derived quantity has fill or value. A parameter that is reported has value.
type derived struct {
	block
	value *ad.Node
	fill  func(dst []float64, p Values)
}

// A Scalar refers to a parameter with one value, in the model that declared it. It is
// an [Expr] in statements, and a key to [Values] in a [Spec].
type Scalar struct {
	Expr
	owner *Builder
	index int
	bank  bank
}

// A Vector refers to a parameter with several values, in the model that
// declared it.
type Vector struct {
	Expr
	owner    *Builder
	from, to int
	bank     bank
}

// Scalar declares a parameter with one value.
func (b *Builder) Scalar(name string, c Constraint) Scalar {
	p := b.declare(scalarBlock(name), c)
	return Scalar{Expr{p.value}, b, p.from, plain}
}

// Vector declares a parameter with n values, named name[1] to name[n].
func (b *Builder) Vector(name string, n int, c Constraint) Vector {
	p := b.declare(vectorBlock(name, n), c)
	return Vector{Expr{p.value}, b, p.from, p.from + p.n, plain}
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
// must be deterministic and safe for concurrent use. For an [Expr], use [Builder.Define].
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
