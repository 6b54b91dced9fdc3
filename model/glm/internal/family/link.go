package family

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Link is the function of the expected response that equals the linear predictor.
type Link int

// The links, numbered as in package glm.
const (
	Identity Link = iota + 1
	Logit
	Probit
	Log
)

// width returns that of the default priors, in standard deviations.
func (l Link) width() float64 {
	width := 2.5
	if l == Probit {
		width *= 4 / math.Sqrt(2*math.Pi) // rstanarm's factor: the ratio of the links' slopes at zero
	}
	return width
}

// Means is that of a [Law] whose expected response is the inverse of the link.
func (l Link) Means(dst, eta, variance, _ []float64) {
	switch l {
	case Identity:
		copy(dst, eta)
	case Log:
		vec.AddScaled(dst, eta, 0.5, variance)
		vec.Exp(dst, dst)
	default:
		for i := range dst {
			dst[i] = l.chance(eta[i], variance[i])
		}
	}
}

// chance returns the mean of a probability whose link is normal.
func (l Link) chance(mean, variance float64) float64 {
	if l == Probit {
		return math.Erfc(-mean/math.Sqrt(1+variance)/math.Sqrt2) / 2
	}
	return logisticNormal(mean, variance)
}

// logisticNormal returns the mean of 1/(1+exp(-t)) for a normal t, to about 1e-7.
func logisticNormal(mean, variance float64) float64 {
	sd := math.Sqrt(variance)
	switch {
	case variance == 0:
		return 1 / (1 + math.Exp(-mean))
	case mean > 0:
		return 1 - logisticNormal(-mean, variance)
	case !(sd < 50): // the logistic is now a small addition to the normal's variance
		return math.Erfc(-mean/math.Sqrt(2*(variance+math.Pi*math.Pi/3))) / 2
	}
	// The trapezoid rule converges geometrically, at a rate set by the normal's width
	// and by the logistic's poles at ±iπ. A small mean draws the integrand to the right.
	const reach = 6.0
	h := 0.85 / max(1, sd)
	z := -reach
	density, ratio, shrink := math.Exp(-z*z/2), math.Exp(-z*h-h*h/2), math.Exp(-h*h)
	odds, step := math.Exp(-mean-sd*z), math.Exp(-sd*h)
	sum := 0.0
	for last := reach + min(sd, -mean/sd) + h; z < last; z += h {
		sum += density / (1 + odds)
		density, ratio, odds = density*ratio, ratio*shrink, odds*step
	}
	return sum * h / math.Sqrt(2*math.Pi)
}
