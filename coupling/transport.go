package coupling

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// residual is the law of a draw's distance u > 0 from the midpoint of N(−h, 1)
// and N(h, 1), given that a maximal coupling does not meet. Its density is
// (φ(u−h) − φ(u+h))/mass. Both tails are differences of nearly equal normal
// probabilities when u or h is small, so there they are summed as series.
type residual struct{ h, mass float64 }

func normalDensity(z float64) float64 { return math.Exp(-0.5*z*z) / (math.Sqrt2 * math.SqrtPi) }
func normalAbove(z float64) float64   { return 0.5 * math.Erfc(z/math.Sqrt2) }

// hermiteSums returns the even and the odd terms of the Taylor series
// (Φ(c) − Φ(c−t))/φ(c) = Σₙ Heₙ(c)·tⁿ⁺¹/(n+1)!.
func hermiteSums(c, t float64) (even, odd float64) {
	a, b := 1.0, c*t // Heₙ(c)·tⁿ/n! at n and n+1
	for n := 0.0; n < 60; n += 2 {
		even += a / (n + 1)
		odd += b / (n + 2)
		a = (c*t*b - t*t*a) / (n + 2)
		b = (c*t*a - t*t*b) / (n + 3)
		if math.Abs(a) <= 1e-17*math.Abs(even) && math.Abs(b) <= 1e-17*math.Abs(odd) {
			break
		}
	}
	return t * even, t * odd
}

func (r residual) density(u float64) float64 {
	return normalDensity(u-r.h) * (-math.Expm1(-2*r.h*u) / r.mass)
}

// above returns P(U > u).
func (r residual) above(u float64) float64 {
	if r.h < 0.1 && r.h*u < 0.5 {
		even, _ := hermiteSums(u, r.h)
		return 2 * normalDensity(u) * (even / r.mass)
	}
	return (normalAbove(u-r.h) - normalAbove(u+r.h)) / r.mass
}

// below returns P(U < u).
func (r residual) below(u float64) float64 {
	switch {
	case u < 0.5 && r.h*u < 0.5:
		_, odd := hermiteSums(r.h, u)
		return 2 * normalDensity(r.h) * (odd / r.mass)
	case u > r.h:
		return 1 - r.above(u)
	}
	return (normalAbove(r.h-u) - 2*normalAbove(r.h) + normalAbove(r.h+u)) / r.mass
}

// guess returns nearly the u with probability p ≤ 1/2 in the given tail. The
// law is close to Rayleigh for small h, and to N(h, 1) for large h.
func (r residual) guess(p float64, upper bool) float64 {
	h := r.h
	switch {
	case upper && h < 0.5:
		return math.Sqrt(-2*math.Log(p)) * (1 + h*h/6)
	case upper:
		return h - mathext.NormalQuantile(p*r.mass)
	case h < 1:
		return math.Sqrt(-2 * math.Log1p(-0.5*p*r.mass/(h*normalDensity(h))))
	}
	if u := math.Sqrt(p * r.mass / (h * normalDensity(h))); u*h < 2 {
		return u
	}
	return h + mathext.NormalQuantile(p*r.mass+2*normalAbove(h))
}

// quantile returns the u with probability p ≤ 1/2 in the given tail, by
// Halley's method on the log of the tail. It takes two or three steps.
func (r residual) quantile(p float64, upper bool) float64 {
	u := r.guess(p, upper)
	for range 50 {
		var tail, slope float64
		if upper {
			tail = r.above(u)
			slope = -r.density(u) / tail
		} else {
			tail = r.below(u)
			slope = r.density(u) / tail
		}
		step := math.Log(tail/p) / slope
		bend := r.h - u + 2*r.h/math.Expm1(2*r.h*u) - slope
		step /= max(0.5, 1-0.5*step*bend)
		u = max(u-step, u/4)
		// The error left is about the cube of the step.
		if !(math.Abs(step) > 1e-5*min(u, 1)) {
			break
		}
	}
	return u
}

// transport is the increasing map from X's increment z < h to Y's, given that
// they do not meet.
func transport(z, h float64) float64 {
	if !(h-math.Abs(z) < 10) {
		return z // the normals overlap by less than rounding error
	}
	r := residual{h: h, mass: math.Erf(h / math.Sqrt2)}
	const least = 1e-290
	// The two residuals are mirror images, so the map swaps the tails.
	u := h - z
	if p := r.above(u); p < 0.5 {
		return r.quantile(max(p, least), false) - h
	}
	return r.quantile(max(r.below(u), least), true) - h
}
