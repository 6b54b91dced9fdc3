// Package link holds the links of a regression. The inverse of a link for a probability is
// the distribution function of a latent noise, which most of the methods describe.
package link

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/special"
)

// Link is the function of the expected response that equals the linear predictor.
type Link int

// The links, numbered as in package glm.
const (
	Identity Link = iota + 1
	Logit
	Probit
	Log
	CLogLog // log(-log(1 - p))
)

// Of returns the link of the probability whose odds are yes to no.
func (l Link) Of(yes, no float64) float64 {
	p := min(yes/(yes+no), 1-1e-15)
	switch l {
	case Probit:
		return distuv.UnitNormal.Quantile(p)
	case CLogLog:
		return math.Log(-math.Log1p(-p))
	}
	return math.Log(yes / no)
}

// Noise draws the latent noise.
func (l Link) Noise(rng *rand.Rand) float64 {
	switch l {
	case Probit:
		return rng.NormFloat64()
	case CLogLog:
		return math.Log(rng.ExpFloat64())
	}
	return math.Log(rng.ExpFloat64() / rng.ExpFloat64())
}

// LogDensity returns the noise's log density, and its derivative.
func (l Link) LogDensity(z float64) (v, slope float64) {
	switch l {
	case Probit:
		return -z*z/2 - special.LogRootTwoPi, -z
	case CLogLog:
		e := math.Exp(z)
		return z - e, 1 - e
	}
	e := math.Exp(-math.Abs(z))
	return -math.Abs(z) - 2*math.Log1p(e), math.Copysign((1-e)/(1+e), -z)
}

// LogBelow returns the log probability that the noise is below z, and its derivative.
func (l Link) LogBelow(z float64) (v, slope float64) {
	switch l {
	case Probit:
		return special.LogNormalCDF(z)
	case CLogLog:
		return special.LogExponentialCDF(z)
	}
	return special.LogLogistic(z), special.Logistic(-z)
}

// LogAbove is LogBelow for the opposite event.
func (l Link) LogAbove(z float64) (v, slope float64) {
	if l == CLogLog {
		e := math.Exp(z)
		return -e, -e
	}
	v, slope = l.LogBelow(-z)
	return v, -slope
}

// narrow is the log of a width under which Gauss's rule with two nodes gives an interval's
// probability to more digits than a difference of tails would keep.
const narrow = -7

// LogWithin returns the log probability that the noise is above lower, by at most
// exp(logWidth), and its derivatives.
func (l Link) LogWithin(lower, logWidth float64) (v, dLower, dLogWidth float64) {
	width := math.Exp(logWidth)
	if logWidth < narrow {
		const first, second = 0.21132486540518713, 0.7886751345948129
		a, dA := l.LogDensity(lower + first*width)
		b, dB := l.LogDensity(lower + second*width)
		share := special.Logistic(a - b)
		dA, dB = share*dA, (1-share)*dB
		return special.LogAddExp(a, b) - math.Ln2 + logWidth, dA + dB, 1 + width*(first*dA+second*dB)
	}
	upper := lower + width
	tail, near, far := l.LogAbove, lower, upper
	onLeft := lower+upper < 0
	if onLeft {
		tail, near, far = l.LogBelow, upper, lower
	}
	large, dNear := tail(near)
	small, dFar := tail(far)
	odds := 1 / math.Expm1(large-small) // of the smaller tail against the interval
	if odds == 0 {
		dFar = 0 // it may be infinite
	}
	dNear, dFar = (1+odds)*dNear, -odds*dFar
	dUpper := dFar
	if onLeft {
		dUpper = dNear
	}
	return large - math.Log1p(odds), dNear + dFar, width * dUpper
}
