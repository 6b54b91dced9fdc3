package known

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/replica"
)

// These hide some of their mass from a search that only climbs.

// moments returns the mean and the standard deviation of a density on an interval, by quadrature.
func moments(logProb func(x float64) float64, low, high float64) (mean, sd float64) {
	x := floats.Span(make([]float64, 200001), low, high)
	weights := make([]float64, len(x))
	for i, v := range x {
		weights[i] = logProb(v)
	}
	floats.AddConst(-floats.Max(weights), weights)
	for i, w := range weights {
		weights[i] = math.Exp(w)
	}
	return stat.PopMeanStdDev(x, weights)
}

// Plateau returns the posterior of the log rate of a saturating curve under a vague prior. The
// data allow any large rate, so some of the mass lies on a low plateau that has no summit.
func Plateau() Target {
	density := func(logRate float64) (logProb, slope float64) {
		logProb, slope = -logRate*logRate/2e4, -logRate/1e4
		for i, y := range []float64{0.45, 0.78, 0.93, 1.02} {
			decay := math.Ldexp(math.Exp(min(logRate, 100)), i)
			r := (y + math.Expm1(-decay)) / 0.15
			logProb, slope = logProb-r*r/2, slope+r/0.15*decay*math.Exp(-decay)
		}
		return logProb, slope
	}
	mean, sd := moments(func(x float64) float64 { logProb, _ := density(x); return logProb }, -100, 900)
	return Product("plateau", 1, mean, sd, density)
}

// Gap returns N(1, 1) restricted to |x| > 1.
func Gap() Target {
	density := func(x float64) (float64, float64) {
		if math.Abs(x) <= 1 {
			return math.Inf(-1), 0
		}
		return -(x - 1) * (x - 1) / 2, 1 - x
	}
	mean, sd := moments(func(x float64) float64 { logProb, _ := density(x); return logProb }, -10.00005, 9.99995)
	return Product("gap", 1, mean, sd, density)
}

// Spheres returns the mixture (1−w)·N(0, I) + w·N(center, sd²·I).
func Spheres(name string, w float64, center []float64, sd float64) Target {
	t := Target{Name: name, Density: func(grad, x []float64) float64 {
		p, q := math.Log1p(-w), math.Log(w)-float64(len(x))*math.Log(sd)
		for i, v := range x {
			p, q = p-v*v/2, q-(v-center[i])*(v-center[i])/(2*sd*sd)
		}
		share := 1 / (1 + math.Exp(p-q))
		for i := range grad {
			grad[i] = share*(center[i]-x[i])/(sd*sd) - (1-share)*x[i]
		}
		return max(p, q) + math.Log1p(math.Exp(-math.Abs(p-q)))
	}}
	for _, c := range center {
		t.Mean, t.SD = append(t.Mean, w*c), append(t.SD, math.Sqrt(1-w+w*sd*sd+w*(1-w)*c*c))
	}
	return t
}

// Direction returns a point at a distance from the origin, in a direction that depends on the seed.
func Direction(dim int, distance float64, seed uint64) []float64 {
	x := normals(dim, seed)
	floats.Scale(distance/floats.Norm(x, 2), x)
	return x
}

// normals returns made-up data.
func normals(n int, seed uint64) []float64 {
	rng, x := replica.Batch{Seed: seed, Purpose: "data"}.Stream(0), make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

// MildFunnel returns the centered posterior of 20 effects θ ~ N(μ, τ), each seen once as N(θ, 1),
// with μ ~ N(0, 5) and τ half-Cauchy(5). Its coordinates are log τ, μ and θ. The data say that τ is
// about 1, and leave room for 0. Only the moments of log τ are known; the others are NaN.
func MildFunnel(seed uint64) Target {
	y := normals(20, seed)
	floats.Scale(math.Sqrt2, y)
	n, sum, squares := float64(len(y)), floats.Sum(y), floats.Dot(y, y)
	t := Target{Name: "mild funnel", Mean: slices.Repeat([]float64{math.NaN()}, 2+len(y))}
	t.SD = slices.Clone(t.Mean)
	t.Mean[0], t.SD[0] = moments(func(logTau float64) float64 {
		tau2 := math.Exp(2 * logTau)
		v := 1 + tau2
		return logTau - math.Log1p(tau2/25) - (n-1)/2*math.Log(v) - math.Log(v+25*n)/2 - (squares-25*sum*sum/(v+25*n))/(2*v)
	}, -40, 10)
	t.Density = func(grad, x []float64) float64 {
		if grad == nil {
			grad = make([]float64, len(x))
		}
		mu, tau := x[1], math.Exp(x[0])
		logProb := x[0] - math.Log1p(tau*tau/25) - mu*mu/50
		grad[0], grad[1] = 1-2*tau*tau/(25+tau*tau), -mu/25
		for j, theta := range x[2:] {
			z := (theta - mu) / tau
			logProb -= z*z/2 + x[0] + (y[j]-theta)*(y[j]-theta)/2
			grad[0], grad[1], grad[2+j] = grad[0]+z*z-1, grad[1]+z/tau, y[j]-theta-z/tau
		}
		return logProb
	}
	return t
}

// Horseshoe returns n coefficients under a horseshoe prior alone: each is normal, with a half-Cauchy
// scale of its own times a common lognormal one. The coordinates are the log of the common scale, the
// logs of the others, and the coefficients, which have no mean.
func Horseshoe(n int) Target {
	t := Product("horseshoe", 1+2*n, math.NaN(), math.NaN(), nil)
	for i := range 1 + n {
		t.Mean[i], t.SD[i] = 0, math.Pi/2
	}
	t.SD[0] = 1
	t.Density = func(grad, x []float64) float64 {
		if grad == nil {
			grad = make([]float64, len(x))
		}
		logProb := -x[0] * x[0] / 2
		grad[0] = -x[0]
		for i, local := range x[1 : 1+n] {
			inverse := math.Exp(-local - x[0])
			z := x[1+n+i] * inverse
			logProb -= z*z/2 + x[0] + math.Log1p(math.Exp(2*local))
			grad[0], grad[1+i], grad[1+n+i] = grad[0]+z*z-1, z*z-2/(1+math.Exp(-2*local)), -z*inverse
		}
		return logProb
	}
	return t
}

// Hidden returns targets with a second region that is easily missed.
func Hidden() []Target {
	return []Target{
		Plateau(), Gap(),
		Spheres("unequal modes", 0.5, slices.Repeat([]float64{4}, 5), 0.5),
		Spheres("narrow mode", 0.3, []float64{3, 3}, 0.3),
	}
}
