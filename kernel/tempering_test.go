package kernel_test

import (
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
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

func levels(l *kernel.Ladder) (all []float64) {
	for i := range l.Levels() {
		all = append(all, l.Level(i)...)
	}
	return all
}

// With a N(0, 4) prior and a likelihood that is a half-normal's, every level is
// a half-normal, except that at β = 0 the likelihood's zeros do not count.
func TestTemperingAtEveryLevel(t *testing.T) {
	betas := []float64{1, 0.25, 0}
	h := estimator.Function[*kernel.Ladder]{
		Names: []string{"x at 1", "x at 0.25", "x at 0", "square at 0"},
		Eval: func(dst []float64, l *kernel.Ladder) {
			dst[0], dst[1], dst[2] = l.X()[0], l.Level(1)[0], l.Level(2)[0]
			dst[3] = dst[2] * dst[2]
		},
	}
	want := []float64{math.Sqrt(2 / math.Pi / 1.25), math.Sqrt(2 / math.Pi / 0.5), 0, 4}
	hmc := func(space *kernel.Space, _ float64) (pointKernel, error) {
		return kernel.NewHMC(space, kernel.HMCSettings{StepSize: 0.7})
	}
	space := kernel.SpaceSettings{Center: []float64{1}, Scale: must(coupling.Isotropic(1, 1.2))}
	for name, settings := range map[string]kernel.TemperingSettings{
		"walk":         {InverseTemperatures: betas},
		"always swaps": {InverseTemperatures: betas, SwapRate: 1, Space: space},
		"hmc":          {InverseTemperatures: betas, Kernel: hmc, Space: space},
	} {
		for _, below := range []float64{math.Inf(-1), math.NaN()} {
			t.Run(fmt.Sprint(name, below), func(t *testing.T) {
				k := must(kernel.NewTempering(wide{2}, cliff(below), settings))
				res := must(estimator.Run(t.Context(), k, h, estimator.Settings{Seed: 1, Replicas: samples(600), Lag: 30, M: 100}))
				for i, e := range res.Estimates {
					testkit.Within(t, e.Name, want[i], e.Mean, e.SE)
				}
				if math.IsNaN(below) {
					assert.Contains(t, res.Tally.NaNAt, "over the edge")
					return
				}
				assert.Zero(t, res.Tally.NaNs)
				require.NoError(t, kerneltest.Check(k, levels, kerneltest.Settings{Samples: samples(1000)}))
				if name != "hmc" { // whose pool the race detector empties
					assert.Zero(t, allocations(k))
				}
			})
		}
	}
}

// audited checks each point that it is given against a normal of some precision.
type audited struct {
	*kernel.MALA
	t         *testing.T
	precision float64
}

func (k audited) Step(p *kernel.Point, rng *rand.Rand) error {
	u, grad := p.Whitened()
	require.InDelta(k.t, -k.precision*u[0]*u[0]/2, p.LogProb(), 1e-12)
	if grad != nil {
		require.InDelta(k.t, -k.precision*u[0], grad[0], 1e-12)
	}
	return k.MALA.Step(p, rng)
}

func TestSwappedPointsHaveTheirLevelsDensity(t *testing.T) {
	for prior, precision := range map[kernel.Target]float64{nil: 0, wide{2}: 0.25} {
		k := must(kernel.NewTempering(prior, sphere(1), kernel.TemperingSettings{
			InverseTemperatures: []float64{1, 0.5},
			Kernel: func(space *kernel.Space, beta float64) (pointKernel, error) {
				return audited{must(kernel.NewMALA(space, kernel.MALASettings{})), t, precision + beta}, nil
			},
		}))
		rng := testkit.Rand(1)
		x := must(k.Start(rng))
		for range 100 {
			require.NoError(t, k.Step(x, rng))
		}
	}
}

func TestTemperingSparesTheLikelihood(t *testing.T) {
	likelihood := line(func(x float64) float64 {
		require.GreaterOrEqual(t, x, 0.0, "the prior is 0 here")
		return -x
	})
	k := must(kernel.NewTempering(cliff(math.Inf(-1)), likelihood, kernel.TemperingSettings{InverseTemperatures: []float64{1, 0}}))
	meetingTime(t, k, 50)
}

func TestTemperingInfiniteLikelihood(t *testing.T) {
	k := must(kernel.NewTempering(wide{2}, cliff(math.Inf(1)), kernel.TemperingSettings{
		InverseTemperatures: []float64{1, 0},
		Space:               kernel.SpaceSettings{Start: func(dst []float64, _ *rand.Rand) { dst[0] = 1 }},
	}))
	rng := testkit.Rand(1)
	x := must(k.Start(rng))
	var err error
	for i := 0; i < 1000 && err == nil; i++ {
		err = k.Step(x, rng)
	}
	assert.ErrorIs(t, err, kernel.ErrInfiniteDensity)
}

func TestBadTempering(t *testing.T) {
	build := func(prior, likelihood kernel.Target, betas ...float64) error {
		return errorOf(kernel.NewTempering(prior, likelihood, kernel.TemperingSettings{InverseTemperatures: betas}))
	}
	with := func(s kernel.TemperingSettings) error {
		s.InverseTemperatures = []float64{1}
		return errorOf(kernel.NewTempering(line(math.Sin), sphere(1), s))
	}
	for _, c := range []struct {
		want string
		err  error
	}{
		{"likelihood is nil", build(nil, nil, 1)},
		{"prior has dimension 2", build(sphere(2), sphere(1), 1)},
		{"start at 1", build(nil, sphere(1))},
		{"start at 1", build(nil, sphere(1), 0.5, 1)},
		{"must decrease", build(nil, sphere(1), 1, 1)},
		{"must decrease", build(nil, sphere(1), 1, math.NaN())},
		{"not be negative", build(nil, sphere(1), 1, -1)},
		{"needs a prior", build(nil, sphere(1), 1, 0)},
		{"swap rate is 2", with(kernel.TemperingSettings{SwapRate: 2})},
		{"is nil", with(kernel.TemperingSettings{Kernel: func(*kernel.Space, float64) (pointKernel, error) { return nil, nil }})},
		{"needs a gradient", with(kernel.TemperingSettings{Kernel: func(s *kernel.Space, _ float64) (pointKernel, error) {
			return kernel.NewHMC(s, kernel.HMCSettings{})
		}})},
	} {
		assert.ErrorIs(t, c.err, invalid.Err, c.want)
		assert.ErrorContains(t, c.err, c.want)
	}
}
