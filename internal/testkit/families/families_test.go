package families

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/model"
)

func TestMomentsOfACurve(t *testing.T) {
	mean, sd := bell(0.9, 0, 1).plus(bell(0.1, 5, 10)).moments()
	assert.InDelta(t, 0.5, mean, 1e-7)
	assert.InDeltaSlice(t, []float64{1 - 3.2897, 1 + 3.2897}, bell(1, 1, 2).tails(), 1e-4)
	assert.InDelta(t, math.Sqrt(0.9+0.1*125-0.25), sd, 1e-7)
}

func TestAPlacedTargetHasItsMomentsAndItsGradient(t *testing.T) {
	r := random{testkit.Rand(1)}
	for range 6 {
		p, err := r.placement(2)
		require.NoError(t, err)
		placed := p.apply(known.Spheres("", 0.3, []float64{3, 0}, 2))
		var sums tally
		each([]axis{{0, 1, 200, 300}, {0, 1, 200, 300}}, func(x []float64, volume float64) {
			sums.add(math.Exp(placed.LogProb(x))*volume, x...)
		})
		assert.InDeltaSlice(t, sums.mean(), placed.Mean, 1e-4)
		assert.InDeltaSlice(t, sums.sd(), placed.SD, 1e-4)

		grad := make([]float64, 2)
		here := placed.LogProbGrad(grad, []float64{1, 2})
		assert.InDelta(t, (placed.LogProb([]float64{1, 2 + 1e-7})-here)/1e-7, grad[1], 1e-4)
	}
}

// The quadrature must be far better than the runs that it judges, whose errors go down to 0.002 sd.
func TestAFinerGridChangesNothing(t *testing.T) {
	for _, draw := range []func(random) (Case, error){saturatingCurve, fewEvents, farRow, outliers} {
		c, err := draw(random{testkit.Rand(2)})
		require.NoError(t, err)
		finer := integrate(c.Target.(model.Target), stepOf(c.Target.Dim())/2)
		mean, sd := finer.Mean, finer.SD
		assert.InDeltaSlice(t, finer.Tails, c.Tails, 0.01*sd[0], c.Note)
		for i := range mean {
			assert.InDelta(t, mean[i], c.Mean[i], 5e-4*sd[i], c.Note)
			assert.InEpsilon(t, sd[i], c.SD[i], 5e-4, c.Note)
		}
	}
}

func TestJudge(t *testing.T) {
	c := Case{Mean: []float64{1, math.NaN()}, SD: []float64{2, math.NaN()}}
	judge := func(mean, sd float64) Score {
		return c.Judge(&estimator.Result{Replicas: 1000, Estimates: []estimator.Estimate{{Mean: mean, SE: 0.01, SD: sd, SDSE: 0.01}, {}}})
	}
	assert.Equal(t, Score{Right: true, MeansCovered: 1, SDsCovered: 1}, judge(1, 2))
	assert.True(t, judge(1.03, 2.1).Right)
	assert.Zero(t, judge(1.03, 2.1).MeansCovered+judge(1.03, 2.1).SDsCovered)
	assert.False(t, judge(1.05, 2).Right)
	assert.False(t, judge(1, 1.7).Right)
}
