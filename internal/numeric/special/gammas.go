package special

import "github.com/umcmc/umcmc/internal/numeric/vec"

// LogGammaPairs writes Lgamma(a) + Lgamma(b), Digamma(a) and Digamma(b) for each a and b, from
// 0 to 1e20, to about 1e-11 and several times as fast. It takes Stirling's series at x + 6, less
// the log of the six factors between. No two of the slices may overlap.
func LogGammaPairs(logGammas, digammaA, digammaB, a, b []float64) {
	n := len(a)
	logGammas, digammaA, digammaB, b = logGammas[:n], digammaA[:n], digammaB[:n], b[:n]
	for i, x := range a {
		ofA, _ := sixFactors(x)
		ofB, _ := sixFactors(b[i])
		logGammas[i], digammaA[i], digammaB[i] = ofA*ofB, x+6, b[i]+6
	}
	vec.Log(logGammas, logGammas)
	vec.Log(digammaA, digammaA)
	vec.Log(digammaB, digammaB)
	for i, x := range a {
		sumA, slopeA := shiftedStirling(x, digammaA[i])
		sumB, slopeB := shiftedStirling(b[i], digammaB[i])
		logGammas[i], digammaA[i], digammaB[i] = sumA+sumB-logGammas[i], slopeA, slopeB
	}
}

// sixFactors returns x (x + 1) … (x + 5) and its derivative.
func sixFactors(x float64) (product, slope float64) {
	u := x * (x + 5)
	return u * (u + 4) * (u + 6), (2*x + 5) * (u*(3*u+20) + 24)
}

// shiftedStirling returns Lgamma(x + 6) and Digamma(x), given log(x + 6).
func shiftedStirling(x, logZ float64) (logGamma, digamma float64) {
	z := x + 6
	product, dProduct := sixFactors(x)
	both := 1 / (z * product)
	inverse := both * product
	rest, slope := Stirling(inverse)
	return (z-0.5)*logZ - z + LogRootTwoPi + rest, logZ - inverse/2 + slope - dProduct*both*z
}
