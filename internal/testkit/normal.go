package testkit

import (
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat/distuv"
)

// OverNormal integrates f over a normal by Gauss–Legendre quadrature.
func OverNormal(mean, sd float64, f func(float64) float64) (sum float64) {
	width := 1 / max(1, sd/4)
	for z := -12.0; z < 16; z += width {
		sum += quad.Fixed(func(z float64) float64 { return f(mean+sd*z) * distuv.UnitNormal.Prob(z) }, z, z+width, 16, nil, 0)
	}
	return sum
}
