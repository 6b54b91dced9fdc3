package burnin

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/input/drawfile"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

// study is of two independent normals, whose sds are 1 and 100.
func study(t *testing.T) Study {
	target := known.Normal([]float64{0, 0}, []float64{1, 100}, 0)
	res, err := umcmc.Estimate(t.Context(), target, umcmc.Options{Seed: 1, Replicas: 20})
	require.NoError(t, err)
	return Study{Target: target, Result: res}
}

func TestOfPlanReachesTheLevel(t *testing.T) {
	s := study(t)
	for _, tv := range []float64{0.5, 0.003} {
		b, err := s.OfPlan(t.Context(), tv)
		require.NoError(t, err)
		assert.InDelta(t, tv, b.TV, 0)
	}
}

func TestOfStanUsesTheMetric(t *testing.T) {
	s := study(t)
	for _, metric := range [][][]float64{{{1, 1e4}}, {{1, 0}, {0, 1e4}}} {
		samplers := []drawfile.Sampler{{NUTS: true, StepSize: 0.7, MaxDepth: 3, Metric: metric}}
		check, err := s.OfStan(t.Context(), samplers, 0)
		require.NoError(t, err)
		require.NotNil(t, check.BurnIn, check.Reason)
		assert.Equal(t, 100, check.Pairs)
		assert.Less(t, check.BurnIn.Iterations, 150)

		s.Workers = 3
		again, err := s.OfStan(t.Context(), samplers, 0)
		require.NoError(t, err)
		assert.Equal(t, check, again)
	}
}

func TestOfStanSaysWhyThereIsNoBound(t *testing.T) {
	s, good := study(t), drawfile.Sampler{NUTS: true, StepSize: 0.7, Metric: [][]float64{{1, 1e4}}}
	for want, sampler := range map[string]drawfile.Sampler{
		"still apart after 1000": {NUTS: true, StepSize: 0.7, MaxDepth: 2}, // too short for a unit metric
		"within the budget":      {NUTS: true, StepSize: 1e-6},
		"not NUTS":               {StepSize: 0.7},
		"jitters":                {NUTS: true, StepSize: 0.7, Jitter: 0.1},
		"2 coordinates":          {NUTS: true, StepSize: 0.7, Metric: [][]float64{{1, 1, 1}}},
		"positive":               {NUTS: true, StepSize: 0.7, Metric: [][]float64{{1, math.NaN()}}},
	} {
		check, err := s.OfStan(t.Context(), []drawfile.Sampler{good, sampler}, 0)
		require.NoError(t, err, want)
		assert.Nil(t, check.BurnIn, want)
		assert.Contains(t, check.Reason, want)
		assert.Less(t, check.Evaluations, int64(2*leastBudget), want)
	}
}
