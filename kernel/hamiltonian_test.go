package kernel_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

// A wrong gradient or drift leaves the chain exact but slow, so only a rate shows it.
func TestMALAAcceptanceRate(t *testing.T) {
	const step, sd = 1.2, 7.0
	space := must(kernel.NewSpace(wide{sd}, kernel.SpaceSettings{Scale: must(coupling.Isotropic(1, sd))}))
	k := must(kernel.NewMALA(space, kernel.MALASettings{StepSize: step}))
	rng := testkit.Rand(1)
	var single, coupled []float64
	for range samples(30_000) {
		x, y, z := must(k.Start(rng)), must(k.Start(rng)), must(k.Start(rng))
		require.NoError(t, k.Step(z, rng))
		must(k.CoupledStep(x, y, rng))
		single, coupled = append(single, float64(z.Tally().Moves)), append(coupled, float64(y.Tally().Moves))
	}
	// One leapfrog step on a standard normal has mean energy error ε⁶/32.
	want := 1 - 2/math.Pi*math.Atan(math.Sqrt(math.Pow(step, 6)/32/2))
	testkit.MeanWithin(t, "single", want, single)
	testkit.MeanWithin(t, "coupled", want, coupled)
}

// wide is a normal on the line.
type wide struct{ sd float64 }

func (wide) Dim() int                      { return 1 }
func (w wide) LogProb(x []float64) float64 { return -x[0] * x[0] / (2 * w.sd * w.sd) }

func (w wide) LogProbGrad(grad, x []float64) float64 {
	grad[0] = -x[0] / (w.sd * w.sd)
	return w.LogProb(x)
}

func TestHMCEnergyErrorVanishes(t *testing.T) {
	k := must(kernel.NewHMC(spaceOf(skewed{}), kernel.HMCSettings{StepSize: 0.005, PathLength: 0.5}))
	rng := testkit.Rand(1)
	x := must(spaceOf(skewed{}).At([]float64{1, 1.3}))
	for range 300 {
		require.NoError(t, k.Step(x, rng))
	}
	assert.GreaterOrEqual(t, x.Tally().Moves, int64(298))
	assert.Zero(t, x.Tally().Divergences)
}

func TestHMCCountsDivergences(t *testing.T) {
	k := must(kernel.NewHMC(spaceOf(sphere(2)), kernel.HMCSettings{StepSize: 4, PathLength: 40}))
	rng := testkit.Rand(1)
	x := must(k.Start(rng))
	for range 100 {
		require.NoError(t, k.Step(x, rng))
	}
	assert.Greater(t, x.Tally().Divergences, int64(40))
	assert.Zero(t, x.Tally().NaNs)
}

func TestHMCComesInFromFarAway(t *testing.T) {
	space := spaceOf(sphere(2))
	k, rng := must(kernel.NewHMC(space, kernel.HMCSettings{})), testkit.Rand(1)
	x := must(space.At([]float64{1e6, -1e6}))
	for range 1000 {
		require.NoError(t, k.Step(x, rng))
	}
	assert.Greater(t, x.LogProb(), -20.0)
}

// patchy is a standard normal whose gradient fails above 0.
type patchy struct{ sphere }

func (p patchy) LogProbGrad(grad, x []float64) float64 {
	if grad[0] = -x[0]; x[0] > 0 {
		grad[0] = math.NaN()
	}
	return p.LogProb(x)
}

// If paths could leave such a region but not enter it, a mixture with a kernel
// that does enter would be biased.
func TestFailingGradientKeepsTheTarget(t *testing.T) {
	space := spaceOf(patchy{1})
	walk := must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{}))
	for name, k := range map[string]pointKernel{
		"mala": must(kernel.NewMALA(space, kernel.MALASettings{})),
		"hmc":  must(kernel.NewHMC(space, kernel.HMCSettings{})),
	} {
		mixture := must(kernel.NewMixture([]float64{1, 1}, k, walk))
		res := must(estimator.Run(t.Context(), mixture, estimator.Coordinates(1), estimator.Settings{Seed: 1, Replicas: 300, Lag: 10, M: 50}))
		testkit.Within(t, name, 0, res.Estimates[0].Mean, res.Estimates[0].SE)
		assert.Positive(t, res.Tally.NaNs, name)
	}
}
