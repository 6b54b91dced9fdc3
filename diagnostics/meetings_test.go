package diagnostics_test

import (
	"context"
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

func meetings(t *testing.T, lag int, times []int) *diagnostics.Meetings {
	t.Helper()
	m, err := diagnostics.NewMeetings(lag, times)
	require.NoError(t, err)
	return m
}

func TestSummariesOfAKnownSample(t *testing.T) {
	times := []int{7, 1, 4, 4}
	m := meetings(t, 3, times)
	assert.Equal(t, []int{7, 1, 4, 4}, times)
	assert.Equal(t, []int{1, 4, 4, 7}, m.Times())
	assert.InDelta(t, math.Sqrt(6.0/4), m.SE(), 1e-12)
	for p, want := range map[float64]int{-1: 1, 0: 1, 0.25: 1, 0.26: 4, 0.75: 4, 0.76: 7, 2: 7} {
		assert.Equal(t, want, m.Quantile(p), p)
	}
	for at, want := range map[int]float64{0: 1, 1: 0.75, 3: 0.75, 4: 0.25, 7: 0} {
		assert.Equal(t, want, m.Survival(at).Value, at)
	}
	assert.InDelta(t, math.Pow(0.05, 0.25), m.Survival(0).Lower, 1e-9)
	assert.InDelta(t, 1-math.Pow(0.05, 0.25), m.Survival(7).Upper, 1e-9)
	text, err := json.Marshal(m.Summary())
	require.NoError(t, err)
	assert.JSONEq(t, `{"mean": 4, "q99": 7, "max": 7}`, string(text))
}

func TestMeetIsGeometricForRenewals(t *testing.T) {
	k := renewal{0.1}
	m, err := diagnostics.Meet(t.Context(), k, diagnostics.Settings{Seed: 1, Replicas: scaled(20000), Lag: 4})
	require.NoError(t, err)
	testkit.Within(t, "mean", 10, m.Mean(), m.SE())
	testkit.Within(t, "survival", math.Pow(0.9, 15), m.Survival(15).Value, m.Survival(15).SE)
	testkit.Within(t, "bound", k.bound(6, 4), m.TV(6).Value, m.TV(6).SE)
}

func TestCensoredPairsClaimNoBound(t *testing.T) {
	s := diagnostics.Settings{Seed: 1, Replicas: scaled(20000), Lag: 50, Limit: 35}
	m, err := diagnostics.Meet(t.Context(), renewal{0.1}, s)
	require.NoError(t, err)
	last := m.Survival(35)
	testkit.Within(t, "censored share", math.Pow(0.9, 35), float64(m.Censored())/float64(m.Replicas()), last.SE)
	assert.Positive(t, last.Lower)
	assert.Equal(t, last.Value, m.Survival(99).Value)
	assert.Zero(t, m.Survival(99).Lower)
	assert.Contains(t, m.Summary().String(), "censored at 35")
	tail := m.Tail()
	testkit.Within(t, "tail scale", 10, tail.Scale, 10/math.Sqrt(float64(tail.Count-m.Censored())))

	w, _, err := diagnostics.Wasserstein(t.Context(), renewal{0.1}, gap, []int{99}, s)
	require.NoError(t, err)
	for _, b := range []diagnostics.Band{m.TV(99), m.CraiuMeng(99), w[0]} {
		assert.True(t, math.IsInf(b.Value, 1) && math.IsInf(b.Upper, 1))
	}
	_, ok := m.BurnIn(0.1)
	assert.False(t, ok)
}

func TestTailIndexOfAParetoSample(t *testing.T) {
	rng, times := testkit.Rand(1), make([]int, 20000)
	for i := range times {
		times[i] = int(1000 * math.Exp(rng.ExpFloat64()/1.5))
	}
	tail := meetings(t, 1, times).Tail()
	testkit.Within(t, "index", 1.5, tail.Index, 1.5/math.Sqrt(float64(tail.Count)))
}

func TestHugeTimesCostNothing(t *testing.T) {
	m := meetings(t, 1, []int{1e9, 2e9, 15e8})
	curve := m.Curve(m.CraiuMeng, 50)
	require.Len(t, curve, 50)
	assert.Equal(t, int(2e9), curve[49].Iteration)
	assert.Len(t, meetings(t, 1, []int{3}).Curve(m.TV, 50), 4)
}

func TestWorkersDoNotChangeResults(t *testing.T) {
	run := func(workers int) []any {
		s, k := diagnostics.Settings{Seed: 3, Replicas: 200, Lag: 5, Workers: workers}, ar1{0.8, 5}
		w, m, err := diagnostics.Wasserstein(t.Context(), k, gap, nil, s)
		require.NoError(t, err)
		trace, err := diagnostics.Trace(t.Context(), k, gap, nil, s)
		require.NoError(t, err)
		v, err := diagnostics.AsymptoticVariance(t.Context(), k, identity, copyOf, diagnostics.VarianceSettings{Replicas: 50, Workers: workers})
		require.NoError(t, err)
		return []any{w, m, trace, v}
	}
	assert.Equal(t, run(1), run(5))
}

func TestBadArguments(t *testing.T) {
	ctx, k, s := t.Context(), renewal{0.5}, diagnostics.Settings{Lag: 1}
	variance := func(s diagnostics.VarianceSettings) error {
		return second(diagnostics.AsymptoticVariance(ctx, k, identity, copyOf, s))
	}
	for name, err := range map[string]error{
		"no times":      second(diagnostics.NewMeetings(1, nil)),
		"negative time": second(diagnostics.NewMeetings(1, []int{2, -1})),
		"negative lag":  second(diagnostics.NewMeetings(-1, []int{2})),
		"nil kernel":    second(diagnostics.Meet[*float64](ctx, nil, s)),
		"one pair":      second(diagnostics.Meet(ctx, k, diagnostics.Settings{Replicas: 1})),
		"workers":       second(diagnostics.Meet(ctx, k, diagnostics.Settings{Workers: -1})),
		"limit":         second(diagnostics.Meet(ctx, k, diagnostics.Settings{Limit: -1})),
		"tv":            third(diagnostics.FindBurnIn(ctx, k, math.NaN(), s)),
		"few pairs":     third(diagnostics.FindBurnIn(ctx, k, 0.01, diagnostics.Settings{Replicas: 5})),
		"no lag":        third(diagnostics.Wasserstein(ctx, k, gap, nil, diagnostics.Settings{})),
		"nil distance":  third(diagnostics.Wasserstein(ctx, k, nil, nil, s)),
		"unsorted":      second(diagnostics.Trace(ctx, k, gap, []int{2, 2}, s)),
		"past limit":    second(diagnostics.Trace(ctx, k, gap, []int{9}, diagnostics.Settings{Limit: 8})),
		"nil place":     second(diagnostics.Drift(ctx, k, gap, nil, []float64{1}, s)),
		"nil clone":     second(diagnostics.AsymptoticVariance(ctx, k, identity, nil, diagnostics.VarianceSettings{})),
		"k past m":      variance(diagnostics.VarianceSettings{K: 1}),
		"atoms":         variance(diagnostics.VarianceSettings{Atoms: -1}),
		"one replica":   variance(diagnostics.VarianceSettings{Replicas: 1}),
		"nil result":    third(diagnostics.Overhead(nil, 0, diagnostics.Variance{Value: 1})),
	} {
		assert.ErrorIs(t, err, invalid.Err, name)
	}

	nan := func(_, _ *float64) float64 { return math.NaN() }
	assert.ErrorContains(t, second(diagnostics.Trace(ctx, k, nan, nil, s)), "distance between two states is NaN")
	assert.ErrorContains(t, third(diagnostics.Wasserstein(ctx, k, nan, nil, s)), "distance between two states is NaN")

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	assert.ErrorIs(t, second(diagnostics.Meet(cancelled, k, s)), context.Canceled)
}

func second[A any](_ A, err error) error        { return err }
func third[A, B any](_ A, _ B, err error) error { return err }
