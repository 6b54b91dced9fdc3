// Package tails holds special functions.
package tails

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mathext"
)

const LogRootTwoPi = 0.91893853320467274178

func Lgamma(x float64) float64 {
	l, _ := math.Lgamma(x)
	return l
}

func LogFactorial(n float64) float64 {
	if n < 2 {
		return 0
	}
	return Lgamma(n + 1)
}

// GammaRemainder is Stirling for any positive z. The terms that it leaves out cancel
// in a likelihood, and at a large z would take all the digits with them.
func GammaRemainder(z float64) (logGammaRest, digammaRest float64) {
	if z >= StirlingFrom {
		return Stirling(1 / z)
	}
	logZ := math.Log(z)
	return Lgamma(z) - (z-0.5)*logZ + z - LogRootTwoPi, mathext.Digamma(z) - logZ
}

// StudentHeight returns the log density at zero of Student's t, less that of the
// normal, and its derivative.
func StudentHeight(nu float64) (height, slope float64) {
	step := math.Log1p(1 / nu)
	upper, dUpper := GammaRemainder((nu + 1) / 2)
	lower, dLower := GammaRemainder(nu / 2)
	return (nu*step-1)/2 + upper - lower, (step - 1/nu + dUpper - dLower) / 2
}

// FarNormalTail is where the normal tail nears underflow, and its series has double precision.
const FarNormalTail = 35

// LogNormalCDF returns log Φ(z) and its derivative.
func LogNormalCDF(z float64) (logP, slope float64) {
	if z >= -FarNormalTail {
		p := math.Erfc(-z/math.Sqrt2) / 2
		return math.Log(p), math.Exp(-z*z/2-LogRootTwoPi) / p
	}
	s := 1 / (z * z)
	slope = -z / (1 - s*(1-3*s*(1-5*s*(1-7*s*(1-9*s)))))
	return -z*z/2 - LogRootTwoPi - math.Log(slope), slope
}

// millsTable gives Φ(-t)/φ(t) to 12 digits, several times as fast as math.Erfc. It
// holds the Taylor series around each multiple of 1/millsKnots.
type millsTable [FarNormalTail*millsKnots + 1][8]float64

const millsKnots = 16

var MillsRatio = sync.OnceValue(func() *millsTable {
	var table millsTable
	for i := range table {
		c, t := &table[i], float64(i)/millsKnots
		c[0] = math.Erfc(t/math.Sqrt2) / 2 * math.Exp(t*t/2) * math.Sqrt(2*math.Pi)
		c[1] = t*c[0] - 1 // the ratio R solves R′ = t R - 1
		for k := 2; k < len(c); k++ {
			c[k] = (t*c[k-1] + c[k-2]) / float64(k)
		}
	}
	return &table
})

// at takes a t from 0 to FarNormalTail.
func (m *millsTable) At(t float64) float64 {
	i := int(t*millsKnots + 0.5)
	c, d := &m[i], t-float64(i)/millsKnots
	s := d * d
	return c[0] + c[1]*d + s*(c[2]+c[3]*d) + s*s*(c[4]+c[5]*d+s*(c[6]+c[7]*d))
}

// StirlingFrom is where four terms of Stirling's series reach double precision.
const StirlingFrom = 16

// Stirling returns log Γ(z) - (z - ½) log z + z - ½ log 2π and the digamma
// function less log z, given 1/z.
func Stirling(inverse float64) (Lgamma, digamma float64) {
	s := inverse * inverse
	return inverse * (1.0/12 - s*(1.0/360-s*(1.0/1260-s*(1.0/1680)))),
		-inverse/2 - s*(1.0/12-s*(1.0/120-s*(1.0/252-s*(1.0/240))))
}
