package diagnostics_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit"
)

// The reflection coupling of an AR(1) keeps the order of the chains, so it shrinks
// their mean distance by exactly φ.

func TestTraceOfAR1(t *testing.T) {
	k := ar1{phi: 0.8}
	for _, lag := range []int{0, 3} {
		curve, err := diagnostics.Trace(t.Context(), k, gap, []int{0, 1, 2, 10}, diagnostics.Settings{Seed: 1, Replicas: scaled(20000), Lag: lag})
		require.NoError(t, err)
		require.Len(t, curve, 4)
		for _, b := range curve {
			want := 2 * k.sd() / math.SqrtPi * math.Pow(k.phi, float64(b.Iteration))
			testkit.Within(t, "distance", want, b.Value, b.SE)
			require.InEpsilon(t, 1.645*b.SE, b.Upper-b.Value, 0.01)
		}
	}
}

func TestDriftOfAR1(t *testing.T) {
	place := func(r float64, _ *rand.Rand) (x, y *float64, err error) { return new(1.0), new(1 + r), nil }
	points, err := diagnostics.Drift(t.Context(), ar1{phi: 0.8}, gap, place, []float64{0.5, 2, 10}, diagnostics.Settings{Seed: 1, Replicas: scaled(20000)})
	require.NoError(t, err)
	require.Len(t, points, 3)
	for _, p := range points {
		testkit.Within(t, "drift", -0.2*p.Distance, p.Change, p.SE)
	}
}
