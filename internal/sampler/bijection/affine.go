package bijection

import "github.com/umcmc/umcmc/internal/numeric/vec"

// Affine is the map x = Center + L·u.
type Affine struct {
	Center []float64
	Linear
}

// Work implements Map.
func (a *Affine) Work() int { return len(a.Center) }

// Forward implements Map.
func (a *Affine) Forward(x, u, _ []float64) float64 {
	a.Mul(x, u)
	vec.AddScaled(x, x, 1, a.Center)
	return 0
}

// Pull implements Map.
func (a *Affine) Pull(gradU, gradX, _ []float64) { a.MulT(gradU, gradX) }

// Inverse implements Map. work may be x.
func (a *Affine) Inverse(u, x, work []float64) {
	offset := work[:len(x)]
	vec.AddScaled(offset, x, -1, a.Center)
	a.Solve(u, offset)
}
