package ad

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// sumSpan bounds a sum of from least to most terms.
func sumSpan(s Span, least, most int) Span {
	return productSpan(s, Span{float64(least), float64(most), true})
}

// Sum returns the sum of the elements.
func Sum(a *Node) *Node {
	switch {
	case a.Err != nil:
		return a
	case a.Len() == 1:
		return View(a, 0, ScalarShape())
	case a.is(square):
		return Dot(a.args[0], a.args[0])
	case a.is(mul) && a.args[0].Shape == a.args[1].Shape:
		return Dot(a.args[0], a.args[1])
	case a.is(logLogistic):
		return newGeneral(sumLogLogisticOp, ScalarShape(), Span{Lo: math.Inf(-1)}, a.args[0])
	}
	return newGeneral(sumOp, ScalarShape(), sumSpan(a.Span, a.Len(), a.Len()), a)
}

var sumOp = &op{name: "Sum", bind: func(out cell, in []cell, s *scratch) (func(), func(bool)) {
	a := in[0]
	s.reserve(len(a.v))
	return func() { out.v[0] = vec.Dot(a.v, s.ones) }, func(bool) { vec.AddScaled(a.g, a.g, out.g[0], s.ones) }
}}

// Total is Sum for the terms of a log density. It sums each part by itself, so that what
// depends on the data alone is summed once, and a scalar is never spread over a vector.
func Total(a *Node) *Node {
	const depth = 6 // that of a distribution's formula
	if tiled := tiledTotal(a); tiled != nil {
		return tiled.SmoothGiven(a)
	}
	return total(a, depth).SmoothGiven(a)
}

func total(a *Node, depth int) *Node {
	if a.Len() == 1 || depth == 0 || a.kind != elementwise {
		return Sum(a)
	}
	part := func(p *Node) *Node {
		if p.Rank == 0 {
			return Scale(float64(a.Len()), p)
		}
		return total(p, depth-1)
	}
	x, y := a.args[0], a.args[len(a.args)-1]
	switch {
	case a.code == add:
		return Add(part(x), part(y))
	case a.code == sub:
		return Sub(part(x), part(y))
	case a.code == mul && x.Rank == 0:
		return Mul(x, part(y))
	case a.code == mul && y.Rank == 0:
		return Mul(y, part(x))
	}
	return Sum(a)
}

// Dot returns the sum of the products of the elements of two nodes of one shape.
func Dot(a, b *Node) *Node {
	if bad := Failed(a, b); bad != nil {
		return bad
	}
	if a.Shape != b.Shape {
		return Errorf("Dot: %v does not match %v", a.Shape, b.Shape)
	}
	span := productSpan(a.Span, b.Span)
	if a == b {
		span = functions[square].span(a.Span, a.Span)
	}
	return newGeneral(dotOp, ScalarShape(), sumSpan(span, a.Len(), a.Len()), a, b)
}

var dotOp = &op{name: "Dot", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
	a, b := in[0], in[1]
	forward := func() { out.v[0] = vec.Dot(a.v, b.v) }
	if a.g != nil && b.g != nil && &a.g[0] == &b.g[0] {
		return forward, func(careful bool) { care(careful).addScaled(a.g, 2*out.g[0], a.v) }
	}
	return forward, func(careful bool) {
		care(careful).addScaled(a.g, out.g[0], b.v)
		care(careful).addScaled(b.g, out.g[0], a.v)
	}
}}

// sumLogLogisticOp takes one logarithm for many elements: that of a product of factors between
// 1 and 2, which it keeps less 1 so that small terms are not lost.
var sumLogLogisticOp = &op{name: "LogLogistic", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
	const stretch = 1000 // 2¹⁰⁰⁰ is finite
	a := in[0]
	slope := make([]float64, len(a.v))
	return func() {
		out.v[0] = 0
		for from := 0; from < len(slope); from += stretch {
			x := a.v[from:min(from+stretch, len(slope))]
			e := slope[from:][:len(x)]
			decay(e, x)
			var linear, product float64
			for i, xi := range x {
				u := 1 + e[i]
				linear += bySign(xi, xi, 0)
				product = product*u + e[i]
				e[i] = bySign(xi, 1, e[i]) / u
			}
			out.v[0] += linear - math.Log1p(product)
		}
	}, func(careful bool) { care(careful).addScaled(a.g, out.g[0], slope) }
}}

// CumSum returns the running sums of a vector.
func CumSum(a *Node) *Node {
	if a.Err != nil {
		return a
	}
	return newGeneral(cumSumOp, a.Shape, sumSpan(a.Span, 1, a.Len()), a)
}

var cumSumOp = &op{name: "CumSum", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
	a := in[0]
	return func() {
			sum := 0.0
			for i, v := range a.v {
				sum += v
				out.v[i] = sum
			}
		}, func(bool) {
			sum := 0.0
			for i := len(a.g) - 1; i >= 0; i-- {
				sum += out.g[i]
				a.g[i] += sum
			}
		}
}}

// LogSumExp returns the log of the sum of the exponentials of a vector, or of each row of a matrix.
func LogSumExp(a *Node) *Node {
	if a.Err != nil {
		return a
	}
	s := ScalarShape()
	if a.Rank == 2 {
		s = VectorShape(a.Rows)
	}
	return newGeneral(logSumExpOp, s, Anything(), a)
}

var logSumExpOp = &op{name: "LogSumExp", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
	a := in[0]
	k := len(a.v) / len(out.v)
	e, sums := make([]float64, len(a.v)), make([]float64, len(out.v))
	return func() {
			for i := range out.v {
				top := math.Inf(-1)
				for _, v := range row(a.v, i, k) {
					top = max(top, v)
				}
				if math.IsInf(top, 0) {
					top = 0
				}
				for j, v := range row(a.v, i, k) {
					e[i*k+j] = v - top
				}
				out.v[i] = top
			}
			vec.Exp(e, e)
			for i := range sums {
				sum := 0.0
				for _, v := range row(e, i, k) {
					sum += v
				}
				sums[i] = sum
				out.v[i] += math.Log(sum)
			}
		}, func(careful bool) {
			for i, g := range out.g {
				if g != 0 && sums[i] != 0 {
					care(careful).addScaled(row(a.g, i, k), g/sums[i], row(e, i, k))
				}
			}
		}
}}
