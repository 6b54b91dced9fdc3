package ad

import (
	"math"
	"unsafe"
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

// A number is a scalar constant, which has an offset in each frame.
type number struct {
	at    int32
	value float64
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
	numbers   []number
	steps     []step
	outputs   []place
	foreign   []*Node // each after those that it depends on
}

// A computation identifies an elementwise node, so that none is computed twice.
type computation struct {
	code code
	a, b place
}

// remembered limits the compiler's maps. They only save work, and in a long recursion would cost more.
const remembered = 1 << 15

type compiler struct {
	*Program
	at   []int32          // 1 more than the offset of each node, by its id, which its copies share
	bits map[uint64]int32 // the offsets of scalar constants
	done map[computation]int32
}

// Compile returns the program for outputs, which are sound and depend on points of length dim.
func Compile(dim int, outputs ...*Node) *Program { return compile(dim, outputs).Program }

func compile(dim int, outputs []*Node) *compiler {
	c := &compiler{Program: &Program{dim: dim, size: dim}, bits: map[uint64]int32{}, done: map[computation]int32{}}
	pending := func(n *Node) bool { return !n.IsConst() && c.at[n.id] == 0 }
	for _, out := range outputs {
		if out.Scope != nil && c.at == nil {
			c.at = make([]int32, out.Scope.nodes.Load()+1)
		}
		// A recursion may be millions of nodes deep, so the stack is our own.
		for stack := []*Node{out}; len(stack) > 0; {
			n, depth := stack[len(stack)-1], len(stack)
			for i := len(n.args) - 1; i >= 0 && pending(n); i-- {
				if pending(n.args[i]) {
					stack = append(stack, n.args[i])
				}
			}
			if len(stack) == depth {
				if stack = stack[:depth-1]; pending(n) {
					c.at[n.id] = c.emit(n) + 1
				}
			}
		}
		c.outputs = append(c.outputs, c.place(out))
	}
	return c
}

// place returns that of a constant, or of a node that has been emitted.
func (c *compiler) place(n *Node) place {
	switch size := int32(n.Len()); {
	case !n.IsConst():
		return place{at: c.at[n.id] - 1, n: size}
	case size != 1:
		return place{n: size, data: unsafe.SliceData(n.data), constant: true}
	}
	bits := math.Float64bits(n.data[0])
	at, ok := c.bits[bits]
	if !ok {
		at = c.allocate(1)
		c.numbers = append(c.numbers, number{at, n.data[0]})
		remember(c.bits, bits, at)
	}
	return place{at: at, n: 1, constant: true}
}

func remember[K comparable](m map[K]int32, key K, at int32) {
	if len(m) == remembered {
		clear(m)
	}
	m[key] = at
}

func (c *compiler) allocate(n int) int32 {
	const line = 8 // numbers in a cache line
	if n >= line {
		c.size = (c.size + line - 1) / line * line
	}
	c.size += n
	return int32(c.size - n)
}

// emit adds the work of a node whose arguments have their places, and returns its offset.
func (c *compiler) emit(n *Node) int32 {
	switch n.kind {
	case input:
		return int32(n.offset)
	case view:
		return c.place(n.args[0]).at + int32(n.offset)
	case general:
		if n.op.foreign {
			c.foreign = append(c.foreign, n)
		}
		return c.operation(n)
	}
	key := computation{n.code, c.place(n.args[0]), c.place(n.args[len(n.args)-1])}
	out, ok := c.done[key]
	switch {
	case ok:
		return out
	case n.Len() > 1:
		out = c.operation(n)
	default:
		if len(c.steps) == 0 || c.steps[len(c.steps)-1].bind != nil {
			c.steps = append(c.steps, step{})
		}
		out = c.allocate(1)
		last := &c.steps[len(c.steps)-1]
		last.run = append(last.run, instruction{n.code, out, key.a.at, key.b.at})
	}
	remember(c.done, key, out)
	return out
}

func (c *compiler) operation(n *Node) int32 {
	s := step{bind: n.binder(), out: place{at: c.allocate(n.Len()), n: int32(n.Len())}, in: make([]place, len(n.args))}
	for i, a := range n.args {
		s.in[i] = c.place(a)
	}
	c.steps = append(c.steps, s)
	return s.out.at
}
