package bijection

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// lowRank is L = diag(scales)·(I + Σ (stretch − 1)·v·vᵀ), for a few orthonormal
// directions v. Its cost is linear in the dimension.
type lowRank struct {
	scales     []float64
	directions [][]float64
	stretches  []float64
}

// stretch applies the second factor, or its inverse, in place.
func (l *lowRank) stretch(u []float64, inverse bool) {
	for i, v := range l.directions {
		s := l.stretches[i]
		if inverse {
			s = 1 / s
		}
		vec.AddScaled(u, u, (s-1)*vec.Dot(v, u), v)
	}
}

func (l *lowRank) Mul(dst, u []float64) {
	copy(dst, u)
	l.stretch(dst, false)
	vec.Mul(dst, dst, l.scales)
}

func (l *lowRank) MulT(dst, grad []float64) {
	vec.Mul(dst, grad, l.scales)
	l.stretch(dst, false)
}

func (l *lowRank) Solve(dst, x []float64) {
	for i, s := range l.scales {
		dst[i] = x[i] / s
	}
	l.stretch(dst, true)
}

func (l *lowRank) LogDet() (sum float64) {
	for _, factors := range [][]float64{l.scales, l.stretches} {
		for _, s := range factors {
			sum += math.Log(s)
		}
	}
	return sum
}
