package ad

import (
	"math"
	"slices"
	"unsafe"

	"github.com/umcmc/umcmc/internal/is"
)

// A place is where a node's values are: at an offset in a frame or, for a constant array,
// which all frames share, in data.
type place struct {
	at, n    int32
	data     *float64
	constant bool
}

// An instruction applies a function to scalars. Recursions are long runs of them.
type instruction struct {
	code      code
	out, a, b int32
}

// A step is a run of instructions, or else one operation on arrays.
type step struct {
	run  []instruction
	bind binder
	out  place
	in   []place
}

// A Program computes some nodes from a point. It is immutable.
type Program struct {
	dim, size int
	numbers   map[uint64]int32 // the offset of each scalar constant, by its bits
	steps     []step
	outputs   []place
	foreign   []*Node // each after those that it depends on
}

// A computation identifies an elementwise node, so that none is computed twice.
type computation struct {
	code code
	a, b place
}

type compiler struct {
	*Program
	places map[*Node]place
	done   map[computation]place
}

// Compile returns the program for outputs, which are sound and depend on points of length dim.
func Compile(dim int, outputs ...*Node) *Program { return compile(dim, outputs).Program }

func compile(dim int, outputs []*Node) *compiler {
	c := &compiler{&Program{dim: dim, size: dim, numbers: map[uint64]int32{}}, map[*Node]place{}, map[computation]place{}}
	for _, out := range outputs {
		// A recursion may be millions of nodes deep, so the stack is our own.
		for stack := []*Node{out}; len(stack) > 0; {
			n, depth := stack[len(stack)-1], len(stack)
			for _, a := range slices.Backward(n.args) {
				if _, ok := c.places[a]; !ok {
					stack = append(stack, a)
				}
			}
			if len(stack) > depth {
				continue
			}
			stack = stack[:depth-1]
			if _, ok := c.places[n]; !ok {
				c.places[n] = c.emit(n)
			}
		}
		c.outputs = append(c.outputs, c.places[out])
	}
	return c
}

func (c *compiler) allocate(n int) place {
	const line = 8 // numbers in a cache line
	if n >= line {
		c.size = (c.size + line - 1) / line * line
	}
	c.size += n
	return place{at: int32(c.size - n), n: int32(n)}
}

func (c *compiler) emit(n *Node) place {
	size := int32(n.Len())
	switch n.kind {
	case constant:
		return c.constant(n.data)
	case input:
		return place{at: int32(n.offset), n: size}
	case view:
		return place{at: c.places[n.args[0]].at + int32(n.offset), n: size}
	case general:
		if n.op.foreign {
			c.foreign = append(c.foreign, n)
		}
		return c.operation(n)
	}
	key := computation{n.code, c.places[n.args[0]], c.places[n.args[len(n.args)-1]]}
	out, ok := c.done[key]
	switch {
	case ok:
		return out
	case size > 1:
		out = c.operation(n)
	default:
		if len(c.steps) == 0 || c.steps[len(c.steps)-1].bind != nil {
			c.steps = append(c.steps, step{})
		}
		out = c.allocate(1)
		last := &c.steps[len(c.steps)-1]
		last.run = append(last.run, instruction{n.code, out.at, key.a.at, key.b.at})
	}
	c.done[key] = out
	return out
}

func (c *compiler) constant(data []float64) place {
	if len(data) != 1 {
		return place{n: int32(len(data)), data: unsafe.SliceData(data), constant: true}
	}
	bits := math.Float64bits(data[0])
	if _, ok := c.numbers[bits]; !ok {
		c.numbers[bits] = c.allocate(1).at
	}
	return place{at: c.numbers[bits], n: 1, constant: true}
}

func (c *compiler) operation(n *Node) place {
	s := step{bind: n.binder(), out: c.allocate(n.Len()), in: make([]place, len(n.args))}
	for i, a := range n.args {
		s.in[i] = c.places[a]
	}
	c.steps = append(c.steps, s)
	return s.out
}

// A Frame is the memory in which one goroutine runs a Program.
type Frame struct {
	program  *Program
	v, g     []float64
	forward  []func()
	backward []func(careful bool)
}

// NewFrame returns a Frame for p.
func (p *Program) NewFrame() *Frame {
	f := &Frame{program: p, v: make([]float64, p.size), g: make([]float64, p.size)}
	for bits, at := range p.numbers {
		f.v[at] = math.Float64frombits(bits)
	}
	shared := new(scratch)
	for _, s := range p.steps {
		forward, backward := func() { run(s.run, f.v) }, func(bool) { runBack(s.run, f.v, f.g) }
		if s.bind != nil {
			in := make([]cell, len(s.in))
			for i, at := range s.in {
				in[i] = f.cell(at)
			}
			forward, backward = s.bind(f.cell(s.out), in, shared)
		}
		f.forward, f.backward = append(f.forward, forward), append(f.backward, backward)
	}
	slices.Reverse(f.backward)
	return f
}

func (f *Frame) cell(p place) cell {
	from, to := p.at, p.at+p.n
	switch {
	case p.data != nil:
		return cell{v: unsafe.Slice(p.data, p.n)}
	case p.constant:
		return cell{v: f.v[from:to:to]}
	}
	return cell{f.v[from:to:to], f.g[from:to:to]}
}

// Run computes the outputs at x.
func (f *Frame) Run(x []float64) {
	copy(f.v[:f.program.dim], x)
	for _, forward := range f.forward {
		forward()
	}
}

// Output returns the values of an output, until the next Run. They must not be changed.
func (f *Frame) Output(i int) []float64 { return f.cell(f.program.outputs[i]).v }

// Gradient writes that of the first output, a scalar. Call it once after a Run.
func (f *Frame) Gradient(grad []float64) {
	// The vector kernels turn 0·∞ into NaN, as in a branch that was not taken. That is rare,
	// and costs a second pass.
	for _, careful := range [...]bool{false, true} {
		clear(f.g)
		f.g[f.program.outputs[0].at] = 1
		for _, backward := range f.backward {
			backward(careful)
		}
		if copy(grad, f.g[:f.program.dim]); is.AllFinite(grad) {
			return
		}
	}
}

func run(code []instruction, v []float64) {
	for _, in := range code {
		a, b := v[in.a], v[in.b]
		switch in.code {
		case add:
			v[in.out] = a + b
		case sub:
			v[in.out] = a - b
		case mul, square:
			v[in.out] = a * b
		default:
			v[in.out] = functions[in.code].value(a, b)
		}
	}
}

func runBack(code []instruction, v, g []float64) {
	for i := len(code) - 1; i >= 0; i-- {
		in := code[i]
		d := g[in.out]
		switch {
		case d == 0:
		case in.code == add:
			g[in.a] += d
			g[in.b] += d
		case in.code == mul || in.code == square:
			g[in.a] += d * v[in.b]
			g[in.b] += d * v[in.a]
		case in.code == sub:
			g[in.a] += d
			g[in.b] -= d
		case in.code == exp:
			g[in.a] += times(d, v[in.out])
		default:
			da, db := functions[in.code].slopes(v[in.a], v[in.b], v[in.out])
			g[in.a] += d * da
			if db != 0 {
				g[in.b] += d * db
			}
		}
	}
}
