package prior

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
)

func TestEachPriorIntegratesToOne(t *testing.T) {
	for _, p := range []Prior{New(Normal, -1, 2), New(StudentT, 5, 1, 3), New(Cauchy, 0.5, 2), New(Logistic, 1, 0.7), New(Exponential, 0.3), New(Gamma, 3, 2), New(LogNormal, 0.2, 0.6)} {
		for _, floor := range []float64{math.Inf(-1), 0, 1} {
			if floor < 0 && forms[p.Kind].positive {
				continue
			}
			mass := quad.Fixed(func(angle float64) float64 {
				v := math.Tan(angle)
				logp, slope := p.LogProb(v)
				if math.Abs(v-2) < 0.1 {
					require.InDelta(t, fd.Derivative(func(v float64) float64 { l, _ := p.LogProb(v); return l }, v, nil), slope, 1e-5)
				}
				return math.Exp(logp+p.Constant(floor)) * (1 + v*v)
			}, math.Atan(floor), math.Pi/2, 400, nil, 0)
			require.InDelta(t, 1, mass, 1e-8, "%v above %v", p, floor)
		}
	}
}

// Each of these has next to no mass above the floor, as gamma(2, 1000) has for nu.
func TestAPriorFarBelowItsFloorIntegratesToOne(t *testing.T) {
	for _, p := range []Prior{New(Gamma, 2, 1000), New(Normal, 0, 0.02), New(Logistic, 0, 0.001), New(StudentT, 4000, 0, 0.02), New(LogNormal, -1, 0.02)} {
		mass := quad.Fixed(func(v float64) float64 {
			logp, _ := p.LogProb(v)
			return math.Exp(logp + p.Constant(1))
		}, 1, 1.04, 200, nil, 0)
		require.InDelta(t, 1, mass, 1e-8, p)
	}
}
