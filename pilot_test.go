package umcmc_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model/glm"
	"github.com/umcmc/umcmc/tune"
)

// checkMeans checks the means that are known.
func checkMeans(t *testing.T, want known.Target, res *umcmc.Result) {
	t.Helper()
	assert.Empty(t, res.Warnings)
	for c, e := range res.Estimates {
		if !math.IsNaN(want.Mean[c]) {
			testkit.Within(t, "mean of "+e.Name, want.Mean[c], e.Mean, e.SE)
		}
	}
}

func TestEasyTargetsCostLittle(t *testing.T) {
	for _, target := range []known.Target{known.Correlated(30, 0.9), known.Student(30, 100)} {
		res := mustEstimate(t, known.Smooth{Target: target}, umcmc.Options{Seed: 1})
		assert.LessOrEqual(t, res.Evaluations, int64(5000), target.Name)
		var spent int64
		for _, stage := range res.Plan.Pilot.Stages {
			spent += stage.Evaluations
		}
		assert.Equal(t, res.PilotEvaluations, spent)
	}
	data, err := glm.ReadFile(testkit.Reference(t, "data/glm/wells.csv"))
	require.NoError(t, err)
	wells, err := glm.New(data, "switch ~ .", glm.Settings{Family: glm.Binomial})
	require.NoError(t, err)
	assert.LessOrEqual(t, mustEstimate(t, wells, umcmc.Options{Seed: 1}).Evaluations, int64(3000))
}

func TestHiddenMassIsFound(t *testing.T) {
	slab := known.Spheres("slab", 0.3, make([]float64, 5), 10)
	for _, target := range append(known.Hidden(), slab) {
		t.Run(target.Name, func(t *testing.T) {
			t.Parallel()
			for _, seed := range some[uint64](1, 1, 2, 3) {
				res := mustEstimate(t, target, umcmc.Options{Seed: seed})
				checkMeans(t, target, res)
				testkit.Within(t, "sd", target.SD[0], res.Estimates[0].SD, res.Estimates[0].SDSE)
			}
		})
	}
	t.Run("from the plateau", func(t *testing.T) {
		checkMeans(t, known.Plateau(), mustEstimate(t, known.Plateau(), umcmc.Options{Seed: 1, Init: []float64{50}}))
	})
}

func TestDearTargetsBecomeCheap(t *testing.T) {
	for _, c := range some(2, []struct {
		known.Target
		most   int64
		learnt string
	}{
		{known.Funnel(10), 200e3, "x[0] sets the spread of 9 coordinates"},
		{known.MildFunnel(1), 200e3, "x[0] sets the spread of 2"},
		{known.Jump(5, 10), 1.5e6, ""},
	}...) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			res := mustEstimate(t, c.Target, umcmc.Options{Seed: 1})
			if c.Name == "funnel" { // see TestAFunnelHasMeans
				require.Equal(t, []string{diagnostics.CodeRareValues}, warningCodes(res))
				res.Warnings = nil
			}
			checkMeans(t, c.Target, res)
			assert.LessOrEqual(t, res.Evaluations, c.most)
			assert.Contains(t, res.Plan.String(), c.learnt)
		})
	}
}

// Stein's identity fails at a jump or a wall, by many of these standard errors.
func TestTheMomentumBringsNoBiasAtAJumpOrAWall(t *testing.T) {
	for _, target := range []known.Target{known.Jump(1, 1.2), known.Walled(2, -1.8)} {
		plan, err := umcmc.Plan(t.Context(), target, umcmc.Options{Seed: 1})
		require.NoError(t, err)
		require.Contains(t, plan.String(), "from the momentum", target.Name)
		res := mustEstimate(t, target, umcmc.Options{Seed: 1, Plan: plan, Replicas: 1000})
		checkMoments(t, target, res)
		assert.Less(t, 10*res.Estimates[0].SE, target.Mean[0], "a pull toward the normal would show")
	}
}

// A run is a few thousand draws, where that accuracy would take ten thousand independent ones.
func TestControlVariatesServeEveryEstimateOfAConstrainedParameter(t *testing.T) {
	const sigma = 0.2
	exact := distuv.LogNormal{Sigma: sigma}
	levels, edges := []float64{0.025, 0.05, 0.3, 0.5, 0.95}, []float64{0, 0.9, 1.3}
	test := estimator.Function[[]float64]{Names: []string{"scale"}, Eval: func(dst, x []float64) { dst[0] = math.Exp(sigma * x[0]) }}
	for kind, target := range map[string]umcmc.Target{
		"momentum": known.Correlated(3, 0.8), "Stein": known.Smooth{Target: known.Correlated(3, 0.8)},
	} {
		errors := map[string][]float64{} // in the standard errors of 10,000 independent draws
		for seed := range uint64(30) {
			res := mustEstimate(t, target, umcmc.Options{Seed: seed, Test: test, Workers: 1})
			require.Contains(t, res.Plan.String(), kind)
			require.Less(t, res.Replicas*res.M, 2500)
			add := func(name string, got, want, sd float64) { errors[name] = append(errors[name], 100*(got-want)/sd) }
			add("mean", res.Estimates[0].Mean, exact.Mean(), exact.StdDev())
			add("sd", res.Estimates[0].SD, exact.StdDev(), exact.StdDev()*math.Sqrt(2+exact.ExKurtosis())/2)
			for _, p := range levels {
				q, err := res.Quantile(0, p)
				require.NoError(t, err)
				add(fmt.Sprint("quantile ", p), exact.CDF(q), p, math.Sqrt(p*(1-p)))
			}
			mass, err := res.Histogram(0, edges)
			require.NoError(t, err)
			want := exact.CDF(1.3) - exact.CDF(0.9)
			add("histogram", mass[1], want, math.Sqrt(want*(1-want)))
		}
		for name, values := range errors {
			assert.Less(t, math.Hypot(stat.MeanStdDev(values, nil)), 1.0, "%s, %s", kind, name)
		}
	}
}

// Programs change a plan's kernel, or run its design with one of their own.
func TestAPlanWithControlVariatesServesOtherKernels(t *testing.T) {
	target := known.Correlated(2, 0.5)
	plan, err := umcmc.Plan(t.Context(), target, umcmc.Options{Seed: 1})
	require.NoError(t, err)
	require.NotNil(t, plan.Design.Variates)
	plan.Design.K, plan.Design.Lag, plan.Design.M = 30, 30, 200

	space, err := plan.Space(target)
	require.NoError(t, err)
	job, err := plan.Job(target, estimator.Coordinates(2), 1)
	require.NoError(t, err)
	job.Kernel, err = kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	require.NoError(t, err)
	pool, err := estimator.NewPool(job.Design, 200)
	require.NoError(t, err)
	require.NoError(t, job.Run(t.Context(), pool.Missing(), 0, pool.Add))
	pooled, err := pool.Result()
	require.NoError(t, err)
	checkMoments(t, target, &umcmc.Result{Result: *pooled})

	plan.Method, plan.Coupling = tune.RWM, "reflection"
	checkMoments(t, target, mustEstimate(t, target, umcmc.Options{Seed: 1, Plan: plan, Replicas: 200}))
}

// undeclared is a noisy target with a generator of its own.
type undeclared struct {
	noisy known.Noisy
	mu    *sync.Mutex
	rng   *rand.Rand
}

func (u undeclared) Dim() int { return u.noisy.Dim() }

func (u undeclared) LogProb(x []float64) float64 {
	u.mu.Lock()
	defer u.mu.Unlock()
	return u.noisy.LogProbNoisy(x, u.rng)
}

func TestANoisyDensity(t *testing.T) {
	target := known.Skewed(2)
	noisy := known.Noisy{Target: target, LogSD: 1}
	res := mustEstimate(t, noisy, umcmc.Options{Seed: 1, Precision: 0.02, Workers: 1})
	assert.Empty(t, res.Warnings)
	checkMoments(t, target, res)
	assert.Equal(t, jsonOf(t, res), jsonOf(t, mustEstimate(t, noisy, umcmc.Options{Seed: 1, Precision: 0.02, Workers: 3})))

	res = mustEstimate(t, undeclared{noisy, new(sync.Mutex), testkit.Rand(1)}, umcmc.Options{Seed: 1, Precision: 0.02, Workers: 1})
	assert.Empty(t, res.Warnings)
	checkMoments(t, target, res)
}

// solved has a density that differs a little without its gradient, as an adaptive solver's does.
type solved struct {
	known.Target
	plain *atomic.Int64
}

func (s solved) LogProb(x []float64) float64 {
	s.plain.Add(1)
	return s.Target.LogProb(x) + 1e-3*math.Sin(1e3*x[0])
}

func TestAChainKeepsToOneOfTwoDensities(t *testing.T) {
	for _, target := range []known.Target{known.Skewed(2), known.TwoModes(-4, 4, 1, 0.5)} {
		s := solved{target, new(atomic.Int64)}
		plan, err := umcmc.Plan(t.Context(), s, umcmc.Options{Seed: 1, Precision: 0.03})
		require.NoError(t, err)
		s.plain.Store(0)
		checkMeans(t, target, mustEstimate(t, s, umcmc.Options{Seed: 1, Plan: plan}))
		assert.Zero(t, s.plain.Load())
	}
}

func TestAStartWithNoGradientIsPassedOver(t *testing.T) {
	// As the derivative of a square root is, where its argument has underflowed.
	target := known.Product("", 2, 7, 0.5, func(x float64) (float64, float64) {
		if x < 1.2 {
			return -2 * (x - 7) * (x - 7), math.NaN()
		}
		return -2 * (x - 7) * (x - 7), -4 * (x - 7)
	})
	for seed := range uint64(4) {
		checkMeans(t, target, mustEstimate(t, target, umcmc.Options{Seed: seed}))
	}
}

func TestALongRunIsAnnouncedBeforeItStarts(t *testing.T) {
	var notices, stages []string
	settings := tune.Settings{Seed: 1, Notice: func(message string) { notices = append(notices, message) },
		Progress: func(stage string, _ int64) { stages = append(stages, stage) }}
	_, err := tune.Pilot(t.Context(), known.Walled(3, 0), settings)
	require.NoError(t, err)
	assert.Empty(t, notices)
	assert.Equal(t, []string{"explore", "shape", "audit", "choose", "size"}, slices.Compact(stages))

	settings.Precision = 1e-7
	_, err = tune.Pilot(t.Context(), known.Walled(3, 0), settings)
	require.NoError(t, err)
	require.NotEmpty(t, notices)
	assert.Regexp(t, `about \de\+1\d evaluations, or .* hours.*declare the bounds`, notices[0])
}

func TestValuesThatSpanHundredsOfDecades(t *testing.T) {
	const shape = 0.005
	gamma := known.Quantity{Name: "gamma", Of: math.Exp, GradientTarget: known.Product("", 1, 0, 0, func(x float64) (float64, float64) {
		return shape*x - math.Exp(x), shape - math.Exp(x)
	})}
	res := mustEstimate(t, gamma, umcmc.Options{Seed: 1, Precision: 0.1})
	if len(res.Warnings) == 0 {
		testkit.Within(t, "mean", shape, res.Estimates[0].Mean, res.Estimates[0].SE)
	}
}
