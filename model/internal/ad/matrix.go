package ad

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// short is the length below which a loop beats a call into vec.
const short = 8

// row returns row i of a matrix with k columns, or nil if the matrix is nil.
func row(m []float64, i, k int) []float64 {
	if m == nil {
		return nil
	}
	return m[i*k : (i+1)*k]
}

// addScaled adds c·x to dst, which may be nil. If c is 0 it adds nothing, whatever x is.
func addScaled(dst []float64, c float64, x []float64) {
	switch {
	case c == 0:
	case len(dst) >= short:
		vec.AddScaled(dst, dst, c, x)
	default:
		for i := range dst {
			dst[i] += c * x[i]
		}
	}
}

func dot(x, y []float64) float64 {
	if len(x) >= short {
		return vec.Dot(x, y)
	}
	sum := 0.0
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// MatMul returns the product of a matrix with a matrix or a vector.
func MatMul(a, b *Node) *Node {
	if bad := Failed(a, b); bad != nil {
		return bad
	}
	if a.Rank != 2 || b.Rank == 0 || a.Cols != b.Rows {
		return Errorf("MatMul: %v cannot multiply %v", a.Shape, b.Shape)
	}
	m, k, n := a.Rows, a.Cols, b.Cols
	s, span := Shape{b.Rank, m, n}, sumSpan(productSpan(a.Span, b.Span), k, k)
	switch {
	case n > 1:
		return newGeneral(matrixProduct(m, k, n), s, span, a, b)
	case a.IsConst() && m > k:
		return designProduct(b, Transpose(a), s, span)
	}
	return newGeneral(vectorProduct(k), s, span, a, b)
}

// designProduct works on the long columns of a design, which are the rows of a constant here.
func designProduct(coefficients, columns *Node, s Shape, span Span) *Node {
	o := matrixProduct(1, columns.Rows, columns.Cols)
	o.design = true
	return newGeneral(o, s, span, coefficients, columns)
}

func matrixProduct(m, k, n int) *op {
	return &op{name: "MatMul", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		a, b := in[0], in[1]
		return func() {
				clear(out.v)
				for i := range m {
					dst := row(out.v, i, n)
					for l, c := range row(a.v, i, k) {
						vec.AddScaled(dst, dst, c, row(b.v, l, n))
					}
				}
			}, func(careful bool) {
				for i := range m {
					g := row(out.g, i, n)
					for l, c := range row(a.v, i, k) {
						if a.g != nil {
							a.g[i*k+l] += care(careful).dot(g, row(b.v, l, n))
						}
						care(careful).addScaled(row(b.g, l, n), c, g)
					}
				}
			}
	}}
}

func vectorProduct(k int) *op {
	return &op{name: "MatMul", bind: func(out cell, in []cell, _ *scratch) (func(), func(bool)) {
		a, b := in[0], in[1]
		return func() {
				for i := range out.v {
					out.v[i] = dot(row(a.v, i, k), b.v)
				}
			}, func(careful bool) {
				for i, g := range out.g {
					care(careful).addScaled(row(a.g, i, k), g, b.v)
					care(careful).addScaled(b.g, g, row(a.v, i, k))
				}
			}
	}}
}

const notDefinite = "Cholesky: the matrix is not symmetric and positive definite"

// Cholesky returns the lower triangular L with L·Lᵀ = a. It is NaN where there is none.
func Cholesky(a *Node) *Node {
	switch {
	case a.Err != nil:
		return a
	case !a.IsSquare():
		return Errorf("Cholesky: %v is not a square matrix", a.Shape)
	case a.Facts().Factor != nil:
		return a.facts.Factor
	}
	n := a.Rows
	l := newGeneral(&op{name: "Cholesky", complaint: notDefinite, bind: func(out cell, in []cell, s *scratch) (func(), func(bool)) {
		s.reserve(n * n)
		return func() {
				if !factor(out.v, in[0].v, n) {
					fill(out.v, math.NaN())
				}
			}, func(careful bool) {
				copy(s.temp, out.g)
				care(careful).factorBack(in[0].g, s.temp, out.v, n)
			}
	}}, a.Shape, Anything(), a)
	if l.IsConst() && math.IsNaN(l.data[0]) {
		return Errorf(notDefinite)
	}
	l.Rough = !l.IsConst()
	return l
}

func fill(dst []float64, v float64) {
	for i := range dst {
		dst[i] = v
	}
}

// factor goes by columns, whose elements do not wait on each other.
func factor(l, a []float64, n int) bool {
	const asymmetry = 1e-8
	clear(l)
	for j := range n {
		done := l[j*n:][:j]
		pivot := a[j*n+j] - dot(done, done)
		if !(pivot > 0) {
			return false
		}
		l[j*n+j] = math.Sqrt(pivot)
		inverse := 1 / l[j*n+j]
		for i := j + 1; i < n; i++ {
			if math.Abs(a[i*n+j]-a[j*n+i]) > asymmetry*(a[i*n+i]+a[j*n+j]) {
				return false
			}
			l[i*n+j] = (a[i*n+j] - dot(done, l[i*n:])) * inverse
		}
	}
	return true
}

// factorBack undoes factor step by step, and spoils g.
func (c care) factorBack(ga, g, l []float64, n int) {
	for j := n - 1; j >= 0; j-- {
		inverse := 1 / l[j*n+j]
		for i := j + 1; i < n; i++ {
			t := chain(g[i*n+j], inverse)
			ga[i*n+j] += t
			g[j*n+j] -= chain(t, l[i*n+j])
			c.addScaled(g[i*n:][:j], -t, l[j*n:])
			c.addScaled(g[j*n:][:j], -t, l[i*n:])
		}
		t := chain(g[j*n+j], inverse)
		ga[j*n+j] += t / 2
		c.addScaled(g[j*n:][:j], -t, l[j*n:])
	}
}

// Solve returns the x with l·x = b, or lᵀ·x = b if transposed. It reads only the lower triangle of l.
func Solve(l, b *Node, transposed bool) *Node {
	if bad := Failed(l, b); bad != nil {
		return bad
	}
	if !l.IsSquare() || b.Rank == 0 || b.Rows != l.Rows {
		return Errorf("Solve: %v does not match %v", l.Shape, b.Shape)
	}
	n, k := b.Rows, b.Cols
	x := newGeneral(&op{name: "Solve", bind: func(out cell, in []cell, s *scratch) (func(), func(bool)) {
		l, b := in[0], in[1]
		s.reserve(n * k)
		return func() {
				copy(out.v, b.v)
				care(false).substitute(out.v, l.v, n, transposed)
			}, func(careful bool) {
				g := s.temp[:n*k]
				copy(g, out.g)
				care(careful).substitute(g, l.v, n, !transposed)
				addScaled(b.g, 1, g)
				left, right := g, out.v
				if transposed {
					left, right = right, left
				}
				for i := 0; i < n && l.g != nil; i++ {
					for j := range i + 1 {
						l.g[i*n+j] -= care(careful).dot(row(left, i, k), row(right, j, k))
					}
				}
			}
	}}, b.Shape, Anything(), l, b)
	x.Rough = x.Rough || !l.IsConst() && !Diagonal(l).Positive
	return x
}

// substitute solves in place, for each column of x.
func (c care) substitute(x, l []float64, n int, transposed bool) {
	k := len(x) / n
	for step := range n {
		i := step
		if transposed {
			i = n - 1 - step
		}
		xi, li := row(x, i, k), l[i*n:][:i]
		switch {
		case transposed:
		case k == 1:
			xi[0] -= c.dot(li, x)
		default:
			for j, v := range li {
				c.addScaled(xi, -v, row(x, j, k))
			}
		}
		inverse := 1 / l[i*n+i]
		for j := range xi {
			xi[j] *= inverse
		}
		for j := 0; j < i && transposed; j++ {
			c.addScaled(row(x, j, k), -li[j], xi)
		}
	}
}
