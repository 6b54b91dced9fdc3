package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

func TestSplitHMCIsExactForAShiftedNormal(t *testing.T) {
	const dim, steps = 500, 50
	target := known.Product("", dim, 3, 1, func(x float64) (float64, float64) { return -(x - 3) * (x - 3) / 2, 3 - x })
	k := must(kernel.NewSplitHMC(must(kernel.NewSpace(target, kernel.SpaceSettings{})), kernel.SplitHMCSettings{StepSize: math.Pi / 2}))
	rng := testkit.Rand(1)
	x, y := must(k.Start(rng)), must(k.Start(rng))
	assert.True(t, must(k.CoupledStep(x, y, rng)), "one step forgets both starts")
	before := x.Tally()
	for range steps {
		require.NoError(t, k.Step(x, rng))
	}
	assert.EqualValues(t, steps, x.Tally().Moves-before.Moves)
	assert.EqualValues(t, steps, x.Tally().Evaluations-before.Evaluations)
	testkit.MeanWithin(t, "mean", 3, x.X())
}

// The step is too long for this normal, so which try stands depends on where the chain is. Without the
// ghost's test the chains would drift from the target.
func TestSecondTriesKeepTheTarget(t *testing.T) {
	const sd = 0.7
	target := known.Normal([]float64{0}, []float64{sd}, 0)
	space := must(kernel.NewSpace(target, kernel.SpaceSettings{Start: func(dst []float64, rng *rand.Rand) { dst[0] = sd * rng.NormFloat64() }}))
	k := must(kernel.NewSplitHMC(space, kernel.SplitHMCSettings{StepSize: 2}))
	rng := testkit.Rand(1)
	var squares []float64
	var tally kernel.Tally
	for range samples(20000) {
		x := must(k.Start(rng))
		for range 6 {
			require.NoError(t, k.Step(x, rng))
		}
		squares = append(squares, x.X()[0]*x.X()[0])
		tally.Add(x.Tally())
	}
	assert.Greater(t, float64(tally.Proposals), 1.2*6*float64(len(squares)), "second tries are common")
	testkit.MeanWithin(t, "variance", sd*sd, squares)
}

func TestASecondTryFreesAChainOnASteepWall(t *testing.T) {
	space := must(kernel.NewSpace(known.Skewed(1), kernel.SpaceSettings{}))
	k, x, rng := must(kernel.NewSplitHMC(space, kernel.SplitHMCSettings{StepSize: 2})), must(space.At([]float64{7})), testkit.Rand(1)
	for range 300 {
		require.NoError(t, k.Step(x, rng))
	}
	assert.Less(t, math.Abs(x.X()[0]), 5.0)
}
