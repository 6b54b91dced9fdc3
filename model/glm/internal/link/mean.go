package link

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Means writes the mean of the link's inverse at each eta, to which a normal term of the given variance is added.
func (l Link) Means(dst, eta, variance []float64) {
	switch l {
	case Identity:
		copy(dst, eta)
	case Log:
		vec.AddScaled(dst, eta, 0.5, variance)
		vec.Exp(dst, dst)
	default:
		for i := range dst {
			dst[i] = l.Chance(eta[i], variance[i])
		}
	}
}

// Chance returns the mean of a probability whose link is normal.
func (l Link) Chance(mean, variance float64) float64 {
	switch l {
	case Probit:
		return math.Erfc(-mean/math.Sqrt(1+variance)/math.Sqrt2) / 2
	case CLogLog:
		return extremeNormal(mean, variance)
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

// extremeNormal returns the mean of 1 - exp(-exp(t)) for a normal t, to about 1e-7. That is the
// chance that the noise is below t, and the trapezoid rule runs over the narrower of the two.
func extremeNormal(mean, variance float64) (sum float64) {
	const step, reach = 0.25, 7.0
	sd := math.Sqrt(variance)
	switch {
	case variance == 0:
		return -math.Expm1(-math.Exp(mean))
	case sd <= 1:
		for z := -reach; z <= reach+1; z += step {
			sum -= math.Expm1(-math.Exp(mean+sd*z)) * distuv.UnitNormal.Prob(z)
		}
		return sum * step
	}
	// The noise's left tail is long, and a small mean draws the integrand into it.
	const right, left, lowest = 3.5, 20, -100
	for noise, last := right, max(min(mean+variance, 0)-reach*min(sd, reach), lowest)-left; noise > last; noise -= step {
		sum += math.Exp(noise-math.Exp(noise)) * math.Erfc((noise-mean)/sd/math.Sqrt2) / 2
	}
	return min(sum*step, 1)
}
