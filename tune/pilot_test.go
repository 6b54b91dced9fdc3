package tune_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
	"github.com/umcmc/umcmc/tune"
)

func pilot(t *testing.T, target kernel.Target, s tune.Settings) *tune.Plan {
	t.Helper()
	plan, err := tune.Pilot(t.Context(), target, s)
	require.NoError(t, err)
	return plan
}

// density makes a target of a function that always writes its gradient.
func density(dim int, f func(grad, x []float64) float64) known.Target {
	return known.Target{Mean: make([]float64, dim), Density: func(grad, x []float64) float64 {
		if grad == nil {
			grad = make([]float64, dim)
		}
		return f(grad, x)
	}}
}

func TestFrameMatchesANormalTarget(t *testing.T) {
	target := known.Normal([]float64{1e5, -3e6, 1, 1e-3}, []float64{1e-4, 1e6, 1, 1e-4}, 0.9999)
	for method, target2 := range map[tune.Method]kernel.Target{tune.HMC: target, tune.RWM: known.WithoutGradient(target)} {
		plan := pilot(t, target2, tune.Settings{Seed: 1})
		assert.Equal(t, method, plan.Method)
		assert.Empty(t, plan.Pilot.Warnings)
		for i, row := range plan.Frame.Lower {
			// The diagonal is the standard deviation given the coordinates before.
			want := target.SD[i]
			if i > 0 {
				want *= math.Sqrt(1 - 0.9999*0.9999)
			}
			assert.InEpsilon(t, want, row[i], 0.25, "%s, coordinate %d", method, i)
			assert.InDelta(t, target.Mean[i], plan.Frame.Center[i], 0.5*target.SD[i])
		}
		assert.Len(t, plan.Frame.Lower, 4)
	}
}

func TestHighDimensionGetsADiagonalFrame(t *testing.T) {
	target := known.Correlated(400, 0)
	plan := pilot(t, target, tune.Settings{Seed: 1})
	assert.InEpsilonSlice(t, target.SD, plan.Frame.Diagonal, 0.05)
	assert.Less(t, plan.Pilot.Meeting.Mean, 25.0)
}

func TestStructureInHighDimensionIsLearned(t *testing.T) {
	for want, target := range map[string]known.Target{
		"on a band of width 1":                        known.Correlated(310, 0.99),
		"diagonal plus rank 1":                        known.Equicorrelated(300, 0.9),
		"(x[250] sets the spread of 250 coordinates)": known.LocalLevelScale(250),
	} {
		plan := pilot(t, target, tune.Settings{Seed: 1, Precision: 0.05})
		assert.Contains(t, plan.String(), want)
		assert.Less(t, plan.Pilot.Meeting.Mean, 15.0, want)
		assert.InEpsilonSlice(t, target.SD, plan.Frame.Diagonal, 0.4, "the frame still sums up the target")

		text, err := json.Marshal(plan)
		require.NoError(t, err)
		assert.Less(t, len(text), 1000*target.Dim(), "the plan is linear in the dimension")
		var back tune.Plan
		require.NoError(t, json.Unmarshal(text, &back))
		assert.Equal(t, *plan, back)
	}
}

// spheres returns the mixture (1−w)·N(a, I·sdA²) + w·N(b, I·sdB²), with a and b in every coordinate.
func spheres(dim int, w, a, sdA, b, sdB float64) known.Target {
	return density(dim, func(grad, x []float64) float64 {
		p, q := math.Log1p(-w), math.Log(w)
		for _, v := range x {
			p -= (v-a)*(v-a)/(2*sdA*sdA) + math.Log(sdA)
			q -= (v-b)*(v-b)/(2*sdB*sdB) + math.Log(sdB)
		}
		share := 1 / (1 + math.Exp(p-q))
		for i, v := range x {
			grad[i] = (1-share)*(a-v)/(sdA*sdA) + share*(b-v)/(sdB*sdB)
		}
		return max(p, q) + math.Log1p(math.Exp(-math.Abs(p-q)))
	})
}

func TestEachModeKeepsItsOwnFrame(t *testing.T) {
	for name, c := range map[string]struct {
		known.Target
		centers []float64
	}{
		"a light mode":  {spheres(2, 0.02, -3, 1, 5, 1), []float64{-3, 5}},
		"unlike widths": {spheres(5, 0.5, 0, 0.2, 2, 2), []float64{0, 2}},
	} {
		for seed := range uint64(12) {
			var centers []float64
			for _, m := range pilot(t, known.WithoutGradient(c.Target), tune.Settings{Seed: seed}).Modes {
				centers = append(centers, m.Center[0])
			}
			slices.Sort(centers)
			require.Len(t, centers, 2, "%s, seed %d", name, seed)
			assert.InDeltaSlice(t, c.centers, centers, 0.9, "%s, seed %d", name, seed)
		}
	}
}

// The density of a centered hierarchical model grows without limit as tau goes to 0,
// though there is next to no mass there.
func TestTheClimbStaysOutOfAFunnelsNeck(t *testing.T) {
	y := []float64{3.1, -2.2, 0.4, 5.3, -4.1, 1.7, -0.9, 2.8, -3.3, 4.4}
	centered := density(2+len(y), func(grad, x []float64) float64 {
		mu, tau := x[0], math.Exp(x[1])
		logProb := -mu*mu/50 - tau*tau/50 + x[1]
		grad[0], grad[1] = -mu/25, 1-tau*tau/25
		for j, theta := range x[2:] {
			z := (theta - mu) / tau
			logProb -= z*z/2 + x[1] + (y[j]-theta)*(y[j]-theta)/2
			grad[0], grad[1], grad[2+j] = grad[0]+z/tau, grad[1]+z*z-1, y[j]-theta-z/tau
		}
		return logProb
	})
	for seed := range uint64(8) {
		assert.InDelta(t, math.Log(3.3), pilot(t, centered, tune.Settings{Seed: seed}).Frame.Center[1], 0.3, "seed %d", seed)
	}
}

func TestASlowRandomWalkIsFlagged(t *testing.T) {
	warnings := pilot(t, known.WithoutGradient(known.Funnel(5)), tune.Settings{}).Pilot.Warnings
	require.NotEmpty(t, warnings)
	assert.Equal(t, "slow-mixing", warnings[0].Code)

	// This walk is slow, but not so slow that its survey fails to settle.
	blind := tune.Overrides{Covariance: mat.NewSymDense(2, []float64{1, 0, 0, 4})}
	warnings = pilot(t, known.WithoutGradient(known.Correlated(2, 0.995)), tune.Settings{Overrides: blind}).Pilot.Warnings
	require.Len(t, warnings, 1)
	assert.Equal(t, "slow-mixing", warnings[0].Code)
	assert.Contains(t, warnings[0].Message, "The random walk takes")
}

// Chains that shared a step size or a stream would make the plan depend on their timing.
func TestChainsShareNoTuningState(t *testing.T) {
	for _, target := range []kernel.Target{known.Skewed(4), known.WithoutGradient(known.TwoModes(-4, 4, 1, 0.5))} {
		one := pilot(t, target, tune.Settings{Seed: 3, Workers: 1})
		assert.Equal(t, one, pilot(t, target, tune.Settings{Seed: 3, Workers: 7}))
		assert.NotEqual(t, one.Frame, pilot(t, target, tune.Settings{Seed: 4}).Frame)
	}
}

func TestPlanPassesThroughJSON(t *testing.T) {
	plan := pilot(t, known.Correlated(3, 0.5), tune.Settings{Overrides: tune.Overrides{ControlVariates: new(true)}})
	require.NotNil(t, plan.Design.Variates)
	text, err := json.Marshal(plan)
	require.NoError(t, err)
	var back tune.Plan
	require.NoError(t, json.Unmarshal(text, &back))
	assert.Equal(t, *plan, back)
	assert.Contains(t, back.String(), "control variates: for 3 of 3")

	_, err = back.Kernel(known.Correlated(4, 0))
	assert.ErrorContains(t, err, "plan is for dimension 3 but the target has 4")
	back.Frame.Lower[2] = nil
	_, err = back.Kernel(known.Correlated(3, 0))
	assert.ErrorIs(t, err, invalid.Err)
	back.Format = 4
	_, err = back.Kernel(known.Correlated(3, 0))
	assert.ErrorContains(t, err, "format 4")
}

func TestPlannedKernelsAreValid(t *testing.T) {
	for _, target := range []kernel.Target{known.TwoModes(-4, 6, 0.5, 0.3), known.Skewed(2), known.Funnel(3), known.Plateau()} {
		k, err := pilot(t, target, tune.Settings{}).Kernel(target)
		require.NoError(t, err)
		assert.NoError(t, kerneltest.Check(k, (*kernel.Point).X, kerneltest.Settings{Samples: 1000}))
	}
}

func TestOverrides(t *testing.T) {
	target := known.Correlated(2, 0.5)
	plan := pilot(t, target, tune.Settings{Overrides: tune.Overrides{
		K: new(0), Lag: 3, M: 17, Limit: 999, StepSize: 0.4, PathLength: 2,
		Covariance: mat.NewSymDense(2, []float64{4, 2, 2, 10}),
	}})
	d := plan.Design
	assert.Equal(t, []int{0, 3, 17, 999}, []int{d.K, d.Lag, d.M, d.Limit})
	assert.Equal(t, []float64{0.4, 2}, []float64{plan.StepSize, plan.PathLength})
	assert.Equal(t, [][]float64{{2}, {1, 3}}, plan.Frame.Lower)

	walk := pilot(t, known.Correlated(20, 0.5), tune.Settings{Overrides: tune.Overrides{Kernel: tune.RWM, M: 40}})
	assert.Equal(t, []string{"rwm", "gcrefl"}, []string{string(walk.Method), walk.Coupling})
	assert.LessOrEqual(t, walk.Design.K, 40)
}

func TestBadSettings(t *testing.T) {
	positive := known.Product("", 2, 1, 1, func(x float64) (float64, float64) { return math.Log(max(x, 0)) - x, 1/x - 1 })
	for want, s := range map[string]tune.Settings{
		"k must not exceed m":    {Overrides: tune.Overrides{K: new(9), M: 5}},
		"not positive definite":  {Overrides: tune.Overrides{Covariance: mat.NewSymDense(2, []float64{1, 2, 2, 1})}},
		"covariance has dimensi": {Overrides: tune.Overrides{Covariance: mat.NewSymDense(1, []float64{1})}},
		"no kernel \"nuts\"":     {Overrides: tune.Overrides{Kernel: "nuts"}},
		"step size is -1":        {Overrides: tune.Overrides{StepSize: -1}},
		"precision is NaN":       {Precision: math.NaN()},
		"start has length 3":     {Init: []float64{1, 1, 1}},
		"zero density: [1, -1]":  {Init: []float64{1, -1}},
		"workers is -1":          {Workers: -1},
	} {
		_, err := tune.Pilot(t.Context(), positive, s)
		assert.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
	_, err := tune.Pilot(t.Context(), known.WithoutGradient(positive), tune.Settings{Overrides: tune.Overrides{Kernel: tune.HMC}})
	assert.ErrorContains(t, err, "needs a gradient")
	_, err = tune.Pilot(t.Context(), density(2, func(_, _ []float64) float64 { return math.Inf(-1) }), tune.Settings{})
	assert.ErrorIs(t, err, kernel.ErrZeroDensity)
}

func TestWrongGradientIsNamed(t *testing.T) {
	right := known.Normal([]float64{0, 1e5, 3, -2}, []float64{1, 1e3, 1e-3, 5}, 0.7)
	for name, spoil := range map[string]func(g, before float64) float64{
		"sign":         func(g, _ float64) float64 { return -g },
		"5% off":       func(g, _ float64) float64 { return 1.05 * g },
		"missing":      func(_, _ float64) float64 { return 0 },
		"not a number": func(_, _ float64) float64 { return math.NaN() },
		"added":        func(g, before float64) float64 { return g + before },
	} {
		for index := range 4 {
			_, err := tune.Pilot(t.Context(), density(4, func(grad, x []float64) float64 {
				before := grad[index]
				logProb := right.Density(grad, x)
				grad[index] = spoil(grad[index], before)
				return logProb
			}), tune.Settings{Seed: 1})
			wrong, ok := errors.AsType[*tune.GradientError](err)
			require.True(t, ok, "%s in %d: %v", name, index, err)
			assert.Equal(t, index, wrong.Index, name)
		}
	}
}

func TestASinglePrecisionDensityIsNotAWrongGradient(t *testing.T) {
	normal := known.Normal([]float64{3, -5, 1}, []float64{0.1, 1, 3}, 0)
	rounded := density(3, func(grad, x []float64) float64 { return float64(float32(normal.Density(grad, x) - 1e5)) })
	for seed := range uint64(4) {
		assert.Equal(t, tune.HMC, pilot(t, rounded, tune.Settings{Seed: seed}).Method)
	}
}

// shifted gives another constant with its gradient than without.
type shifted struct{ known.Target }

func (s shifted) LogProb(x []float64) float64 { return s.Target.LogProb(x) + 1 }

func TestTheTwoDensitiesMustAgree(t *testing.T) {
	_, err := tune.Pilot(t.Context(), shifted{known.Skewed(2)}, tune.Settings{})
	assert.ErrorContains(t, err, "they must agree")
}

func TestImproper(t *testing.T) {
	for name, target := range map[string]known.Target{
		"unused parameter": density(2, func(g, x []float64) float64 {
			g[0], g[1] = -x[0], 0
			return -x[0] * x[0] / 2
		}),
		"only a sum is known": density(2, func(g, x []float64) float64 {
			s := x[0] + 2.3*x[1] - 1
			g[0], g[1] = -s, -2.3*s
			return -s * s / 2
		}),
		"rising": density(1, func(g, x []float64) float64 {
			g[0] = 1
			return x[0]
		}),
		"tail like 1/x": known.Student(1, 1e-9),
		"tail like 1/r^1.5 in the plane": density(2, func(g, x []float64) float64 {
			r := 1 + x[0]*x[0] + x[1]*x[1]
			g[0], g[1] = -1.5*x[0]/r, -1.5*x[1]/r
			return -0.75 * math.Log(r)
		}),
		"separation with flat priors": density(2, func(g, x []float64) (sum float64) {
			clear(g)
			for v := 0.0; v < 10; v++ {
				sign := math.Copysign(1, v-5.5)
				eta := sign * (x[0] + x[1]*v)
				sum += min(eta, 0) - math.Log1p(math.Exp(-math.Abs(eta)))
				g[0] += sign / (1 + math.Exp(eta))
				g[1] += v * sign / (1 + math.Exp(eta))
			}
			return sum
		}),
	} {
		for seed := range uint64(3) {
			for _, target := range []kernel.Target{target, known.WithoutGradient(target)} {
				_, err := tune.Pilot(t.Context(), target, tune.Settings{Seed: seed})
				assert.ErrorIs(t, err, tune.ErrImproper, name)
			}
		}
	}
}

func TestControlVariatesAreKeptOnlyWhereTheyHelp(t *testing.T) {
	target, allow := known.Correlated(2, 0.5), tune.Overrides{ControlVariates: new(true)}
	test := estimator.Function[*kernel.Point]{Names: []string{"x", "wave"}, Eval: func(dst []float64, p *kernel.Point) {
		dst[0], dst[1] = p.X()[0], math.Sin(50*p.X()[0])
	}}
	plan := pilot(t, target, tune.Settings{Test: test, Overrides: allow})
	assert.Contains(t, plan.String(), "for 1 of 2 quantities, from Stein's identity")
	assert.Contains(t, pilot(t, target, tune.Settings{}).String(), "for 2 of 2 quantities, from the momentum", "not known to be smooth")
	assert.Nil(t, pilot(t, target, tune.Settings{Overrides: tune.Overrides{ControlVariates: new(false)}}).Design.Variates)
	assert.NotContains(t, pilot(t, known.Smooth{Target: known.Walled(2, -1)}, tune.Settings{}).String(), "Stein", "the wall is seen")
}

func TestCancelStopsThePilot(t *testing.T) {
	skewed := known.Skewed(3)
	for _, after := range []int64{1, 50, 500, 1900, 2600} {
		ctx, cancel := context.WithCancel(t.Context())
		var calls atomic.Int64
		_, err := tune.Pilot(ctx, density(3, func(grad, x []float64) float64 {
			if calls.Add(1) == after {
				cancel()
			}
			return skewed.Density(grad, x)
		}), tune.Settings{Workers: 1})
		cancel()
		assert.ErrorIs(t, err, context.Canceled)
		assert.Less(t, calls.Load(), after+100)
	}
}

func TestLengths(t *testing.T) {
	space, err := kernel.NewSpace(known.Correlated(1, 0), kernel.SpaceSettings{Center: []float64{10}})
	require.NoError(t, err)
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	require.NoError(t, err)
	s, err := tune.Lengths(t.Context(), k, estimator.Settings{Seed: 2, Replicas: 4000})
	require.NoError(t, err)
	assert.Equal(t, []int{s.K, 11 * s.K, 4000}, []int{s.Lag, s.M, s.Replicas})

	fresh, err := estimator.Run(t.Context(), k, estimator.Coordinates(1), estimator.Settings{Seed: 3, Replicas: 4000, M: 1})
	require.NoError(t, err)
	late := len(slices.DeleteFunc(fresh.MeetingTimes, func(t int) bool { return t <= s.K }))
	testkit.Within(t, "share of pairs later than k", 0.01, float64(late)/4000, math.Sqrt(0.01*0.99/500))
}
