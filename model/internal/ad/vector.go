package ad

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// bind is the binder of an elementwise node. The functions that models spend their time in
// have vector kernels; the careful pass, and all else, goes by the table.
func (c code) bind(out cell, in []cell, s *scratch) (func(), func(bool)) {
	a, b := in[0], in[len(in)-1]
	s.reserve(len(out.v))
	forward, backward := c.kernel(out, a, b, s)
	if forward == nil {
		forward = func() { c.each(out, a, b) }
	}
	return forward, func(careful bool) {
		if careful || backward == nil {
			c.eachBack(out, a, b)
		} else {
			backward()
		}
	}
}

// mask returns what an index is anded with, so that a scalar repeats.
func (c cell) mask() int {
	if len(c.v) == 1 {
		return 0
	}
	return -1
}

func (c code) each(out, a, b cell) {
	value, ma, mb := functions[c].value, a.mask(), b.mask()
	for i := range out.v {
		out.v[i] = value(a.v[i&ma], b.v[i&mb])
	}
}

func (c code) eachBack(out, a, b cell) {
	slopes, ma, mb := functions[c].slopes, a.mask(), b.mask()
	for i, g := range out.g {
		if g == 0 {
			continue
		}
		da, db := slopes(a.v[i&ma], b.v[i&mb], out.v[i])
		if a.g != nil {
			a.g[i&ma] += chain(g, da)
		}
		if b.g != nil {
			b.g[i&mb] += chain(g, db)
		}
	}
}

// pull adds c·g to the derivatives of a, or their sum if a is a scalar.
func (s *scratch) pull(a cell, c float64, g []float64) {
	if len(a.g) == len(g) {
		vec.AddScaled(a.g, a.g, c, g)
	} else if a.g != nil {
		a.g[0] += c * vec.Dot(g, s.ones)
	}
}

// pullProduct is pull for c·g·slope.
func (s *scratch) pullProduct(a cell, c float64, g, slope []float64) {
	if len(a.g) == len(g) {
		vec.Mul(s.temp[:len(g)], g, slope)
		vec.AddScaled(a.g, a.g, c, s.temp)
	} else if a.g != nil {
		a.g[0] += c * vec.Dot(g, slope)
	}
}

func (c code) kernel(out, a, b cell, s *scratch) (forward, backward func()) {
	switch c {
	case add:
		return sumKernel(out, a, b, 1, s)
	case sub:
		return sumKernel(out, a, b, -1, s)
	case mul:
		return productKernel(out, a, b, s)
	case div:
		return quotientKernel(out, a, b, s)
	case square:
		return func() { vec.Mul(out.v, a.v, a.v) }, func() { s.pullProduct(a, 2, out.g, a.v) }
	case exp:
		return func() { vec.Exp(out.v, a.v) }, func() { s.pullProduct(a, 1, out.g, out.v) }
	case log:
		return func() { vec.Log(out.v, a.v) }, func() { pullQuotient(a.g, out.g, 1, 0, a.v) }
	case log1p:
		return func() { log1pAll(out.v, a.v) }, func() { pullQuotient(a.g, out.g, 1, 1, a.v) }
	case sqrt:
		return func() {
			for i, x := range a.v {
				out.v[i] = math.Sqrt(x)
			}
		}, func() { pullQuotient(a.g, out.g, 0.5, 0, out.v) }
	case logistic:
		return logisticKernel(out, a, s)
	case logLogistic:
		return logLogisticKernel(out, a, s)
	case logAddExp:
		if len(a.v) == len(b.v) {
			return logAddExpKernel(out, a, b, s)
		}
	}
	return nil, nil
}

func sumKernel(out, a, b cell, sign float64, s *scratch) (forward, backward func()) {
	switch {
	case len(a.v) == len(b.v):
		forward = func() { vec.AddScaled(out.v, a.v, sign, b.v) }
	case len(b.v) == 1:
		forward = func() { vec.AddScaled(out.v, a.v, sign*b.v[0], s.ones) }
	default:
		forward = func() {
			vec.AddScaled(out.v, s.zeros, sign, b.v)
			vec.AddScaled(out.v, out.v, a.v[0], s.ones)
		}
	}
	return forward, func() {
		s.pull(a, 1, out.g)
		s.pull(b, sign, out.g)
	}
}

func productKernel(out, a, b cell, s *scratch) (forward, backward func()) {
	if len(a.v) == len(b.v) {
		return func() { vec.Mul(out.v, a.v, b.v) }, func() {
			s.pullProduct(a, 1, out.g, b.v)
			s.pullProduct(b, 1, out.g, a.v)
		}
	}
	if len(b.v) == 1 {
		a, b = b, a
	}
	return func() { vec.AddScaled(out.v, s.zeros, a.v[0], b.v) }, func() {
		s.pullProduct(a, 1, out.g, b.v)
		s.pull(b, a.v[0], out.g)
	}
}

func quotientKernel(out, a, b cell, s *scratch) (forward, backward func()) {
	ma, mb := a.mask(), b.mask()
	scaled := make([]float64, len(out.g))
	return func() {
			for i := range out.v {
				out.v[i] = a.v[i&ma] / b.v[i&mb]
			}
		}, func() {
			for i, g := range out.g {
				scaled[i] = g / b.v[i&mb]
			}
			s.pull(a, 1, scaled)
			s.pullProduct(b, -1, scaled, out.v)
		}
}

// pullQuotient adds c·g/(shift + x) to dst.
func pullQuotient(dst, g []float64, c, shift float64, x []float64) {
	for i, gi := range g {
		dst[i] += c * gi / (shift + x[i])
	}
}

// log1pAll sets dst, which is not x, to log(1 + x): the log of the rounded sum, corrected for
// what the rounding lost.
func log1pAll(dst, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = 1 + v
	}
	vec.Log(dst, dst)
	for i, v := range x {
		if u := 1 + v; u > 0 && v < 0x1p53 {
			dst[i] += (v - (u - 1)) / u
		}
	}
}

// decay sets dst to exp(-|x|).
func decay(dst, x []float64) {
	dst = dst[:len(x)]
	for i, v := range x {
		dst[i] = math.Float64frombits(math.Float64bits(v) | 1<<63)
	}
	vec.Exp(dst, dst)
}

// bySign returns one of two values by the sign bit of x, with no branch to mispredict.
func bySign(x, negative, positive float64) float64 {
	mask := uint64(int64(math.Float64bits(x)) >> 63)
	return math.Float64frombits(math.Float64bits(negative)&mask | math.Float64bits(positive)&^mask)
}

func logisticKernel(out, a cell, s *scratch) (forward, backward func()) {
	slope := make([]float64, len(out.v))
	return func() {
		decay(slope, a.v)
		for i, e := range slope {
			r := 1 / (1 + e)
			out.v[i], slope[i] = bySign(a.v[i], e*r, r), e*r*r
		}
	}, func() { s.pullProduct(a, 1, out.g, slope) }
}

func logLogisticKernel(out, a cell, _ *scratch) (forward, backward func()) {
	e := make([]float64, len(out.v))
	return func() {
			decay(e, a.v)
			log1pAll(out.v, e)
			for i, x := range a.v {
				out.v[i] = bySign(x, x, 0) - out.v[i]
			}
		}, func() {
			for i, g := range out.g {
				a.g[i] += g * bySign(a.v[i], 1, e[i]) / (1 + e[i])
			}
		}
}

func logAddExpKernel(out, a, b cell, s *scratch) (forward, backward func()) {
	n := len(out.v)
	gap, e := make([]float64, n), make([]float64, n)
	return func() {
			vec.AddScaled(gap, a.v, -1, b.v)
			decay(e, gap)
			log1pAll(out.v, e)
			for i, d := range gap {
				out.v[i] += bySign(d, b.v[i], a.v[i])
				if math.IsNaN(d) { // as when both are -Inf
					out.v[i] = a.v[i] + b.v[i]
				}
			}
		}, func() {
			toA := s.temp[:n]
			for i, g := range out.g {
				g /= 1 + e[i]
				toA[i], e[i] = g*bySign(gap[i], e[i], 1), g*bySign(gap[i], 1, e[i])
			}
			s.pull(a, 1, toA)
			s.pull(b, 1, e)
		}
}
