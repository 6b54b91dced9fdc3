package ad

import (
	"slices"
	"unsafe"

	"github.com/umcmc/umcmc/internal/validate/is"
)

// A Frame is the memory in which one goroutine runs a Program.
type Frame struct {
	program  *Program
	v, g     []float64
	shared   *scratch
	forward  []func()
	backward []func(careful bool)
}

// NewFrame returns a Frame for p.
func (p *Program) NewFrame() *Frame {
	f := p.frameIn(make([]float64, p.size), make([]float64, p.size), new(scratch))
	f.setNumbers()
	return f
}

func (f *Frame) setNumbers() {
	for _, n := range f.program.numbers {
		f.v[n.at] = n.value
	}
}

func (p *Program) frameIn(v, g []float64, shared *scratch) *Frame {
	f := &Frame{program: p, v: v, g: g, shared: shared}
	for _, s := range p.steps {
		forward, backward := func() { run(s.run, f.v) }, func(careful bool) { runBack(s.run, f.v, f.g, careful) }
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

// Gradient is Run, and writes the gradient of the first output, a scalar. Where that is not
// finite, the gradient is 0.
func (f *Frame) Gradient(grad, x []float64) {
	f.shared.differentiating = true
	f.Run(x)
	f.shared.differentiating = false
	f.pull(grad)
}

// pull is the backward pass, which may follow a forward one only once.
func (f *Frame) pull(grad []float64) {
	if !is.Finite(f.Output(0)[0]) {
		clear(grad)
		return
	}
	// The usual pass turns 0·∞ into NaN, as in a branch that was not taken. That is rare,
	// and costs a second pass.
	for _, careful := range [...]bool{false, true} {
		f.pass(careful)
		copy(grad, f.g[:f.program.dim])
		if is.AllFinite(grad) {
			return
		}
	}
}

func (f *Frame) pass(careful bool) {
	clear(f.g)
	f.g[f.program.outputs[0].at] = 1
	for _, backward := range f.backward {
		backward(careful)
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

func runBack(code []instruction, v, g []float64, careful bool) {
	if careful {
		runBackCarefully(code, v, g)
		return
	}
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
			g[in.a] += d * v[in.out]
		default:
			da, db := functions[in.code].slopes(v[in.a], v[in.b], v[in.out])
			g[in.a] += d * da
			if db != 0 {
				g[in.b] += d * db
			}
		}
	}
}
