package size_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/testkit"
)

func TestTheSlowestOfManyQuantitiesSetsTheLength(t *testing.T) {
	const quantities, slow, phi = 100, 43, 0.8
	rng, last := testkit.Rand(1), 0.0
	draws := &size.Draws{Stride: 3, Doubts: make([]audit.Doubt, quantities), Values: make(pilot.Rows, 8000).Map(quantities, func(row, _ []float64) {
		for c := range row {
			row[c] = rng.NormFloat64()
		}
		last = phi*last + row[slow]
		row[0], row[1], row[slow] = 7, math.NaN(), last
	})}
	whole, glance := size.Assess(draws), size.Glance(draws)
	assert.InEpsilon(t, 3*(1+phi)/(1-phi), whole.Means, 0.3) // 4 standard errors
	assert.Equal(t, whole.Means, glance.Means)
	assert.True(t, glance.Partial)
	assert.Equal(t, []float64{7, 0, 0, 0}, slices.Concat(whole.Center[:2], whole.Spread[:2]))
}

func TestLengthsGiveTheStepsAskedFor(t *testing.T) {
	rng := testkit.Rand(2)
	for range 500 {
		times, usual := make([]int, 24), math.Exp(6*rng.Float64())
		for i := range times {
			times[i] = 1 + int(usual*rng.ExpFloat64())
		}
		meetings, err := diagnostics.NewMeetings(1, times)
		require.NoError(t, err)
		steps, precision := math.Exp(10*rng.Float64()-3), math.Exp(-1-6*rng.Float64())
		s, variance := size.Lengths(steps, precision, size.HighQuantile(meetings), meetings.Mean(), size.Given{})
		require.NoError(t, s.Check())
		assert.GreaterOrEqual(t, s.K, meetings.Quantile(0.95))
		assert.GreaterOrEqual(t, s.M, 2*s.K)
		assert.InEpsilon(t, steps, variance*float64(s.M-s.K+1), 1e-12)
		assert.LessOrEqual(t, variance/(precision*precision), 5001.0)
	}
}
