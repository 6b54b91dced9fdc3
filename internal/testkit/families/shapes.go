package families

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/testkit/known"
)

func normal(r random) (Case, error) {
	return r.place(beside("normal", r.dim(), bell(1, 0, 1), bell(1, 0, 1)))
}

func skewed(r random) (Case, error) {
	shape := r.logUniform(2, 50)
	return r.place(beside(fmt.Sprintf("shape %.2g", shape), r.dim(), logGamma(shape), logGamma(shape)))
}

// robustPrior is a narrow prior with a wide part, times a normal likelihood. That leaves a shoulder.
func robustPrior(r random) (Case, error) {
	weight, wide, noise := r.logUniform(0.02, 0.3), r.logUniform(8, 40), r.logUniform(2, 10)
	seen := noise * r.uniform(0, 2)
	prior := bell(1-weight, 0, 1).plus(bell(weight, 0, wide))
	name := fmt.Sprintf("weight %.2g, sd %.2g, y = %.2g ± %.2g", weight, wide, seen, noise)
	return r.ridge(name, prior.times(bell(1, seen, noise)), true)
}

func contaminated(r random) (Case, error) {
	weight, wide := r.logUniform(0.003, 0.1), r.logUniform(3, 20)
	return r.ridge(fmt.Sprintf("weight %.2g, sd %.2g", weight, wide), bell(1-weight, 0, 1).plus(bell(weight, 0, wide)), true)
}

// cliff is a normal that a steep logistic cuts off.
func cliff(r random) (Case, error) {
	edge, steepness := r.uniform(1.5, 3.3), r.logUniform(20, 1000)
	cut := func(z float64) (float64, float64) {
		t := steepness * (z - edge)
		return -max(t, 0) - math.Log1p(math.Exp(-math.Abs(t))), -steepness / (1 + math.Exp(-t))
	}
	return r.ridge(fmt.Sprintf("edge %.2g, steepness %.3g", edge, steepness), bell(1, 0, 1).times(cut), true)
}

// gap is a normal with a stretch of its support taken out.
func gap(r random) (Case, error) {
	from := r.uniform(0, 1.5)
	to := from + r.uniform(0.5, 2)
	hole := func(z float64) (float64, float64) {
		if from < z && z < to {
			return math.Inf(-1), 0
		}
		return 0, 0
	}
	return r.ridge(fmt.Sprintf("from %.2g to %.2g", from, to), bell(1, 0, 1).times(hole), false)
}

func lightMode(r random) (Case, error) {
	weight, distance := r.logUniform(0.003, 0.3), r.uniform(4, 9)
	return r.ridge(fmt.Sprintf("weight %.2g at %.2g", weight, distance), bell(1-weight, 0, 1).plus(bell(weight, distance, 1)), true)
}

// widePart is a mixture with a part that is wider in every direction.
func widePart(r random) (Case, error) {
	weight, wide, center := r.logUniform(0.02, 0.5), r.uniform(1.5, 3), make([]float64, r.dim())
	center[0] = r.uniform(0, 6)
	return r.place(known.Spheres(fmt.Sprintf("weight %.2g, sd %.2g at %.2g", weight, wide, center[0]), weight, center, wide))
}

// heavyTails is a t distribution, along one direction or in all at once.
func heavyTails(r random) (Case, error) {
	nu := r.uniform(3, 8)
	name := fmt.Sprintf("%.2g degrees of freedom", nu)
	if r.oneIn(2) {
		return r.ridge(name, func(z float64) (float64, float64) {
			return -(nu + 1) / 2 * math.Log1p(z*z/nu), -(nu + 1) * z / (nu + z*z)
		}, true)
	}
	dim := r.dim()
	t := known.Target{Name: name + ", spherical", Mean: make([]float64, dim), SD: slices.Repeat([]float64{math.Sqrt(nu / (nu - 2))}, dim)}
	t.Density = func(grad, u []float64) float64 {
		power, squares := nu+float64(dim), floats.Dot(u, u)
		if grad != nil {
			floats.ScaleTo(grad, -power/(nu+squares), u)
		}
		return -power / 2 * math.Log1p(squares/nu)
	}
	return r.place(t)
}

func mildFunnel(r random) (Case, error) {
	t := known.MildFunnel(r.Uint64())
	target, told := r.disclose(t, true)
	return Case{Target: target, Mean: t.Mean, SD: t.SD, Note: told}, nil
}
