package dense

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Moments returns the mean, the standard deviation and the root mean square of x, without
// overflow. Each element counts as often as its weight says, or once if weights is nil.
// The standard deviation of a constant is exactly zero.
func Moments(x, weights []float64) (mean, sd, rms float64) {
	lo, hi := floats.Min(x), floats.Max(x)
	if lo == hi {
		return lo, 0, math.Abs(lo)
	}
	weight := func(i int) float64 {
		if weights == nil {
			return 1
		}
		return weights[i]
	}
	n, size := 0.0, max(-lo, hi)
	for i, v := range x {
		n += weight(i)
		mean += weight(i) * (v / size)
	}
	mean /= n
	var drift, squares float64
	for i, v := range x {
		gap := v/size - mean
		drift += weight(i) * gap
		squares += weight(i) * gap * gap
	}
	mean += drift / n
	squares -= drift * drift / n
	return size * mean, size * math.Sqrt(squares/(n-1)), size * math.Sqrt(mean*mean+squares/n)
}

// Representable reports whether a scale, and ratios and squares of such scales, are ordinary numbers.
func Representable(scale float64) bool { return scale > 1e-60 && scale < 1e60 }
