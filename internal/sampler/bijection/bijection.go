// Package bijection holds the frozen changes of variables under which kernels move.
// A bijection with its Jacobian changes no expectation, however badly it is chosen.
//
// Whitened coordinates u become the target's x in up to four steps: an affine map that
// is diagonal, dense or of low rank; a [Warp] of each skewed coordinate; a [Conditional],
// which is banded and may have learned scales; and a [Chart] of the model's own.
package bijection

// Map is a smooth bijection x = T(u) of real vectors. It is immutable, and its methods
// keep no argument and do not allocate. No two arguments overlap.
type Map interface {
	// Work is the length of the scratch memory that the other methods take.
	Work() int

	// Forward writes x = T(u), and returns the part of log |det T′(u)| that varies.
	Forward(x, u, work []float64) (logDet float64)

	// Pull turns the gradient of a log density at x = T(u) into that of the density of
	// u: it writes T′(u)ᵀ·gradX + ∇ log |det T′(u)|. work is as Forward left it.
	Pull(gradU, gradX, work []float64)

	// Inverse writes the u for which T(u) = x.
	Inverse(u, x, work []float64)
}

// Linear is an invertible matrix L, such as a *coupling.Scale.
type Linear interface {
	Mul(dst, u []float64)
	MulT(dst, grad []float64)
	Solve(dst, x []float64)
	LogDet() float64
}
