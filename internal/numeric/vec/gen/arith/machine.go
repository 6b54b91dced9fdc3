// Package arith describes what the kernels compute, once for every instruction
// set. Packages x86 and neon supply the instructions and the loops around them.
package arith

import (
	"iter"
	"maps"
	"math"
	"slices"
)

// Op is an operation on the lanes of x and y.
type Op int

// Max and Min keep a NaN in y. MulAdd and MulSub add x*y to their destination
// or subtract it, with one rounding.
const (
	Add Op = iota
	Sub
	Mul
	Div
	Max
	Min
	And
	Or
	Xor
	AddInt
	MulAdd
	MulSub
)

// Instructions is an instruction set whose vectors have type V. A method that
// returns a vector returns a new register, unless it says otherwise.
type Instructions[V any] interface {
	Register() V
	Copy(x V) V
	Constant(w uint64) V // in every lane
	Do(op Op, dst, x, y V)
	Shift(x V, left int) V // to the right, with zeros, if left is negative
	Sqrt(x V) V
	// Horner returns p*x + c, and may spoil p.
	Horner(p, x V, c float64) V
	// Less and Equal return a mask for Choose.
	Less(x, y V) V
	Equal(x, y V) V
	Choose(mask, yes, no V) V
	BySign(t, negative, positive V) V
}

// Machine emits arithmetic. Its methods take operands in reading order.
type Machine[V any] struct {
	isa   Instructions[V]
	wide  Wide[V]      // nil without such instructions
	held  map[uint64]V // constants that are in registers
	pause func()       // lets the next strand of Interleave emit an instruction
}

// New returns a machine for one function. The second argument may be nil.
func New[V any](isa Instructions[V], wide Wide[V]) *Machine[V] {
	return &Machine[V]{isa: isa, wide: wide, held: map[uint64]V{}}
}

// Interleave emits n strands of code, which take turns after each operation. One
// long chain after another would fill the CPU's queues with work that must wait.
// The strands share the constants that they load.
func (m *Machine[V]) Interleave(n int, strand func(k int)) {
	if n == 1 {
		strand(0)
		return
	}
	before := maps.Clone(m.held)
	var strands []func() (struct{}, bool)
	for k := range n {
		next, stop := iter.Pull(func(yield func(struct{}) bool) {
			m.pause = func() {
				own := m.pause
				yield(struct{}{})
				m.pause = own
			}
			strand(k)
		})
		defer stop()
		strands = append(strands, next)
	}
	for len(strands) > 0 {
		strands = slices.DeleteFunc(strands, func(next func() (struct{}, bool)) bool {
			_, more := next()
			return !more
		})
	}
	m.pause, m.held = nil, before
}

// turn ends a strand's turn, and passes its latest result on.
func (m *Machine[V]) turn(x V) V {
	if m.pause != nil {
		m.pause()
	}
	return x
}

// Word returns a constant in every lane. The register must not be written.
func (m *Machine[V]) Word(w uint64) V {
	r, ok := m.held[w]
	if !ok {
		if r = m.isa.Constant(w); m.pause != nil {
			m.held[w] = r
		}
	}
	return r
}

// Num is Word for a number.
func (m *Machine[V]) Num(f float64) V { return m.Word(math.Float64bits(f)) }

// Fresh returns a constant in a register that may be written.
func (m *Machine[V]) Fresh(f float64) V { return m.isa.Constant(math.Float64bits(f)) }

// pin keeps constants in registers to the function's end, where there are registers to spare.
func (m *Machine[V]) pin(fs ...float64) {
	if m.wide != nil {
		for _, f := range fs {
			m.held[math.Float64bits(f)] = m.Num(f)
		}
	}
}

// Apply returns the result of an operation in a new register.
func (m *Machine[V]) Apply(op Op, x, y V) V {
	r := m.isa.Register()
	m.isa.Do(op, r, x, y)
	return m.turn(r)
}

func (m *Machine[V]) add(x, y V) V     { return m.Apply(Add, x, y) }
func (m *Machine[V]) sub(x, y V) V     { return m.Apply(Sub, x, y) }
func (m *Machine[V]) mul(x, y V) V     { return m.Apply(Mul, x, y) }
func (m *Machine[V]) div(x, y V) V     { return m.Apply(Div, x, y) }
func (m *Machine[V]) and(x, y V) V     { return m.Apply(And, x, y) }
func (m *Machine[V]) or(x, y V) V      { return m.Apply(Or, x, y) }
func (m *Machine[V]) addInt(x, y V) V  { return m.Apply(AddInt, x, y) }
func (m *Machine[V]) shl(x V, n int) V { return m.turn(m.isa.Shift(x, n)) }
func (m *Machine[V]) shr(x V, n int) V { return m.turn(m.isa.Shift(x, -n)) }

// atLeast and atMost clamp x, and keep a NaN.
func (m *Machine[V]) atLeast(x V, f float64) V { return m.Apply(Max, m.Num(f), x) }
func (m *Machine[V]) atMost(x V, f float64) V  { return m.Apply(Min, m.Num(f), x) }

func (m *Machine[V]) less(x V, f float64) V { return m.isa.Less(x, m.Num(f)) }

// mulAdd and mulSub return z ± x*y in the register of z.
func (m *Machine[V]) mulAdd(z, x, y V) V {
	m.isa.Do(MulAdd, z, x, y)
	return m.turn(z)
}

func (m *Machine[V]) mulSub(z, x, y V) V {
	m.isa.Do(MulSub, z, x, y)
	return m.turn(z)
}

// poly returns c[0] + c[1] x + ... by Horner's rule.
func (m *Machine[V]) poly(x V, c []float64) V {
	p := m.Fresh(c[len(c)-1])
	for i := len(c) - 2; i >= 0; i-- {
		p = m.turn(m.isa.Horner(p, x, c[i]))
	}
	return p
}
