//go:build !race

package glm

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

func TestNoAllocation(t *testing.T) {
	for _, family := range allFamilies {
		for _, formula := range []string{"y ~ a + b", "y ~ a + (1 | class) + (1 | rater)", "y ~ a + (a | class) + (1 | rater)"} {
			m := simulate(family, 100, 0.5, 1).model(t, formula, Settings{Family: family, GroupEffects: true})
			x, dst := point(m.Dim(), 1), make([]float64, m.Dim())
			chart, _ := bijection.Offered(m)
			require.Zero(t, testing.AllocsPerRun(100, func() {
				if chart != nil {
					chart.LogProbGrad(dst, x)
					chart.Forward(dst, x)
				}
				m.LogProb(x)
				m.LogProbGrad(dst, x)
				m.Constrain(dst, x)
			}), "%s: %s", family, formula)
		}
	}
}

func TestNoAllocationInPairs(t *testing.T) {
	m := wideModel(t, NegBinomial, "")
	x := point(m.Dim(), 1)
	require.Zero(t, testing.AllocsPerRun(100, func() { m.logProbPair(x, x) }))
}
