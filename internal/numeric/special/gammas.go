package special

import "github.com/umcmc/umcmc/internal/numeric/vec"

// LogGammas writes Lgamma and Digamma of each x, from 0 to 1e40, to about 1e-11 and several
// times as fast. It takes Stirling's series at x + 6, less the log of the six factors
// between. No two of the slices may overlap.
func LogGammas(logGamma, digamma, x, scratch []float64) {
	logGamma, digamma, scratch = logGamma[:len(x)], digamma[:len(x)], scratch[:len(x)]
	for i, v := range x {
		u := v * (v + 5)
		logGamma[i], digamma[i] = u*(u+4)*(u+6), v+6
	}
	vec.Log(scratch, logGamma)
	vec.Log(digamma, digamma)
	for i, v := range x {
		u, z, factors, logZ := v*(v+5), v+6, logGamma[i], digamma[i]
		both := 1 / (z * factors)
		inverse := both * factors
		rest, slope := Stirling(inverse)
		logGamma[i] = (z-0.5)*logZ - z + LogRootTwoPi + rest - scratch[i]
		digamma[i] = logZ - inverse/2 + slope - (2*v+5)*(u*(3*u+20)+24)*both*z
	}
}
