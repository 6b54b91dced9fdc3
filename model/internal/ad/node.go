// Package ad is reverse-mode automatic differentiation on a graph that is built once.
//
// A Node is an array of numbers that depends on a point. Building one checks shapes, folds
// constants, bounds its values and notes whether it is smooth. Compile lays the nodes out in
// one block of memory, where the work that is left allocates nothing.
package ad

import (
	"errors"
	"fmt"
	"math"
	"sync/atomic"
)

// A Shape is that of a scalar (rank 0), a vector (rank 1, one column) or a matrix, which is
// stored by rows.
type Shape struct{ Rank, Rows, Cols int }

// ScalarShape returns the shape of one number.
func ScalarShape() Shape { return Shape{0, 1, 1} }

// VectorShape returns the shape of n numbers.
func VectorShape(n int) Shape { return Shape{1, n, 1} }

// MatrixShape returns the shape of a matrix.
func MatrixShape(rows, cols int) Shape { return Shape{2, rows, cols} }

// Len returns the number of elements.
func (s Shape) Len() int { return s.Rows * s.Cols }

// Width returns the length of a vector, or of a row of a matrix.
func (s Shape) Width() int {
	if s.Rank == 2 {
		return s.Cols
	}
	return s.Rows
}

// IsSquare reports whether s is that of a square matrix.
func (s Shape) IsSquare() bool { return s.Rank == 2 && s.Rows == s.Cols && s.Rows > 0 }

func (s Shape) String() string {
	switch s.Rank {
	case 0:
		return "a scalar"
	case 1:
		return fmt.Sprintf("a vector of %d", s.Rows)
	}
	return fmt.Sprintf("a %d×%d matrix", s.Rows, s.Cols)
}

// A Span holds every element of a node at every point, in exact arithmetic.
type Span struct {
	Lo, Hi   float64
	Positive bool // above 0, which a Lo of 0 leaves open
}

// Anything is the Span that says nothing.
func Anything() Span { return Span{Lo: math.Inf(-1), Hi: math.Inf(1)} }

func spanOf(values []float64) Span {
	s := Span{Lo: math.Inf(1), Hi: math.Inf(-1)}
	for _, v := range values {
		s.Lo, s.Hi = min(s.Lo, v), max(s.Hi, v)
	}
	return s.tidy()
}

func (s Span) tidy() Span {
	if math.IsNaN(s.Lo) {
		s.Lo = math.Inf(-1)
	}
	if math.IsNaN(s.Hi) {
		s.Hi = math.Inf(1)
	}
	if s.Positive {
		s.Lo = max(s.Lo, 0)
	}
	s.Positive = s.Positive || s.Lo > 0
	return s
}

func (s Span) union(t Span) Span {
	return Span{min(s.Lo, t.Lo), max(s.Hi, t.Hi), s.Positive && t.Positive}
}

// A Scope stands for the point that nodes depend on. Nodes of two scopes do not mix.
type Scope struct{ nodes atomic.Int32 }

type kind uint8

const (
	constant kind = iota
	input         // the point, from offset on
	view          // args[0], from offset on
	elementwise
	general
)

// A Node is a value in the graph. A mistake gives a Node with Err set, as does any operation
// on such a Node.
type Node struct {
	Shape
	Span
	Err   error
	Scope *Scope // nil for a constant
	Rough bool   // somewhere it may be undefined, or have no exact derivative

	kind   kind
	code   code  // of an elementwise node
	exact  bool  // it has a log that does not pass through its rounded value
	id     int32 // its number in its Scope, unless it is a constant
	offset int
	args   []*Node
	data   []float64 // of a constant
	op     *op       // of a general node
	facts  *Facts
	forms  *[numForms]*Node
}

// An op is an operation on whole arrays.
type op struct {
	name string
	// complaint says why it is NaN, if there is one reason.
	complaint string
	bind      binder
	// index is set if the op picks elements, and gives each one's place in the argument.
	index []int32
	// pointwise says that an element depends only on the same element of each argument.
	pointwise bool
	// foreign says that the derivative is the user's.
	foreign bool
	// design says that it multiplies coefficients by the columns of a constant matrix.
	design bool
	// whole is what it sums, in tiles.
	whole *Node
}

// A cell is the memory of a node: its values, and the derivatives of the result for them,
// which are nil for a constant.
type cell struct{ v, g []float64 }

// A binder ties an operation to its memory. forward sets out.v, and backward adds to the g of
// each argument. If careful, a derivative of 0, in out.g or its own, must add 0
// whatever it multiplies.
type binder func(out cell, in []cell, s *scratch) (forward func(), backward func(careful bool))

// Errorf returns a Node that stands for a mistake.
func Errorf(format string, args ...any) *Node { return &Node{Err: fmt.Errorf(format, args...)} }

// Failed returns the first of nodes that stands for a mistake, or nil.
func Failed(nodes ...*Node) *Node {
	var scope *Scope
	for _, n := range nodes {
		switch {
		case n.Err != nil:
			return n
		case scope == nil:
			scope = n.Scope
		case n.Scope != nil && n.Scope != scope:
			return &Node{Err: ErrScope}
		}
	}
	return nil
}

// ErrScope is the mistake of mixing scopes.
var ErrScope = errors.New("it uses a parameter that another Builder declared")

// Const returns a constant, which keeps data.
func Const(s Shape, data []float64) *Node { return &Node{Shape: s, Span: spanOf(data), data: data} }

// Number returns a scalar constant.
func Number(v float64) *Node { return Const(ScalarShape(), []float64{v}) }

// Input returns the coordinates of the point from offset on.
func Input(scope *Scope, offset int, s Shape) *Node {
	return (&Node{Shape: s, Span: Anything(), Scope: scope, kind: input, offset: offset}).numbered()
}

func (n *Node) numbered() *Node {
	n.id = n.Scope.nodes.Add(1)
	return n
}

// IsConst reports whether n is the same at all points.
func (n *Node) IsConst() bool { return n.kind == constant && n.Err == nil }

// Data returns the values of a constant, which must not be changed.
func (n *Node) Data() []float64 { return n.data }

// Is reports whether n is the scalar constant v.
func (n *Node) Is(v float64) bool { return n.IsConst() && n.Rank == 0 && n.data[0] == v }

// finish completes a node whose arguments are sound. One that depends on constants alone
// becomes a constant.
func (n *Node) finish() *Node {
	if n.Len() == 0 {
		return Const(n.Shape, nil)
	}
	for _, a := range n.args {
		n.Rough = n.Rough || a.Rough
		if a.Scope != nil {
			n.Scope = a.Scope
		}
	}
	if n.Scope != nil {
		n.Span = n.tidy()
		return n.numbered()
	}
	out, in := cell{v: make([]float64, n.Len())}, make([]cell, len(n.args))
	for i, a := range n.args {
		in[i].v = a.data
	}
	forward, _ := n.binder()(out, in, new(scratch))
	forward()
	return Const(n.Shape, out.v)
}

func (n *Node) binder() binder {
	if n.kind == elementwise {
		return n.code.bind
	}
	return n.op.bind
}

func newGeneral(o *op, s Shape, span Span, args ...*Node) *Node {
	return (&Node{Shape: s, Span: span, kind: general, op: o, args: args}).finish()
}

// Broadcast returns the shape that the nodes share, where a scalar goes with any, or else a mistake.
func Broadcast(what string, nodes ...*Node) (Shape, *Node) {
	s := ScalarShape()
	if bad := Failed(nodes...); bad != nil {
		return s, bad
	}
	for _, n := range nodes {
		if s.Rank == 0 {
			s = n.Shape
		} else if n.Rank != 0 && n.Shape != s {
			return s, Errorf("%s: %v does not match %v", what, s, n.Shape)
		}
	}
	return s, nil
}

// scratch is memory that operations share, and that none keeps between its calls.
type scratch struct {
	zeros, ones, temp []float64
	differentiating   bool // a backward pass is to follow
}

// reserve makes each slice at least n long. Call it when binding, and slice when running.
func (s *scratch) reserve(n int) {
	if n > len(s.ones) {
		s.zeros, s.ones, s.temp = make([]float64, n), make([]float64, n), make([]float64, n)
		for i := range s.ones {
			s.ones[i] = 1
		}
	}
}
