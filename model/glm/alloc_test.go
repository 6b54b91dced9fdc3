//go:build !race

package glm

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

func TestNoAllocation(t *testing.T) {
	for _, v := range allVariants {
		for _, formula := range []string{"a + b", "a + (1 | class) + (1 | rater)", "a + (o | class) + (1 | rater)"} {
			if v == variants[0] {
				formula += " + (a | school)" // far from zero, so the chart has a ridge
			}
			m := v.model(t, v.simulate(100, 1), formula)
			x, dst := point(m.Dim(), 1), make([]float64, m.Dim())
			chart, _ := bijection.Offered(m)
			require.Zero(t, testing.AllocsPerRun(20, func() {
				if chart != nil {
					chart.LogProbGrad(dst, x)
					chart.Forward(dst, x)
				}
				m.LogProb(x)
				m.LogProbGrad(dst, x)
				m.Constrain(dst, x)
			}), "%v: %s", v, formula)
		}
	}
}

func TestNoAllocationInOutcomes(t *testing.T) {
	for _, v := range allVariants {
		s := v.simulate(30, 1)
		m := s.model(t, v.left+" ~ a + (1 | class)", Settings{Family: v.family, Link: v.link, Predict: s.data(t), Outcomes: true})
		x, dst := point(m.Dim(), 1), make([]float64, len(m.Names()))
		require.Zero(t, testing.AllocsPerRun(20, func() { m.Constrain(dst, x) }), v)
	}
}

func TestNoAllocationInPairs(t *testing.T) {
	m := wideModel(t, NegBinomial, "")
	x := point(m.Dim(), 1)
	require.Zero(t, testing.AllocsPerRun(100, func() { m.logProbPair(x, x) }))
}
