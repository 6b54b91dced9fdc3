package umcmc_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/model/glm"
	"github.com/umcmc/umcmc/tune"
)

// some returns every item, or under -short only the first n.
func some[T any](n int, items ...T) []T {
	if testing.Short() {
		return items[:n]
	}
	return items
}

func checkMoments(t *testing.T, want known.Target, res *umcmc.Result) {
	t.Helper()
	for c, e := range res.Estimates {
		testkit.Within(t, "mean of "+e.Name, want.Mean[c], e.Mean, e.SE)
		testkit.Within(t, "sd of "+e.Name, want.SD[c], e.SD, e.SDSE)
	}
}

func TestAwkwardTargets(t *testing.T) {
	bounded := func(name string, dim int, mean, sd, high, slope float64) known.Target {
		return known.Product(name, dim, mean, sd, func(x float64) (float64, float64) {
			if x < 0 || x > high {
				return math.Inf(-1), 0
			}
			return slope * x, slope
		})
	}
	for _, c := range some(3, []struct {
		known.Target
		init     []float64
		warnings []string
	}{
		{Target: known.Normal([]float64{1e5, -3e6, 1, 1e-3}, []float64{1e-4, 1e6, 1, 1e-4}, 0.9999)},
		{Target: known.TwoModes(-4, 4, 1, 0.5)},
		{
			Target:   known.Product("NaN with a finite gradient", 2, 1, 1, func(x float64) (float64, float64) { return 0*math.Sqrt(x) - x, -1 }),
			warnings: []string{"nan-density"},
		},
		{Target: known.TwoModes(-10, 15, 2, 0.1)},
		{Target: known.TwoModes(20, 0, 0.3, 1e-12), init: []float64{0}}, // started on an island
		{Target: bounded("exponential", 2, 1, 1, math.Inf(1), -1)},
		{Target: bounded("uniform", 3, 5e-4, 1e-3/math.Sqrt(12), 1e-3, 0)},
		{Target: known.Product("Laplace", 3, 0, math.Sqrt2, func(x float64) (float64, float64) { return -math.Abs(x), -math.Copysign(1, x) })},
	}...) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			for _, target := range []umcmc.Target{c.Target, known.WithoutGradient(c.Target)} {
				res := mustEstimate(t, target, umcmc.Options{Seed: 1, Init: c.init})
				checkMoments(t, c.Target, res)
				assert.Equal(t, c.warnings, warningCodes(res))
			}
		})
	}
}

// The gradient of a gamma density has no bound near 0, where HMC can stick and must then say so.
func TestUndeclaredEdge(t *testing.T) {
	t.Parallel()
	gamma := known.Product("gamma", 2, 2, math.Sqrt2, func(x float64) (float64, float64) { return math.Log(x) - x, 1/x - 1 })
	for _, target := range []umcmc.Target{gamma, known.WithoutGradient(gamma)} {
		res := mustEstimate(t, target, umcmc.Options{Seed: 1})
		checkMoments(t, gamma, res)
		if codes := warningCodes(res); res.Meeting.Max > res.Plan.Design.M {
			assert.Subset(t, codes, []string{"nan-density", "heavy-tail"})
		} else {
			assert.Equal(t, []string{"nan-density"}, codes)
		}
	}
}

func TestHardTargetsCoverOrWarn(t *testing.T) {
	for _, target := range some(1, known.Banana(), known.Funnel(10), known.Student(1, 1)) {
		t.Run(target.Name, func(t *testing.T) {
			t.Parallel()
			res := mustEstimate(t, target, umcmc.Options{Seed: 1, Replicas: 40})
			for c, e := range res.Estimates {
				if len(res.Warnings) == 0 {
					testkit.Within(t, "mean of "+e.Name, target.Mean[c], e.Mean, e.SE)
				}
			}
		})
	}
}

func TestManyModesWarn(t *testing.T) {
	comb := known.Product("comb", 3, 0, 0, func(x float64) (float64, float64) {
		return 8*math.Cos(x) - x*x/200, -8*math.Sin(x) - x/100
	})
	assert.Contains(t, warningCodes(mustEstimate(t, comb, umcmc.Options{Seed: 1, Replicas: 20})), "multimodal")
}

// bench/posteriors runs this with 400 seeds at the default precision.
func TestCoverage(t *testing.T) {
	seeds := 60
	if testing.Short() {
		seeds = 4
	}
	for name, c := range map[string]struct {
		known.Target
		tune.Overrides
	}{
		"skewed":                   {Target: known.Skewed(3)},
		"skewed, control variates": {known.Skewed(3), tune.Overrides{ControlVariates: new(true)}},
		"student":                  {Target: known.Student(3, 5)},
		"normal, random walk":      {known.Correlated(6, 0.9), tune.Overrides{Kernel: tune.RWM}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var covered, warned float64
			for seed := range uint64(seeds) {
				res := mustEstimate(t, c.Target, umcmc.Options{Seed: seed, Precision: 0.02, Workers: 1, Tuning: c.Overrides})
				if low, high := res.Interval(0, 0.95); low < c.Mean[0] && c.Mean[0] < high {
					covered++
				}
				warned += float64(min(1, len(res.Warnings)))
			}
			n := float64(seeds)
			se := math.Sqrt(0.95 * 0.05 / n)
			testkit.Within(t, "coverage", 0.95, covered/n, se)
			assert.LessOrEqual(t, warned/n, 0.05+4*se)
		})
	}
}

func TestPrecisionIsReached(t *testing.T) {
	for _, precision := range some(1, 0.01, 0.003) {
		var worst float64
		for _, e := range mustEstimate(t, known.Correlated(5, 0.5), umcmc.Options{Precision: precision, Tuning: tune.Overrides{ControlVariates: new(false)}}).Estimates {
			worst = max(worst, e.SE/e.SD)
		}
		assert.LessOrEqual(t, worst, precision)
		assert.Greater(t, worst, 0.7*precision, "the run is wastefully long")
	}
}

func checkReference(t *testing.T, res *umcmc.Result, reference []estimator.Estimate, sdTolerance func(name string) float64) {
	t.Helper()
	assert.Empty(t, res.Warnings)
	require.Len(t, res.Estimates, len(reference))
	for c, want := range reference {
		got := res.Estimates[c]
		require.Equal(t, want.Name, got.Name)
		testkit.Within(t, "mean of "+got.Name, want.Mean, got.Mean, math.Hypot(want.SE, got.SE))
		assert.InEpsilon(t, want.SD, got.SD, sdTolerance(got.Name), "sd of %s", got.Name)
	}
}

func TestReferencePosteriors(t *testing.T) {
	dir := testkit.Reference(t, posteriors.Folder)
	names := posteriors.Plain()[:8] // bench/posteriors runs the slower ones
	if testing.Short() {
		names = []string{"eight_schools_noncentered", "kilpisjarvi"}
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := posteriors.Load(dir, name)
			require.NoError(t, err)
			checkReference(t, mustEstimate(t, p.Target, umcmc.Options{}), p.Reference, p.SDTolerance)
		})
	}
}

func TestReferenceRegressions(t *testing.T) {
	for _, name := range some(3, "penguins", "radon", "warpbreaks", "wells", "kidiq", "roaches", "sleepstudy", "cbpp", "pastes") {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile(testkit.Reference(t, "data/glm/"+name+".json"))
			require.NoError(t, err)
			var reference struct {
				Formula   string
				Family    glm.Family
				Estimates []estimator.Estimate
			}
			require.NoError(t, json.Unmarshal(text, &reference))
			data, err := glm.ReadFile(testkit.Reference(t, "data/glm/"+name+".csv"))
			require.NoError(t, err)
			m, err := glm.New(data, reference.Formula, glm.Settings{Family: reference.Family})
			require.NoError(t, err)

			names := m.Names()
			slices.SortFunc(reference.Estimates, func(a, b estimator.Estimate) int { return slices.Index(names, a.Name) - slices.Index(names, b.Name) })

			res := mustEstimate(t, m, umcmc.Options{})
			checkReference(t, res, reference.Estimates, func(string) float64 { return 0.05 })
			for c, want := range reference.Estimates {
				got := res.Estimates[c]
				assert.InDeltaSlice(t, []float64{want.Q05, want.Q50, want.Q95}, []float64{got.Q05, got.Q50, got.Q95}, 0.1*want.SD, got.Name)
				assert.LessOrEqual(t, got.SE, 0.01*got.SD, got.Name)
			}
		})
	}
}
