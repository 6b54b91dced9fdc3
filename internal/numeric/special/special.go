// Package special holds functions of real numbers in forms that stay accurate in the tails,
// where gonum's mathext underflows or has no derivative.
package special

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Log is math.Log, which on amd64 gives about -709 for every subnormal.
func Log(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

// Logistic returns 1/(1 + exp(-x)).
func Logistic(x float64) float64 {
	e := math.Exp(-math.Abs(x))
	if x < 0 {
		return e / (1 + e)
	}
	return 1 / (1 + e)
}

// LogLogistic returns the log of Logistic.
func LogLogistic(x float64) float64 { return min(x, 0) - math.Log1p(math.Exp(-math.Abs(x))) }

// LogAddExp returns log(exp(a) + exp(b)).
func LogAddExp(a, b float64) float64 {
	if a == b {
		return a + math.Ln2
	}
	return max(a, b) + math.Log1p(math.Exp(-math.Abs(a-b)))
}

// Log1mExp returns log(1 - exp(x)).
func Log1mExp(x float64) float64 {
	if x > -math.Ln2 {
		return Log(-math.Expm1(x))
	}
	return math.Log1p(-math.Exp(x))
}

// Lgamma returns log |Γ(x)|.
func Lgamma(x float64) float64 {
	v, _ := math.Lgamma(x)
	return v
}

// LogFactorial returns log n!.
func LogFactorial(n float64) float64 {
	if n == 0 || n == 1 {
		return 0
	}
	return Lgamma(n + 1)
}

// StirlingFrom is where the series below are good to rounding.
const StirlingFrom = 16

// Stirling returns what Stirling's formula leaves of log Γ(x), and its derivative, given 1/x.
func Stirling(inverse float64) (rest, slope float64) {
	r := inverse * inverse
	rest = inverse * (1.0/12 - r*(1.0/360-r*(1.0/1260-r*(1.0/1680-r*(1.0/1188)))))
	slope = -r * (1.0/12 - r*(1.0/120-r*(1.0/252-r*(1.0/240-r*(1.0/132)))))
	return rest, slope
}

// StirlingRest is Stirling for any positive x. The terms that it leaves out cancel in a
// likelihood, and at a large x would take all the digits with them.
func StirlingRest(x float64) (rest, slope float64) {
	if x >= StirlingFrom {
		return Stirling(1 / x)
	}
	logX := math.Log(x)
	return Lgamma(x) - (x-0.5)*logX + x - LogRootTwoPi, Digamma(x) - logX + 0.5/x
}

// StudentHeight returns the log density at zero of Student's t, less that of the
// normal, and its derivative.
func StudentHeight(nu float64) (height, slope float64) {
	step := math.Log1p(1 / nu)
	upper, dUpper := StirlingRest((nu + 1) / 2)
	lower, dLower := StirlingRest(nu / 2)
	return (nu*step-1)/2 + upper - lower, (step - 1/(nu+1) + dUpper - dLower) / 2
}

// Digamma returns the derivative of Lgamma. gonum's is good to about ten digits, and takes
// time in proportion to -x.
func Digamma(x float64) float64 {
	if x <= 0 {
		return mathext.Digamma(1-x) - math.Pi/math.Tan(math.Pi*x)
	}
	sum := 0.0
	for ; x < StirlingFrom; x++ {
		sum -= 1 / x
	}
	_, slope := Stirling(1 / x)
	return sum + math.Log(x) - 0.5/x + slope
}

// LogRising returns log Γ(a+k) - log Γ(a), which cancels if taken so for large a.
func LogRising(a, k float64) float64 {
	if a < StirlingFrom {
		return Lgamma(a+k) - Lgamma(a)
	}
	from, _ := Stirling(1 / a)
	to, _ := Stirling(1 / (a + k))
	return (a-0.5)*math.Log1p(k/a) + k*(math.Log(a+k)-1) + (to - from)
}

// LogRisingSlope returns the derivative of LogRising for a.
func LogRisingSlope(a, k float64) float64 {
	if a < StirlingFrom {
		return Digamma(a+k) - Digamma(a)
	}
	_, from := Stirling(1 / a)
	_, to := Stirling(1 / (a + k))
	return math.Log1p(k/a) + 0.5*k/a/(a+k) + (to - from)
}

// LogBeta returns the log of the beta function.
func LogBeta(a, b float64) float64 { return Lgamma(min(a, b)) - LogRising(max(a, b), min(a, b)) }
