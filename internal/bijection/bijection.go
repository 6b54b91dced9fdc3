// Package bijection holds the frozen changes of variables under which kernels move.
// A bijection with its Jacobian changes no expectation, however badly it is chosen.
package bijection

// Map is a smooth bijection x = T(u) of real vectors. It is immutable, and its methods
// keep no argument and do not allocate. No two arguments overlap.
type Map interface {
	// Work is the length of the scratch memory that the other methods take.
	Work() int

	// Forward writes x = T(u), and returns log |det T′(u)|.
	Forward(x, u, work []float64) (logDet float64)

	// Pull turns the gradient of a log density at x = T(u) into that of the density of
	// u: it writes T′(u)ᵀ·gradX + ∇ log |det T′(u)|. work is as Forward left it at u.
	// It may overwrite gradX.
	Pull(gradU, gradX, u, work []float64)

	// Inverse writes the u for which T(u) = x.
	Inverse(u, x, work []float64)
}
