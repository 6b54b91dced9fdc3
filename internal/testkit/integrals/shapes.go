// Package integrals holds targets whose integral is known, to test the evidence.
package integrals

import (
	"math"

	"github.com/umcmc/umcmc/kernel"
)

// Case is a target with the log of its integral.
type Case struct {
	Name   string
	Target kernel.Target
	Exact  float64
}

// product is a density with independent coordinates, each with the log density f.
type product struct {
	dim int
	f   func(x float64) (logProb, slope float64)
}

func (p product) Dim() int { return p.dim }

func (p product) LogProb(x []float64) float64 { return p.LogProbGrad(nil, x) }

func (p product) LogProbGrad(grad, x []float64) (sum float64) {
	for i, v := range x {
		logProb, slope := p.f(v)
		if sum += logProb; grad != nil {
			grad[i] = slope
		}
	}
	return sum
}

// blind hides a target's gradient.
type blind struct{ kernel.Target }

// twoModes is e^(−|x|²/2) + e^(−2|x − 5|²) in the plane.
type twoModes struct{}

func (twoModes) Dim() int { return 2 }

func (t twoModes) LogProb(x []float64) float64 { return t.LogProbGrad(make([]float64, 2), x) }

func (twoModes) LogProbGrad(grad, x []float64) float64 {
	wide, narrow := -(x[0]*x[0]+x[1]*x[1])/2, -2*((x[0]-5)*(x[0]-5)+(x[1]-5)*(x[1]-5))
	share := 1 / (1 + math.Exp(narrow-wide))
	for i, v := range x {
		grad[i] = -share*v - (1-share)*4*(v-5)
	}
	return max(wide, narrow) + math.Log1p(math.Exp(-math.Abs(wide-narrow)))
}

// Shapes returns targets that are far from normal. On most of them the geometric path
// from a normal has no variance, or leads to another value.
func Shapes() []Case {
	wall := math.Inf(-1)
	student := product{3, func(x float64) (float64, float64) { return -2 * math.Log1p(x*x/3), -4 * x / (3 + x*x) }}
	skewed := func(x float64) (float64, float64) { return 2*x - math.Exp(x), 2 - math.Exp(x) }
	half := product{4, func(x float64) (float64, float64) {
		if x < 0 {
			return wall, 0
		}
		return -x * x / 2, -x
	}}
	box := product{3, func(x float64) (float64, float64) {
		if math.Abs(x) > 1 {
			return wall, 0
		}
		return 0, 0
	}}
	return []Case{
		{"heavy tails", student, 3 * math.Log(math.Pi*math.Sqrt(3)/2)},
		{"light tails", product{4, func(x float64) (float64, float64) {
			return -math.Pow(x, 8), -8 * math.Pow(x, 7)
		}}, 4 * math.Log(2*math.Gamma(1.125))},
		{"skewed", product{16, skewed}, 0},
		{"no gradient", blind{product{4, skewed}}, 0},
		{"walls", half, 2 * math.Log(math.Pi/2)},
		{"box", blind{box}, 3 * math.Ln2},
		{"two modes", twoModes{}, math.Log(2.5 * math.Pi)},
	}
}
