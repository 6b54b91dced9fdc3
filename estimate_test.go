package umcmc_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
	"github.com/umcmc/umcmc/model"
	"github.com/umcmc/umcmc/tune"
)

func mustEstimate(t *testing.T, target umcmc.Target, o umcmc.Options) *umcmc.Result {
	t.Helper()
	res, err := umcmc.Estimate(t.Context(), target, o)
	require.NoError(t, err)
	return res
}

func warningCodes(res *umcmc.Result) (codes []string) {
	for _, w := range res.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}

func jsonOf(t *testing.T, res *umcmc.Result) string {
	t.Helper()
	text, err := json.Marshal(res)
	require.NoError(t, err)
	return string(text)
}

// watched calls see on every point at which the target is evaluated.
func watched(target known.Target, see func(x []float64)) known.Target {
	inner := target.Density
	target.Density = func(grad, x []float64) float64 {
		see(x)
		return inner(grad, x)
	}
	return target
}

func TestResultFormat(t *testing.T) {
	var calls atomic.Int64
	res := mustEstimate(t, watched(known.Skewed(2), func([]float64) { calls.Add(1) }), umcmc.Options{Seed: 7, Replicas: 400})
	var got struct {
		Format, Seed, Replicas, K, Lag, M int
		Evaluations                       int64
		Estimates                         []map[string]json.RawMessage
		Meeting                           map[string]float64
		BurnIn                            map[string]float64 `json:"burn_in"`
		Warnings                          json.RawMessage
	}
	require.NoError(t, json.Unmarshal([]byte(jsonOf(t, res)), &got))
	d := res.Plan.Design
	assert.Equal(t, []int{1, 7, 400, d.K, d.Lag, d.M}, []int{got.Format, got.Seed, got.Replicas, got.K, got.Lag, got.M})
	assert.Equal(t, calls.Load(), got.Evaluations)
	for _, key := range []string{"name", "mean", "se", "sd", "q05", "q50", "q95"} {
		assert.Contains(t, got.Estimates[1], key)
	}
	assert.EqualValues(t, slices.Max(res.MeetingTimes), got.Meeting["max"])
	assert.Less(t, got.Meeting["mean"], got.Meeting["q99"])
	assert.Equal(t, 0.01, got.BurnIn["tv"])
	assert.Greater(t, got.BurnIn["iterations"], got.Meeting["mean"])
	assert.Equal(t, "[]", string(got.Warnings))
}

// Rule 1: the replicas depend on the pilot only through the plan, and see none of its points.
func TestPilotIsFrozenAndNotReused(t *testing.T) {
	var mu sync.Mutex
	piloting, reused, seen := true, 0, map[[2]float64]bool{}
	target := watched(known.Skewed(2), func(x []float64) {
		mu.Lock()
		defer mu.Unlock()
		if piloting {
			seen[[2]float64(x)] = true
		} else if seen[[2]float64(x)] {
			reused++
		}
	})
	res := mustEstimate(t, target, umcmc.Options{Seed: 1, Replicas: 100, Progress: func(int, int) {
		mu.Lock()
		defer mu.Unlock()
		piloting = false
	}})
	assert.Zero(t, reused)

	plan, err := umcmc.Plan(t.Context(), known.Skewed(2), umcmc.Options{Seed: 1})
	require.NoError(t, err)
	assert.Equal(t, plan, res.Plan)
	assert.Equal(t, jsonOf(t, res), jsonOf(t, mustEstimate(t, known.Skewed(2), umcmc.Options{Seed: 1, Replicas: 100, Plan: plan})))
	assert.NotEqual(t, res.Estimates, mustEstimate(t, known.Skewed(2), umcmc.Options{Seed: 2, Replicas: 100, Plan: plan}).Estimates)
}

// Rule 2.
func TestSameBytesForAnyWorkers(t *testing.T) {
	for _, target := range []umcmc.Target{known.Student(3, 5), known.WithoutGradient(known.Skewed(2))} {
		one := mustEstimate(t, target, umcmc.Options{Seed: 1, Workers: 1, Precision: 0.03})
		assert.Equal(t, jsonOf(t, one), jsonOf(t, mustEstimate(t, target, umcmc.Options{Seed: 1, Workers: 7, Precision: 0.03})))
	}
}

// Rule 3.
func TestASlowPairIsAnError(t *testing.T) {
	res := mustEstimate(t, known.Skewed(2), umcmc.Options{Replicas: 100})
	res.Plan.Design.Limit = res.Meeting.Max - 1
	res, err := umcmc.Estimate(t.Context(), known.Skewed(2), umcmc.Options{Replicas: 100, Plan: res.Plan})
	assert.Nil(t, res)
	assert.ErrorIs(t, err, lagged.ErrNotMet)
}

// Rule 4.
func TestAnInterruptedRunIsAMarkedPrefix(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	res, err := umcmc.Estimate(ctx, known.Skewed(2), umcmc.Options{Replicas: 100000, Workers: 3, Progress: func(done, total int) {
		assert.Equal(t, 100000, total)
		if done == 20 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.Contains(t, jsonOf(t, res), `"partial":true`)
	assert.Contains(t, res.String(), "PARTIAL")
	assert.Equal(t, mustEstimate(t, known.Skewed(2), umcmc.Options{Replicas: res.Replicas}).Estimates, res.Estimates)
}

// Rule 5.
func TestChainsMeetToTheBit(t *testing.T) {
	target := known.Correlated(5, 0.8)
	plan, err := umcmc.Plan(t.Context(), target, umcmc.Options{})
	require.NoError(t, err)
	k, err := plan.Kernel(target)
	require.NoError(t, err)
	rng := testkit.Rand(1)
	for range 100 {
		var x, y *kernel.Point
		_, err := lagged.Run(t.Context(), k, lagged.Settings{Lag: 1}, lagged.Visitor[*kernel.Point]{Apart: func(_ int, a, b *kernel.Point) {
			x, y = a, b
			require.NotEqual(t, x.X(), y.X())
		}}, rng)
		require.NoError(t, err)
		require.Equal(t, x.X(), y.X())
	}
}

// Rule 6.
func TestTheTableSaysWhatIsUnbiased(t *testing.T) {
	table := mustEstimate(t, known.Skewed(1), umcmc.Options{Replicas: 50}).String()
	assert.Contains(t, table, "Means are unbiased")
	assert.Contains(t, table, "The sd and the quantiles are consistent")
}

// Rule 7. The rejection of −Inf and NaN is in TestAwkwardTargets.
func TestInfinityAndPanicsAreErrors(t *testing.T) {
	overflow := known.Product("", 1, 0, 1, func(x float64) (float64, float64) {
		if x > 2.5 {
			return math.Exp(1000 * x), 0
		}
		return -x * x / 2, -x
	})
	for _, target := range []umcmc.Target{overflow, known.WithoutGradient(overflow)} {
		res, err := umcmc.Estimate(t.Context(), target, umcmc.Options{})
		assert.Nil(t, res)
		assert.ErrorIs(t, err, kernel.ErrInfiniteDensity)
	}

	var armed atomic.Bool
	target := watched(known.Skewed(1), func([]float64) {
		if armed.Load() {
			panic("oops")
		}
	})
	_, err := umcmc.Estimate(t.Context(), target, umcmc.Options{Seed: 5, Workers: 1, Progress: func(done, _ int) { armed.Store(done == 3) }})
	assert.EqualError(t, err, "seed 5, replica 3: panic: oops")
	_, err = umcmc.Estimate(t.Context(), target, umcmc.Options{Seed: 5})
	assert.EqualError(t, err, "seed 5, pilot: panic: oops")
	_, ok := errors.AsType[*umcmc.PanicError](err)
	assert.True(t, ok)
}

func TestTestFunctionsAndAtomsSeeTheParameters(t *testing.T) {
	var b model.Builder
	rate := b.Scalar("rate", model.Positive())
	gamma, err := b.Build(model.Spec{LogProb: func(p model.Values) float64 { return 2*math.Log(p.At(rate)) - p.At(rate) }})
	require.NoError(t, err)
	init := []float64{2}
	res := mustEstimate(t, gamma, umcmc.Options{Init: init, KeepAtoms: true, Test: estimator.Function[[]float64]{
		Names: []string{"square"}, Eval: func(dst, x []float64) { dst[0] = x[0] * x[0] },
	}})
	assert.Equal(t, []float64{2}, init)
	assert.Equal(t, "square", res.Estimates[0].Name)
	testkit.Within(t, "E[rate²]", 12, res.Estimates[0].Mean, res.Estimates[0].SE)
	mean, se, err := res.Expect(func(x []float64) float64 { return 1 / x[0] })
	require.NoError(t, err)
	testkit.Within(t, "E[1/rate]", 0.5, mean, se)

	_, err = umcmc.Estimate(t.Context(), gamma, umcmc.Options{Init: []float64{-1}})
	assert.ErrorIs(t, err, umcmc.ErrInvalid)
}

func TestBadOptions(t *testing.T) {
	for want, o := range map[string]umcmc.Options{
		"give one":            {Replicas: 10, Precision: 0.1},
		"at least 2":          {Replicas: 1},
		"precision is -1":     {Precision: -1},
		"too many":            {Precision: 1e-10},
		"length 1":            {Init: []float64{0}},
		"both Names and Eval": {Test: estimator.Function[[]float64]{Names: []string{"f"}}},
		"format 0":            {Plan: &tune.Plan{}},
		"must not exceed m":   {Tuning: tune.Overrides{K: new(5), M: 2}},
	} {
		_, err := umcmc.Estimate(t.Context(), known.Skewed(2), o)
		assert.ErrorIs(t, err, umcmc.ErrInvalid)
		assert.ErrorContains(t, err, want)
	}
	for _, target := range []umcmc.Target{nil, known.Skewed(0)} {
		_, err := umcmc.Estimate(t.Context(), target, umcmc.Options{})
		assert.ErrorIs(t, err, umcmc.ErrInvalid)
	}
}
