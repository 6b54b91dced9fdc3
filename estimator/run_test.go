package estimator_test

import (
	"context"
	"encoding/json"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

var (
	normal = known.Correlated(1, 0)
	x      = estimator.Coordinates(1)
)

// walk returns a random walk on a one-dimensional target, started from N(start, 1).
func walk(t *testing.T, target kernel.Target, start float64) kernel.Kernel[*kernel.Point] {
	t.Helper()
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{Center: []float64{start}})
	require.NoError(t, err)
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	require.NoError(t, err)
	return k
}

func run(t *testing.T, k kernel.Kernel[*kernel.Point], h estimator.Function[*kernel.Point], s estimator.Settings) *estimator.Result {
	t.Helper()
	r, err := estimator.Run(t.Context(), k, h, s)
	require.NoError(t, err)
	return r
}

func function(f func(x float64) float64) estimator.Function[*kernel.Point] {
	return estimator.Function[*kernel.Point]{Names: []string{"f"}, Eval: func(dst []float64, p *kernel.Point) { dst[0] = f(p.X()[0]) }}
}

func TestNoBiasFromAFarStart(t *testing.T) {
	const replicas, m = 20000, 10
	k, rng := walk(t, normal, 10), testkit.Rand(1)
	averages := make([]float64, replicas)
	for i := range averages {
		p, err := k.Start(rng)
		require.NoError(t, err)
		for range m + 1 {
			averages[i] += p.X()[0] / (m + 1)
			require.NoError(t, k.Step(p, rng))
		}
	}
	plain := stat.Mean(averages, nil)
	for _, lag := range []int{1, 5} {
		e := run(t, k, x, estimator.Settings{Seed: 1, Replicas: replicas, Lag: lag, M: m}).Estimates[0]
		testkit.Within(t, "the unbiased mean", 0, e.Mean, e.SE)
		assert.Greater(t, plain, 20*e.SE, "the plain average, in this estimator's standard errors")
	}
}

func TestSignedMeasure(t *testing.T) {
	// k is short of the meeting times, so many weights are negative.
	const replicas = 20000
	skewed := known.Skewed(1)
	r := run(t, walk(t, skewed, 3), x, estimator.Settings{Seed: 2, Replicas: replicas, K: 2, Lag: 5, M: 30, KeepAtoms: true})
	e := r.Estimates[0]
	testkit.Within(t, "mean", skewed.Mean[0], e.Mean, e.SE)
	testkit.Within(t, "sd", skewed.SD[0], e.SD, e.SDSE)

	cdf := func(v float64) float64 { return -math.Expm1(-math.Exp(v)) }
	between := func(low, high float64) (mean, se float64) {
		mean, se, err := r.Expect(func(x []float64) float64 {
			if low <= x[0] && x[0] < high {
				return 1
			}
			return 0
		})
		require.NoError(t, err)
		return mean, se
	}
	for p, q := range map[float64]float64{0.05: e.Q05, 0.5: e.Q50, 0.95: e.Q95} {
		_, se := between(math.Inf(-1), q)
		testkit.Within(t, "mass below a quantile", p, cdf(q), se)
		again, err := r.Quantile(0, p)
		require.NoError(t, err)
		assert.Equal(t, q, again)
	}
	edges := []float64{math.Inf(-1), -2, -0.5, 0.3, 1, math.Inf(1)}
	mass, err := r.Histogram(0, edges)
	require.NoError(t, err)
	for i, got := range mass {
		mean, se := between(edges[i], edges[i+1])
		testkit.Within(t, "a new expectation", cdf(edges[i+1])-cdf(edges[i]), mean, se)
		testkit.Within(t, "a bin", cdf(edges[i+1])-cdf(edges[i]), got, se)
	}
}

func TestStandardErrorsAreHonest(t *testing.T) {
	const runs = 600
	k := walk(t, normal, 0)
	var covered, sdErrors []float64
	for seed := range uint64(runs) {
		r := run(t, k, x, estimator.Settings{Seed: seed, Replicas: 5, K: 15, Lag: 15, M: 200, Workers: 1})
		hit := 0.0
		if low, high := r.Interval(0, 0.9); low < 0 && 0 < high {
			hit = 1
		}
		e := r.Estimates[0]
		covered, sdErrors = append(covered, hit), append(sdErrors, (e.SD-1)*(e.SD-1)-e.SDSE*e.SDSE)
	}
	testkit.Within(t, "coverage", 0.9, stat.Mean(covered, nil), math.Sqrt(0.9*0.1/runs))
	testkit.MeanWithin(t, "squared error of the sd less its claimed variance", 0, sdErrors)
}

func TestCostAndEfficiency(t *testing.T) {
	r := run(t, walk(t, normal, 0), x, estimator.Settings{Replicas: 100, K: 2, Lag: 3, M: 8})
	var cost float64
	for _, meeting := range r.MeetingTimes {
		cost += float64(3+2*meeting+max(0, 8-3-meeting)) / 100
	}
	values, err := r.Values(0)
	require.NoError(t, err)
	assert.InEpsilon(t, cost, r.Cost, 1e-12)
	assert.InEpsilon(t, 1/(cost*stat.Variance(values, nil)), r.Efficiency(0), 1e-12)
}

func TestExtremeValues(t *testing.T) {
	k, s := walk(t, normal, 0), estimator.Settings{Replicas: 200, K: 15, Lag: 15, M: 150}
	plain := run(t, k, x, s).Estimates[0]
	far := run(t, k, function(func(x float64) float64 { return 1e5 + 1e-4*x }), s).Estimates[0]
	assert.InEpsilon(t, 1e-4*plain.SD, far.SD, 1e-6)
	assert.InEpsilon(t, 1e-4*plain.Q95, far.Q95-1e5, 1e-5)

	for _, size := range []float64{1e-200, 1e200} {
		sized := run(t, k, function(func(x float64) float64 { return size * x }), s).Estimates[0]
		assert.InEpsilonSlice(t, []float64{size * plain.SE, size * plain.SD}, []float64{sized.SE, sized.SD}, 1e-9)
	}

	constant := run(t, k, function(func(float64) float64 { return 0.1 }), s).Estimates[0]
	assert.Equal(t, estimator.Estimate{Name: "f", Mean: 0.1, Q05: 0.1, Q50: 0.1, Q95: 0.1}, constant)

	whole := run(t, k, function(math.Round), s).Estimates[0]
	assert.Equal(t, []float64{-2, 0, 2}, []float64{whole.Q05, whole.Q50, whole.Q95})

	// No scouting chain sees this event, so the grid is placed blind.
	rare := run(t, k, function(func(x float64) float64 { return max(0, x-3.2) }), estimator.Settings{Replicas: 4000, K: 15, Lag: 15, M: 150}).Estimates[0]
	n := distuv.UnitNormal
	testkit.Within(t, "a rare excess", n.Prob(3.2)-3.2*n.Survival(3.2), rare.Mean, rare.SE)
}

func TestSameResultForAnyWorkersAndThroughJSON(t *testing.T) {
	job := estimator.Job[*kernel.Point]{Kernel: walk(t, normal, 2), Test: x, Design: estimator.Design{
		Seed: 5, Settings: lagged.Settings{K: 3, Lag: 2, M: 20}, Names: x.Names, Center: []float64{0}, Spread: []float64{1},
	}}
	pooled := func(replicas []*estimator.Replica) string {
		pool, err := estimator.NewPool(job.Design, len(replicas))
		require.NoError(t, err)
		assert.ErrorIs(t, pool.Add(replicas[1]), invalid.Err, "a gap")
		for _, r := range replicas {
			require.NoError(t, pool.Add(r))
		}
		r, err := pool.Result()
		require.NoError(t, err)
		text, err := json.Marshal(r)
		require.NoError(t, err)
		return string(text)
	}
	var direct []*estimator.Replica
	require.NoError(t, job.Run(t.Context(), []int{0, 1, 2, 3, 4}, 1, func(r *estimator.Replica) error {
		direct = append(direct, r)
		return nil
	}))
	sent := make([]*estimator.Replica, 5)
	for _, shard := range [][]int{{3, 1}, {4, 0, 2}} {
		require.NoError(t, job.Run(t.Context(), shard, 7, func(r *estimator.Replica) error {
			text, err := json.Marshal(r)
			require.NoError(t, err)
			return json.Unmarshal(text, &sent[r.Index()])
		}))
	}
	assert.Equal(t, pooled(direct), pooled(sent))
}

func TestAPairThatDoesNotMeetIsAnError(t *testing.T) {
	k := walk(t, normal, 0)
	s := estimator.Settings{Seed: 3, Replicas: 200, M: 5}
	times := run(t, k, x, s).MeetingTimes
	s.Limit = slices.Max(times) - 1
	r, err := estimator.Run(t.Context(), k, x, s)
	assert.Nil(t, r)
	assert.ErrorIs(t, err, lagged.ErrNotMet)
}

func TestCancelGivesAPartialPrefix(t *testing.T) {
	k := walk(t, normal, 0)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	r, err := estimator.Run(ctx, k, x, estimator.Settings{Replicas: 100000, M: 50, Workers: 3, Progress: func(done, total int) {
		calls++
		assert.Equal(t, []int{calls, 100000}, []int{done, total})
		if done == 30 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.True(t, r.Partial)
	whole := run(t, k, x, estimator.Settings{Replicas: r.Replicas, M: 50})
	assert.False(t, whole.Partial)
	assert.Equal(t, whole.Estimates, r.Estimates)
}

func TestARejectionCallsNoTestFunction(t *testing.T) {
	var calls atomic.Int64
	h := function(func(x float64) float64 {
		calls.Add(1)
		return x
	})
	r := run(t, walk(t, normal, 0), h, estimator.Settings{Replicas: 100, M: 1000})
	const scouting, starts = 128, 200
	assert.LessOrEqual(t, calls.Load(), r.Tally.Moves+scouting+starts)
	assert.Less(t, r.Tally.Moves, r.Tally.Proposals/2)
}

func TestAllocationsDoNotGrowWithM(t *testing.T) {
	k := walk(t, normal, 0)
	allocations := func(m int) float64 {
		return testing.AllocsPerRun(1, func() { run(t, k, x, estimator.Settings{Replicas: 2, Workers: 1, K: 20, M: m}) })
	}
	assert.Less(t, allocations(200000), allocations(2000)+20)
}

func TestGridIsPlacedAfterTheBurnIn(t *testing.T) {
	distant := known.Normal([]float64{8000}, []float64{1}, 0)
	e := run(t, walk(t, distant, 0), x, estimator.Settings{Replicas: 40, K: 10000, Lag: 10000, M: 15000}).Estimates[0]
	testkit.Within(t, "95% quantile", 8000+1.6449, e.Q95, 3*e.SDSE)
}

// flagged is a point that also remembers whether its last proposal was accepted.
type flagged struct {
	*kernel.Point
	accepted float64
}

type flagger struct{ kernel.Kernel[*kernel.Point] }

func (k flagger) Start(rng *rand.Rand) (*flagged, error) {
	p, err := k.Kernel.Start(rng)
	return &flagged{Point: p}, err
}

func (k flagger) Step(x *flagged, rng *rand.Rand) error {
	before := x.Tally().Moves
	err := k.Kernel.Step(x.Point, rng)
	x.accepted = float64(x.Tally().Moves - before)
	return err
}

func (k flagger) CoupledStep(x, y *flagged, rng *rand.Rand) (bool, error) {
	beforeX, beforeY := x.Tally().Moves, y.Tally().Moves
	met, err := k.Kernel.CoupledStep(x.Point, y.Point, rng)
	x.accepted, y.accepted = float64(x.Tally().Moves-beforeX), float64(y.Tally().Moves-beforeY)
	return met, err
}

func TestAStateThatEmbedsAPointIsAlwaysEvaluated(t *testing.T) {
	h := estimator.Function[*flagged]{Names: []string{"accepted"}, Eval: func(dst []float64, x *flagged) { dst[0] = x.accepted }}
	r, err := estimator.Run(t.Context(), flagger{walk(t, normal, 0)}, h, estimator.Settings{K: 10, Lag: 10, M: 100})
	require.NoError(t, err)
	testkit.Within(t, "acceptance rate", 2/math.Pi*math.Atan(2/2.38), r.Estimates[0].Mean, r.Estimates[0].SE)
}

// panicky is a kernel with a bug in its coupled step.
type panicky struct{ kernel.Kernel[*kernel.Point] }

func (panicky) CoupledStep(_, _ *kernel.Point, _ *rand.Rand) (bool, error) { panic("oops") }

func TestErrors(t *testing.T) {
	k := walk(t, normal, 0)
	for want, s := range map[string]estimator.Settings{
		"k must not exceed m": {K: 5, M: 4},
		"replicas is 1":       {Replicas: 1},
		"workers is -2":       {Workers: -2},
		"lag is -1":           {Lag: -1},
	} {
		_, err := estimator.Run(t.Context(), k, x, s)
		assert.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
	_, err := estimator.Run(t.Context(), k, estimator.Function[*kernel.Point]{}, estimator.Settings{})
	assert.ErrorIs(t, err, invalid.Err)
	_, err = estimator.Run(t.Context(), k, function(math.Log), estimator.Settings{M: 20})
	assert.ErrorContains(t, err, "the test function f is NaN")
	_, err = estimator.Run(t.Context(), panicky{k}, x, estimator.Settings{Seed: 8})
	assert.EqualError(t, err, "seed 8, replica 0: panic: oops")
	_, _, err = run(t, k, x, estimator.Settings{Replicas: 2}).Expect(func([]float64) float64 { return 0 })
	assert.ErrorIs(t, err, estimator.ErrNoAtoms)
}
