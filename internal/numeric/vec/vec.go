package vec

import (
	"math/rand/v2"
	"unsafe"
)

// head returns the first n elements of x, and panics if it has fewer. The compiler then needs no more checks.
func head(x []float64, n int) []float64 { return x[:n:len(x)] }

// first returns the address of x's elements, once it is known to have n of them.
func first(x []float64, n int) *float64 { return unsafe.SliceData(head(x, n)) }

// aligned returns n zeros that start on a cache line.
func aligned(n int) []float64 {
	x := make([]float64, n+7)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n]
}

// Dot returns the inner product of x and y.
func Dot(x, y []float64) float64 {
	n := len(x)
	if active != portable {
		return dotAsm(first(x, n), first(y, n), n)
	}
	y = head(y, n)
	var a, b, c, d float64 // with one sum, each addition would wait for the last
	i := 0
	for ; i < n-3; i += 4 {
		a, b, c, d = a+x[i]*y[i], b+x[i+1]*y[i+1], c+x[i+2]*y[i+2], d+x[i+3]*y[i+3]
	}
	for ; i < n; i++ {
		a += x[i] * y[i]
	}
	return (a + b) + (c + d)
}

// AddScaled sets dst = x + a*y.
func AddScaled(dst, x []float64, a float64, y []float64) {
	n := len(dst)
	if active != portable {
		addScaledAsm(first(dst, n), first(x, n), first(y, n), a, n)
		return
	}
	x, y = head(x, n), head(y, n)
	i := 0
	for ; i < n-3; i += 4 {
		dst[i], dst[i+1], dst[i+2], dst[i+3] = x[i]+a*y[i], x[i+1]+a*y[i+1], x[i+2]+a*y[i+2], x[i+3]+a*y[i+3]
	}
	for ; i < n; i++ {
		dst[i] = x[i] + a*y[i]
	}
}

// Diff sets dst = x - y and returns its squared norm.
func Diff(dst, x, y []float64) float64 {
	n := len(dst)
	if active != portable {
		return diffAsm(first(dst, n), first(x, n), first(y, n), n)
	}
	x, y = head(x, n), head(y, n)
	sum := 0.0
	for i := range dst {
		d := x[i] - y[i]
		dst[i] = d
		sum += d * d
	}
	return sum
}

// SquaredDistance returns the squared norm of x - y.
func SquaredDistance(x, y []float64) float64 {
	n := len(x)
	if active != portable {
		return squaredDistanceAsm(first(x, n), first(y, n), n)
	}
	y = head(y, n)
	sum := 0.0
	for i, v := range x {
		d := v - y[i]
		sum += d * d
	}
	return sum
}

// NormalLogProb returns -Σ precision*(x - mean)²/2 over the elements of mean, and adds
// its gradient to grad unless that is nil.
func NormalLogProb(mean, precision, x, grad []float64) float64 {
	n, sum := len(mean), 0.0
	precision, x = head(precision, n), head(x, n)
	switch {
	case active == portable:
		for i, m := range mean {
			gap := m - x[i]
			pull := precision[i] * gap
			sum += gap * pull
			if grad != nil {
				grad[i] += pull
			}
		}
	case grad == nil:
		sum = quadraticAsm(first(mean, n), first(precision, n), first(x, n), n)
	default:
		sum = quadraticGradAsm(first(grad, n), first(mean, n), first(precision, n), first(x, n), n)
	}
	return -sum / 2
}

// Mul sets dst = x*y, elementwise.
func Mul(dst, x, y []float64) {
	n := len(dst)
	if active != portable {
		mulAsm(first(dst, n), first(x, n), first(y, n), n)
		return
	}
	x, y = head(x, n), head(y, n)
	for i := range dst {
		dst[i] = x[i] * y[i]
	}
}

// Normals fills dst with independent standard normal draws. They depend only on
// rng's stream, len(dst) and the path.
//
// The vector paths take two words from rng, hash a counter under them and apply
// the Box-Muller transform to 52-bit uniforms, which reaches 8.57 standard deviations.
func Normals(dst []float64, rng *rand.Rand) {
	if active != portable && len(dst) >= minNormals[active] {
		normalsAsm(&dst[0], len(dst), rng.Uint64(), rng.Uint64())
		return
	}
	for i := range dst {
		dst[i] = rng.NormFloat64()
	}
}

// Below these lengths the latency of a vector outweighs its width.
var minNormals = [...]int{avx512: 8, avx2: 12, neon: 12}
