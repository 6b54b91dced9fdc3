package glm

import (
	"fmt"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/bijection"
)

func TestOfferedChartIsTheModelInOtherCoordinates(t *testing.T) {
	for _, family := range []Family{Gaussian, Binomial, Poisson, NegBinomial} {
		for i, formula := range []string{
			"y ~ 0 + (1 | class)",
			"y ~ a + b + offset(o) + (1 | class) + (1 | school)",
			"y ~ a + (1 | class) + (1 | school) + (1 | rater)",
		} {
			for _, report := range []bool{false, true} {
				t.Run(fmt.Sprint(family, formula, report), func(t *testing.T) {
					m := simulate(family, 80, 0.5, uint64(i)).model(t, formula, Settings{Family: family, GroupEffects: report})
					chart, name := bijection.Offered(m)
					require.Equal(t, "groups", name)
					d := m.Dim()
					require.Equal(t, d, chart.Dim())
					u, x, back, grad := point(d, 1), make([]float64, d), make([]float64, d), make([]float64, d)
					u[m.sd] = []float64{-3.5, 0.4, 3.2}[i]
					logDet := chart.Forward(x, u)
					require.InDelta(t, m.LogProb(x)+logDet, chart.LogProbGrad(grad, u), 1e-8)
					require.InDeltaSlice(t, fd.Gradient(nil, chart.LogProb, u, &fd.Settings{Formula: fd.Central, Step: 1e-5}), grad, 1e-5)

					jacobian := mat.NewDense(d, d, nil)
					fd.Jacobian(jacobian, func(x, u []float64) { chart.Forward(x, u) }, u, &fd.JacobianSettings{Formula: fd.Central, Step: 1e-5})
					want, _ := mat.LogDet(jacobian)
					require.InDelta(t, want, logDet, 1e-6)
					chart.Inverse(back, x)
					require.InDeltaSlice(t, u, back, 1e-8)
				})
			}
		}
	}
}
