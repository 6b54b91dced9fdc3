package kernel_test

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// cliff is a standard normal above 0, with the given log density below.
type cliff float64

func (cliff) Dim() int { return 1 }

func (c cliff) LogProb(x []float64) float64 {
	if x[0] < 0 {
		return float64(c)
	}
	return -x[0] * x[0] / 2
}

func (c cliff) LogProbGrad(grad, x []float64) float64 {
	if grad[0] = -x[0]; x[0] < 0 {
		grad[0] = math.NaN()
	}
	return c.LogProb(x)
}

func (cliff) Explain([]float64) error { return errors.New("over the edge") }

// broad proposes N(0, 4) on the line.
type broad struct{}

func (broad) Dim() int                    { return 1 }
func (broad) LogProb(x []float64) float64 { return -x[0] * x[0] / 8 }
func (broad) Rand(dst []float64, rng *rand.Rand) error {
	dst[0] = 2 * rng.NormFloat64()
	return nil
}

// outward proposes N(y, 1).
type outward struct{ rng *rand.Rand }

func (outward) ConditionalLogProb(x, y []float64) float64 { return -(x[0] - y[0]) * (x[0] - y[0]) / 2 }

func (p outward) ConditionalRand(x, y []float64) []float64 {
	x[0] = y[0] + p.rng.NormFloat64()
	return x
}

func onCliff(below float64) map[string]pointKernel {
	space := must(kernel.NewSpace(cliff(below), kernel.SpaceSettings{
		Start: func(dst []float64, rng *rand.Rand) { dst[0] = 3 * rng.Float64() },
	}))
	return map[string]pointKernel{
		"walk":         must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})),
		"gcrefl":       must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: 0.6, Proposal: coupling.TwoScale(coupling.GCRefl{})})),
		"mala":         must(kernel.NewMALA(space, kernel.MALASettings{StepSize: 1})),
		"hmc":          must(kernel.NewHMC(space, kernel.HMCSettings{StepSize: 0.4})),
		"independence": must(kernel.NewIndependence(space, broad{})),
		"hastings": must(kernel.NewMetropolisHastings(space, func(src rand.Source) kernel.MHProposal { return outward{rand.New(src)} },
			kernel.MetropolisHastingsSettings{})),
	}
}

func TestZeroAndNaNDensitiesReject(t *testing.T) {
	for _, below := range []float64{math.Inf(-1), math.NaN()} {
		for name, k := range onCliff(below) {
			t.Run(fmt.Sprint(name, below), func(t *testing.T) {
				res := must(estimator.Run(t.Context(), k, estimator.Coordinates(1), estimator.Settings{Seed: 1, Replicas: samples(1000), Lag: 10, M: 50}))
				testkit.Within(t, "the half-normal mean", math.Sqrt(2/math.Pi), res.Estimates[0].Mean, res.Estimates[0].SE)
				if math.IsNaN(below) {
					assert.Positive(t, res.Tally.NaNs)
					assert.Regexp(t, `^\[-.*over the edge`, res.Tally.NaNAt)
				} else {
					assert.Zero(t, res.Tally.NaNs)
				}
			})
		}
	}
}

func TestInfiniteDensityIsAnError(t *testing.T) {
	for name, k := range onCliff(math.Inf(1)) {
		rng := testkit.Rand(1)
		var single, coupled error
		for i := 0; i < 1000 && (single == nil || coupled == nil); i++ {
			single = errors.Join(single, k.Step(must(k.Start(rng)), rng))
			coupled = errors.Join(coupled, errorOf(k.CoupledStep(must(k.Start(rng)), must(k.Start(rng)), rng)))
		}
		assert.ErrorIs(t, single, kernel.ErrInfiniteDensity, name)
		assert.ErrorIs(t, coupled, kernel.ErrInfiniteDensity, name)
	}
}

func TestStarts(t *testing.T) {
	rng, half := testkit.Rand(1), spaceOf(cliff(math.Inf(-1)))
	for range 50 {
		require.Positive(t, must(half.Start(rng)).X()[0])
	}
	assert.ErrorIs(t, errorOf(half.At([]float64{-1})), kernel.ErrZeroDensity)
	assert.ErrorIs(t, errorOf(spaceOf(line(func(float64) float64 { return math.NaN() })).Start(rng)), kernel.ErrZeroDensity)

	center, at := []float64{3}, []float64{7}
	space := must(kernel.NewSpace(sphere(1), kernel.SpaceSettings{Center: center, Scale: must(coupling.Isotropic(1, 2))}))
	p := must(space.At(at))
	center[0], at[0] = 0, 0
	u, _ := p.Whitened()
	assert.Equal(t, []float64{7}, p.X())
	assert.Equal(t, []float64{2}, u)
	var draws []float64
	for range 2000 {
		draws = append(draws, math.Pow(must(space.Start(rng)).X()[0]-3, 2))
	}
	testkit.MeanWithin(t, "the variance of the starts", 4, draws)
}

func TestBadSettings(t *testing.T) {
	one, flat, rng := spaceOf(sphere(1)), spaceOf(line(math.Sin)), testkit.Rand(1)
	walk := must(kernel.NewRandomWalk(one, kernel.RandomWalkSettings{}))
	for _, c := range []struct {
		want string
		err  error
	}{
		{"target is nil", errorOf(kernel.NewSpace(nil, kernel.SpaceSettings{}))},
		{"target is nil", errorOf(kernel.NewSpace((*watched)(nil), kernel.SpaceSettings{}))},
		{"dimension 0", errorOf(kernel.NewSpace(sphere(0), kernel.SpaceSettings{}))},
		{"center has length 2", errorOf(kernel.NewSpace(sphere(1), kernel.SpaceSettings{Center: []float64{1, 2}}))},
		{"center is NaN", errorOf(kernel.NewSpace(sphere(1), kernel.SpaceSettings{Center: []float64{math.NaN()}}))},
		{"scale has dimension 2", errorOf(kernel.NewSpace(sphere(1), kernel.SpaceSettings{Scale: must(coupling.Isotropic(2, 1))}))},
		{"start has length 0", errorOf(one.At(nil))},
		{"space is nil", errorOf(kernel.NewRandomWalk(nil, kernel.RandomWalkSettings{}))},
		{"step size is -1", errorOf(kernel.NewRandomWalk(one, kernel.RandomWalkSettings{StepSize: -1}))},
		{"acceptance coupling 9", errorOf(kernel.NewRandomWalk(one, kernel.RandomWalkSettings{Acceptance: 9}))},
		{"Far is nil", errorOf(kernel.NewRandomWalk(one, kernel.RandomWalkSettings{Proposal: coupling.TwoScale(nil)}))},
		{"needs a gradient", errorOf(kernel.NewRandomWalk(flat, kernel.RandomWalkSettings{Proposal: coupling.GCRN{}}))},
		{"MALA needs a gradient", errorOf(kernel.NewMALA(flat, kernel.MALASettings{}))},
		{"Near is nil", errorOf(kernel.NewMALA(one, kernel.MALASettings{Proposal: coupling.Hybrid{}}))},
		{"HMC needs a gradient", errorOf(kernel.NewHMC(flat, kernel.HMCSettings{}))},
		{"step size is NaN", errorOf(kernel.NewHMC(one, kernel.HMCSettings{StepSize: math.NaN()}))},
		{"path length is +Inf", errorOf(kernel.NewHMC(one, kernel.HMCSettings{PathLength: math.Inf(1)}))},
		{"state has length 2", walk.Step(must(spaceOf(sphere(2)).Start(rng)), rng)},
		{"space is nil", errorOf(kernel.NewIndependence(nil, broad{}))},
		{"proposal is nil", errorOf(kernel.NewIndependence(one, nil))},
		{"proposal has dimension 1", errorOf(kernel.NewIndependence(spaceOf(sphere(2)), broad{}))},
		{"space is nil", errorOf(kernel.NewMetropolisHastings(nil, newLopsided, kernel.MetropolisHastingsSettings{}))},
		{"proposal is nil", errorOf(kernel.NewMetropolisHastings(one, nil, kernel.MetropolisHastingsSettings{}))},
		{"no kernels", errorOf(kernel.NewCycle[*kernel.Point]())},
		{"kernel 1 of the cycle is nil", errorOf(kernel.NewCycle(walk, (*kernel.HMC)(nil)))},
		{"2 weights for 1", errorOf(kernel.NewMixture([]float64{1, 1}, walk))},
		{"weight 1 is -1", errorOf(kernel.NewMixture([]float64{2, -1}, walk, walk))},
		{"add up to 0", errorOf(kernel.NewMixture([]float64{0}, walk))},
	} {
		assert.ErrorIs(t, c.err, invalid.Err, c.want)
		assert.ErrorContains(t, c.err, c.want)
	}
}
