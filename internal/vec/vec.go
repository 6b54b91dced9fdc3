package vec

import (
	"math"
	"math/rand/v2"
	"unsafe"
)

// first returns the address of x's elements, once it is known to have n of them.
func first(x []float64, n int) *float64 { return unsafe.SliceData(x[:n:len(x)]) }

// aligned returns n zeros that start on a cache line.
func aligned(n int) []float64 {
	x := make([]float64, n+7)
	skip := int(-uintptr(unsafe.Pointer(&x[0])) % 64 / 8)
	return x[skip : skip+n]
}

// Dot returns the inner product of x and y.
func Dot(x, y []float64) float64 {
	n := len(x)
	switch active {
	case avx512:
		return dotAVX512(first(x, n), first(y, n), n)
	case avx2:
		return dotAVX2(first(x, n), first(y, n), n)
	default:
		sum := 0.0
		for i, v := range x {
			sum += v * y[i]
		}
		return sum
	}
}

// AddScaled sets dst = x + a*y.
func AddScaled(dst, x []float64, a float64, y []float64) {
	n := len(dst)
	switch active {
	case avx512:
		addScaledAVX512(first(dst, n), first(x, n), first(y, n), a, n)
	case avx2:
		addScaledAVX2(first(dst, n), first(x, n), first(y, n), a, n)
	default:
		for i := range dst {
			dst[i] = x[i] + a*y[i]
		}
	}
}

// Diff sets dst = x - y and returns its squared norm.
func Diff(dst, x, y []float64) float64 {
	n := len(dst)
	switch active {
	case avx512:
		return diffAVX512(first(dst, n), first(x, n), first(y, n), n)
	case avx2:
		return diffAVX2(first(dst, n), first(x, n), first(y, n), n)
	default:
		sum := 0.0
		for i := range dst {
			d := x[i] - y[i]
			dst[i] = d
			sum += d * d
		}
		return sum
	}
}

// SquaredDistance returns the squared norm of x - y.
func SquaredDistance(x, y []float64) float64 {
	n := len(x)
	switch active {
	case avx512:
		return squaredDistanceAVX512(first(x, n), first(y, n), n)
	case avx2:
		return squaredDistanceAVX2(first(x, n), first(y, n), n)
	default:
		sum := 0.0
		for i, v := range x {
			d := v - y[i]
			sum += d * d
		}
		return sum
	}
}

// NormalLogProb returns -Σ precision*(x - mean)²/2 over the elements of mean, and adds
// its gradient to grad unless that is nil.
func NormalLogProb(mean, precision, x, grad []float64) float64 {
	n, sum := len(mean), 0.0
	switch c, w, v := first(mean, n), first(precision, n), first(x, n); {
	case active == avx512 && grad == nil:
		sum = quadraticAVX512(c, w, v, n)
	case active == avx512:
		sum = quadraticGradAVX512(first(grad, n), c, w, v, n)
	case active == avx2 && grad == nil:
		sum = quadraticAVX2(c, w, v, n)
	case active == avx2:
		sum = quadraticGradAVX2(first(grad, n), c, w, v, n)
	default:
		for i, m := range mean {
			gap := m - x[i]
			pull := precision[i] * gap
			sum += gap * pull
			if grad != nil {
				grad[i] += pull
			}
		}
	}
	return -sum / 2
}

// Mul sets dst = x*y, elementwise.
func Mul(dst, x, y []float64) {
	n := len(dst)
	switch active {
	case avx512:
		mulAVX512(first(dst, n), first(x, n), first(y, n), n)
	case avx2:
		mulAVX2(first(dst, n), first(x, n), first(y, n), n)
	default:
		for i := range dst {
			dst[i] = x[i] * y[i]
		}
	}
}

// Exp sets dst = exp(x), elementwise, to within 2 ulps.
func Exp(dst, x []float64) {
	n := len(dst)
	switch active {
	case avx512:
		expAVX512(first(dst, n), first(x, n), n)
	case avx2:
		expAVX2(first(dst, n), first(x, n), n)
	default:
		for i := range dst {
			dst[i] = exp(x[i])
		}
	}
}

// Log sets dst = log(x), elementwise, to within 2 ulps.
func Log(dst, x []float64) {
	n := len(dst)
	switch active {
	case avx512:
		logAVX512(first(dst, n), first(x, n), n)
	case avx2:
		logAVX2(first(dst, n), first(x, n), n)
	default:
		for i := range dst {
			dst[i] = log(x[i])
		}
	}
}

// exp is math.Exp, which on amd64 overflows from 709.44 where 709.78 is due.
func exp(x float64) float64 {
	if x > 709 {
		return math.Exp(x-1) * math.E
	}
	return math.Exp(x)
}

// log is math.Log, which on amd64 gives about -709 for every subnormal.
func log(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

// Normals fills dst with independent standard normal draws. They depend only on
// rng's stream, len(dst) and the path.
//
// The vector paths take two words from rng, hash a counter under them and apply
// the Box-Muller transform to 52-bit uniforms, which reaches 8.57 standard deviations.
func Normals(dst []float64, rng *rand.Rand) {
	switch n := len(dst); {
	case active == avx512 && n >= minNormalsAVX512:
		normalsAVX512(&dst[0], n, rng.Uint64(), rng.Uint64())
	case active == avx2 && n >= minNormalsAVX2:
		normalsAVX2(&dst[0], n, rng.Uint64(), rng.Uint64())
	default:
		for i := range dst {
			dst[i] = rng.NormFloat64()
		}
	}
}

// Below these lengths the latency of a vector outweighs its width.
const (
	minNormalsAVX512 = 8
	minNormalsAVX2   = 12
)
