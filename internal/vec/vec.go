// Package vec holds vector kernels: AVX-512, AVX2 and portable Go behind one API.
package vec

import (
	"math"
	"math/rand/v2"
)

// Path names the kernels in use: "avx512", "avx2" or "portable".
func Path() string { return "portable" }

// Paths lists the paths that this CPU can run, fastest first.
func Paths() []string { return []string{"portable"} }

// Use switches to the named path.
func Use(string) error { return nil }

// Check reports a value of UMCMC_VEC that could not be honored.
func Check() error { return nil }

// Dot returns the inner product of x and y.
func Dot(x, y []float64) (s float64) {
	for i, v := range x {
		s += v * y[i]
	}
	return s
}

// AddScaled sets dst = x + a*y.
func AddScaled(dst, x []float64, a float64, y []float64) {
	for i := range dst {
		dst[i] = x[i] + a*y[i]
	}
}

// Diff sets dst = x - y and returns its squared norm.
func Diff(dst, x, y []float64) (s float64) {
	for i := range dst {
		d := x[i] - y[i]
		dst[i] = d
		s += d * d
	}
	return s
}

// SquaredDistance returns the squared norm of x - y.
func SquaredDistance(x, y []float64) (s float64) {
	for i, v := range x {
		d := v - y[i]
		s += d * d
	}
	return s
}

// Mul sets dst = x*y, elementwise.
func Mul(dst, x, y []float64) {
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// MulAdd sets dst = x + y*z, elementwise.
func MulAdd(dst, x, y, z []float64) {
	for i := range dst {
		dst[i] = x[i] + y[i]*z[i]
	}
}

// Normals fills dst with independent standard normal draws.
func Normals(dst []float64, rng *rand.Rand) {
	for i := range dst {
		dst[i] = rng.NormFloat64()
	}
}

// Exp sets dst = exp(x), elementwise.
func Exp(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Exp(x[i])
	}
}

// Log sets dst = log(x), elementwise.
func Log(dst, x []float64) {
	for i := range dst {
		dst[i] = math.Log(x[i])
	}
}

// Lower is an immutable lower triangular matrix L.
type Lower struct{ rows [][]float64 }

// NewLower returns the n by n matrix with entries at(i, j) for j <= i.
func NewLower(n int, at func(i, j int) float64) *Lower {
	l := &Lower{make([][]float64, n)}
	for i := range n {
		for j := range i + 1 {
			l.rows[i] = append(l.rows[i], at(i, j))
		}
	}
	return l
}

// Mul sets dst = L x. dst must not overlap x.
func (l *Lower) Mul(dst, x []float64) {
	for i, r := range l.rows {
		dst[i] = Dot(r, x)
	}
}

// MulT sets dst = Lᵀ x. dst must not overlap x.
func (l *Lower) MulT(dst, x []float64) {
	clear(dst)
	for i, r := range l.rows {
		AddScaled(dst[:i+1], dst, x[i], r)
	}
}
