package ad

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/is"
)

// Map applies f to the elements of the arguments. f returns a value and writes its derivatives.
func Map(name string, span Span, f func(slopes, x []float64) float64, args ...*Node) *Node {
	s, bad := Broadcast(name, args...)
	if bad != nil {
		return bad
	}
	return newGeneral(&op{name: name, pointwise: true, bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		k := len(in)
		x, slopes := make([]float64, k), make([]float64, k*len(out.v))
		return func() {
				clear(slopes)
				for i := range out.v {
					for j := range in {
						x[j] = in[j].v[i&in[j].mask()]
					}
					out.v[i] = f(row(slopes, i, k), x)
				}
			}, func(bool) {
				for j, a := range in {
					for i := 0; i < len(out.g) && a.g != nil; i++ {
						if g, slope := out.g[i], slopes[i*k+j]; g != 0 && slope != 0 {
							a.g[i&a.mask()] += g * slope
						}
					}
				}
			}
	}}, s, span, args...)
}

// IfLess returns then where a < b, and otherwise elsewhere. What it does not choose may be NaN.
func IfLess(a, b, then, otherwise *Node) *Node {
	s, bad := Broadcast("IfLess", a, b, then, otherwise)
	switch {
	case bad != nil:
		return bad
	case a.Hi < b.Lo && !a.Rough && !b.Rough:
		return Spread(then, s)
	case a.Lo >= b.Hi && !a.Rough && !b.Rough:
		return Spread(otherwise, s)
	}
	n := Map("IfLess", then.union(otherwise.Span), func(slopes, x []float64) float64 {
		switch {
		case x[0] < x[1]:
			slopes[2] = 1
			return x[2]
		case x[0] >= x[1]:
			slopes[3] = 1
			return x[3]
		}
		return math.NaN()
	}, a, b, then, otherwise)
	n.Rough = n.Rough || !a.IsConst() || !b.IsConst()
	return n
}

// Guard returns a where the element of test is ok, and NaN elsewhere, for which Blame gives the complaint.
func Guard(a, test *Node, ok func(float64) bool, complaint string) *Node {
	n := Map("a check", a.Span, func(slopes, x []float64) float64 {
		if !ok(x[1]) {
			return math.NaN()
		}
		slopes[0] = 1
		return x[0]
	}, a, test)
	if n.Scope != nil {
		n.Rough, n.op.complaint = true, complaint
	}
	return n
}

// Custom returns an operation that the graph knows nothing of. backward is given zeros in
// dIn, and is not called if dOut is all 0. Verify checks it if it is foreign.
func Custom(name string, s Shape, foreign bool, forward func(out []float64, in [][]float64),
	backward func(dIn [][]float64, dOut, out []float64, in [][]float64), args ...*Node,
) *Node {
	if bad := Failed(args...); bad != nil {
		return bad
	}
	n := newGeneral(&op{name: name, foreign: foreign, bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		values, slopes := make([][]float64, len(in)), make([][]float64, len(in))
		for i, a := range in {
			values[i], slopes[i] = a.v, make([]float64, len(a.v))
		}
		return func() {
				clear(out.v)
				forward(out.v, values)
			}, func(bool) {
				if span := spanOf(out.g); span.Lo == 0 && span.Hi == 0 {
					return
				}
				for _, d := range slopes {
					clear(d)
				}
				backward(slopes, out.g, out.v, values)
				for i, a := range in {
					addScaled(a.g, 1, slopes[i])
				}
			}
	}}, s, Anything(), args...)
	n.Rough = n.Scope != nil
	return n
}

// Differenced returns the n values that f writes, with derivatives by central differences.
// Beside the edge of f's domain, and for an infinite value, they are 0.
func Differenced(name string, n int, f func(out, x []float64), a *Node) *Node {
	if a.Err != nil {
		return a
	}
	d := newGeneral(&op{name: name, bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		x, above, below := make([]float64, len(in[0].v)), make([]float64, n), make([]float64, n)
		return func() {
				copy(x, in[0].v)
				f(out.v, x)
			}, func(bool) {
				for i, v := range in[0].v {
					h := 6e-6 * max(math.Abs(v), 1e-3)
					x[i] = v + h
					f(above, x)
					x[i] = v - h
					f(below, x)
					x[i] = v
					for k, g := range out.g {
						if slope := (above[k] - below[k]) / (2 * h); is.Finite(slope) {
							in[0].g[i] += chain(g, slope)
						}
					}
				}
			}
	}}, VectorShape(n), Anything(), a)
	d.Rough = d.Scope != nil
	return d
}
