package diagnostics_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/lagged"
)

func TestAsymptoticVarianceOfAR1(t *testing.T) {
	h := estimator.Function[*float64]{
		Names: []string{"x", "x²", "x + 1e9"},
		Eval:  func(dst []float64, x *float64) { dst[0], dst[1], dst[2] = *x, *x**x, *x+1e9 },
	}
	for _, phi := range []float64{-0.5, 0.5, 0.9} {
		v, err := diagnostics.AsymptoticVariance(t.Context(), ar1{phi, 5}, h, copyOf,
			diagnostics.VarianceSettings{Seed: 1, Replicas: 4000, K: 40, Lag: 40, M: 200})
		require.NoError(t, err)
		want := 1 / ((1 - phi) * (1 - phi))
		t.Logf("φ = %v: %+v; the truth is %v", phi, v[0], want)
		testkit.Within(t, "x", want, v[0].Value, v[0].SE)
		testkit.Within(t, "x²", 2*(1+phi*phi)*math.Pow(1-phi*phi, -3), v[1].Value, v[1].SE)
		assert.InEpsilon(t, v[0].Value, v[2].Value, 1e-5)
		assert.Less(t, v[0].SE, 0.05*want)
	}
}

// With no burn-in and short measures, the estimate rests on the negative weights
// and on taking each product from two measures.
func TestAsymptoticVarianceIsUnbiasedWithoutBurnIn(t *testing.T) {
	var k walk
	target, mean := k.advance([states]float64{1}, 2000), 0.0
	for i, p := range target {
		mean += float64(i) * p
	}
	var centered [states]float64
	for i, p := range target {
		centered[i] = (float64(i) - mean) * p
	}
	want := 0.0
	for lag := range 300 {
		for i, w := range k.advance(centered, lag) {
			want += float64(min(lag+1, 2)) * w * float64(i)
		}
	}
	v, err := diagnostics.AsymptoticVariance(t.Context(), k, identity, copyOf,
		diagnostics.VarianceSettings{Seed: 2, Replicas: 50000, Lag: 6, M: 6})
	require.NoError(t, err)
	testkit.Within(t, "variance", want, v[0].Value, v[0].SE)
	assert.Less(t, v[0].SE, 0.05*want)
}

func TestAsymptoticVarianceFailsLoudly(t *testing.T) {
	_, err := diagnostics.AsymptoticVariance(t.Context(), renewal{0}, identity, copyOf, diagnostics.VarianceSettings{Limit: 10})
	require.ErrorIs(t, err, lagged.ErrNotMet)
	h := estimator.Function[*float64]{Names: []string{"log"}, Eval: func(dst []float64, x *float64) { dst[0] = math.Log(*x) }}
	_, err = diagnostics.AsymptoticVariance(t.Context(), ar1{}, h, copyOf, diagnostics.VarianceSettings{})
	assert.ErrorContains(t, err, "log, or its square, is not finite")
}

// Independent draws meet in one step, so a replica costs m + 1 steps and
// averages m − k + 1 draws.
func TestOverheadOfIndependentDraws(t *testing.T) {
	res, err := estimator.Run(t.Context(), ar1{}, identity, estimator.Settings{Seed: 1, Replicas: scaled(10000), K: 10, M: 19})
	require.NoError(t, err)
	ratio, se, err := diagnostics.Overhead(res, 0, diagnostics.Variance{Value: 1})
	require.NoError(t, err)
	testkit.Within(t, "overhead", 2, ratio, se)
	assert.InEpsilon(t, 2*math.Sqrt(2/float64(res.Replicas)), se, 0.2)
	_, _, err = diagnostics.Overhead(res, 0, diagnostics.Variance{Value: -1})
	assert.ErrorContains(t, err, "more replicas")
}
