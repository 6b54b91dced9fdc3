package link

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

const (
	// Within these bounds, neither tail of the CLogLog's noise underflows.
	lowestExtreme, highestExtreme = -690, 6.5
	// Below this, a few terms of a series give 1 - exp(-x) better than exp does.
	smallHazard = 0.01
)

// Tails writes the density at each z, and the probability of the side of z that is away
// from zero. Where those are under 1e-250, it writes some other such number. It is for
// Probit and CLogLog, and much faster than LogBelow.
func (l Link) Tails(tail, density, z []float64) {
	tail, density = tail[:len(z)], density[:len(z)]
	if l == Probit {
		normalTails(tail, density, z)
		return
	}
	for i, v := range z {
		density[i] = clamp(v, lowestExtreme, highestExtreme)
	}
	vec.Exp(density, density)
	for i, hazard := range density {
		tail[i] = -hazard
	}
	vec.Exp(tail, tail)
	for i, hazard := range density {
		density[i] = hazard * tail[i]
		if z[i] < 0 {
			tail[i] = Hit(hazard, tail[i])
		}
	}
}

// Hit returns 1 - missed, where missed is exp(-hazard), without losing digits.
func Hit(hazard, missed float64) float64 {
	if x := hazard; x < smallHazard {
		return x * (1 - x*(1.0/2-x*(1.0/6-x*(1.0/24-x*(1.0/120-x*(1.0/720))))))
	}
	return 1 - missed
}

func normalTails(tail, density, z []float64) {
	for i, v := range z {
		t := clamp(math.Abs(v), 0, special.MaxMills)
		tail[i], density[i] = t, -t*t/2-special.LogRootTwoPi
	}
	vec.Exp(density, density)
	mills := special.MillsRatio()
	for i, t := range tail {
		tail[i] = density[i] * mills.At(t)
	}
}

// clamp takes NaN to the upper bound.
func clamp(x, low, high float64) float64 {
	switch {
	case x < low:
		return low
	case x < high:
		return x
	}
	return high
}
