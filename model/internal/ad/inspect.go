package ad

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Blame names the operation at which n first becomes NaN at x, or returns "".
func Blame(n *Node, x []float64) string {
	c := compile(len(x), []*Node{n})
	f := c.NewFrame()
	f.Run(x)
	values := func(n *Node) []float64 {
		if n.IsConst() {
			return n.data
		}
		return f.cell(c.place(n)).v
	}
	spoilt := func(n *Node) bool { return slices.ContainsFunc(values(n), math.IsNaN) }
	if !spoilt(n) {
		return ""
	}
	for i := slices.IndexFunc(n.args, spoilt); i >= 0; i = slices.IndexFunc(n.args, spoilt) {
		n = n.args[i]
	}
	switch n.kind {
	case general:
		if n.op.whole != nil {
			return cmp.Or(Blame(n.op.whole, x), "its sum overflows")
		}
		return cmp.Or(n.op.complaint, n.op.name+" gives NaN")
	case elementwise:
		i := slices.IndexFunc(values(n), math.IsNaN)
		var args []float64
		for _, a := range n.args {
			args = append(args, values(a)[i%a.Len()])
		}
		return fmt.Sprintf("%s is undefined at %.6g", functions[n.code].name, args)
	}
	return "a function of the data is undefined"
}

// Verify returns an error if a foreign operation panics, or if its derivative is plainly wrong.
func (p *Program) Verify() error {
	// A loop may apply one operation many times, and each check runs all that leads up to it.
	const mostPerName = 4
	checked := map[string]int{}
	for _, n := range p.foreign {
		if checked[n.op.name]++; checked[n.op.name] > mostPerName {
			continue
		}
		if err := verify(n, p.dim); err != nil {
			return fmt.Errorf("%s: %w", n.op.name, err)
		}
	}
	return nil
}

// verify compares the slope along random lines with differences. A point counts only where two
// steps agree, and a kink or a noisy point is outvoted.
func verify(n *Node, dim int) (err error) {
	const points, step, tolerance = 8, 1e-4, 0.01
	defer func() {
		if r := recover(); r != nil {
			err = fmt.Errorf("panic: %v", r)
		}
	}()
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(n int) []float64 {
		x := make([]float64, n)
		for i := range x {
			x[i] = 2*rng.Float64() - 1
		}
		return x
	}
	f := Compile(dim, Dot(n, Const(n.Shape, draw(n.Len())))).NewFrame()
	grad, moved := make([]float64, dim), make([]float64, dim)
	differ := func(a, b, by float64) bool { return math.Abs(a-b) > by*(math.Abs(a)+math.Abs(b)) }
	balance := 0
	for range points {
		x, line := draw(dim), draw(dim)
		at := func(t float64) float64 {
			vec.AddScaled(moved, x, t, line)
			f.Run(moved)
			return f.Output(0)[0]
		}
		want, again := (at(step)-at(-step))/(2*step), (at(3*step)-at(-3*step))/(6*step)
		if !is.Finite(want+again+at(0)) || want == 0 || differ(want, again, tolerance/10) {
			continue
		}
		f.Gradient(grad, x)
		if got := vec.Dot(grad, line); is.Finite(got) && !differ(got, want, tolerance) {
			balance--
		} else {
			balance++
			err = fmt.Errorf("Backward gives a slope of %.4g where differences of Forward give %.4g", got, want) //nolint:staticcheck // a field's name
		}
	}
	if balance > 0 {
		return err
	}
	return nil
}

// An Element is one of a node's, or all of them if Index is -1. A scalar's is its only one.
type Element struct {
	Node  *Node
	Index int
}

// Circular returns a coordinate that depends on itself, or -1. Each coordinate depends on the
// elements that parents gives, and those on the coordinates that they are computed from.
func Circular(dim int, parents func(coordinate int) []Element) int {
	w := walk{parents: parents, point: &Node{Shape: VectorShape(dim)}, open: map[Element]bool{}, starts: map[*Node][]int{}}
	for i := range dim {
		if w.closes(Element{w.point, i}) {
			return w.last
		}
	}
	return -1
}

type walk struct {
	parents func(coordinate int) []Element
	point   *Node
	open    map[Element]bool // true while on the path, and false after
	starts  map[*Node][]int  // where each part of a Concat begins
	last    int              // the last coordinate on the path
}

// closes reports whether a path from e comes back on itself.
func (w *walk) closes(e Element) bool {
	if e.Node.Scope == nil && e.Node != w.point {
		return false
	}
	if e.Node.Len() == 1 {
		e.Index = 0
	}
	if open, seen := w.open[e]; seen {
		return open
	}
	w.open[e] = true
	for _, source := range w.sources(e) {
		if e.Node == w.point {
			w.last = e.Index
		}
		if w.closes(source) {
			return true
		}
	}
	w.open[e] = false
	return false
}

func (w *walk) sources(e Element) (sources []Element) {
	n, i := e.Node, e.Index
	switch {
	case n == w.point:
		return w.parents(i)
	case i < 0 && (n.kind == input || n.picks()):
		for i := range n.Len() {
			sources = append(sources, Element{n, i})
		}
		return sources
	case n.kind == input:
		return []Element{{w.point, n.offset + i}}
	case n.picks():
		return []Element{{n.args[0], n.source(i)}}
	case n.op == concatOp && i >= 0:
		if w.starts[n] == nil {
			at := 0
			for _, part := range n.args {
				w.starts[n], at = append(w.starts[n], at), at+part.Len()
			}
		}
		after, _ := slices.BinarySearch(w.starts[n], i+1)
		return []Element{{n.args[after-1], i - w.starts[n][after-1]}}
	case n.kind == general && !n.op.pointwise:
		i = -1
	}
	for _, a := range n.args {
		sources = append(sources, Element{a, i})
	}
	return sources
}
