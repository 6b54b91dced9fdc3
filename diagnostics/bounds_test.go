package diagnostics_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

type solved interface {
	kernel.Kernel[*float64]
	exact(t int) (tv, wasserstein float64)
}

func TestBoundsLieAboveTheTruthAndTightenWithTheLag(t *testing.T) {
	at := make([]int, 60)
	for i := range at {
		at[i] = i
	}
	for name, k := range map[string]solved{"walk": walk{}, "far AR(1)": ar1{0.8, 10}, "near AR(1)": ar1{0.8, 1}} {
		t.Run(name, func(t *testing.T) {
			previous := [3]float64{math.Inf(1), math.Inf(1), math.Inf(1)}
			for _, lag := range []int{1, 4, 40} {
				w, m, err := diagnostics.Wasserstein(t.Context(), k, gap, at, diagnostics.Settings{Seed: 1, Replicas: scaled(20000), Lag: lag})
				require.NoError(t, err)
				var area [3]float64
				for _, i := range at {
					tv, wasserstein := k.exact(i)
					truth := [3]float64{tv, tv, wasserstein}
					for j, b := range []diagnostics.Band{m.TV(i), m.CraiuMeng(i), w[i]} {
						// Far out, few pairs are apart and only the band is a guide.
						assert.GreaterOrEqual(t, max(b.Value+4*b.SE, b.Upper), truth[j]-1e-12, "bound %d at lag %d, iteration %d", j, lag, i)
						area[j] += b.Value
					}
				}
				// Where the leading chain starts on one side and stays there, the
				// Wasserstein bound is already exact and cannot tighten.
				if name == "walk" {
					_, want := k.exact(5)
					testkit.Within(t, "Wasserstein distance", want, w[5].Value, w[5].SE)
				}
				for j := range area {
					if j < 2 || name == "near AR(1)" {
						assert.Less(t, area[j], previous[j], "bound %d at lag %d", j, lag)
					}
				}
				previous = area
			}
		})
	}
}

func TestWassersteinOfRenewals(t *testing.T) {
	k, at := renewal{0.1}, []int{0, 1, 3, 6, 7, 20}
	s := diagnostics.Settings{Seed: 2, Replicas: scaled(10000), Lag: 3}
	w, _, err := diagnostics.Wasserstein(t.Context(), k, gap, at, s)
	require.NoError(t, err)
	discrete, m, err := diagnostics.Wasserstein(t.Context(), k, func(_, _ *float64) float64 { return 1 }, at, s)
	require.NoError(t, err)
	for i, b := range w {
		testkit.Within(t, "bound", k.bound(at[i], 3)/3, b.Value, b.SE) // two uniforms are 1/3 apart
		assert.Equal(t, m.TV(at[i]), discrete[i], "the discrete metric gives total variation")
	}
}

func TestBoundsMatchTheirDefinitions(t *testing.T) {
	rng := testkit.Rand(3)
	for range 300 {
		lag, times := 1+rng.IntN(6), make([]int, 1+rng.IntN(20))
		shift := rng.IntN(20)
		for i := range times {
			times[i] = shift + rng.IntN(30)
		}
		m, n, previous := meetings(t, lag, times), float64(len(times)), math.Inf(1)
		for at := range m.Max() + 2 {
			var plain, sharp float64
			for j := 1.0; j <= 50; j++ {
				var above, below float64
				for _, time := range times {
					lags := max(0, math.Ceil(float64(time-at)/float64(lag)))
					if lags >= j {
						above++
					}
					if lags <= j {
						below++
					}
				}
				plain, sharp = plain+above/n, sharp+min(above, below)/n
			}
			b := m.TV(at)
			require.InDelta(t, plain, b.Value, 1e-9)
			require.InDelta(t, sharp, m.CraiuMeng(at).Value, 1e-9)
			require.True(t, b.Lower <= b.Value && b.Value < b.Upper)
			require.LessOrEqual(t, b.Upper, previous, "BurnIn bisects the upper limit")
			previous = b.Upper
		}
	}
}

func TestBandAndBurnInKeepTheirConfidence(t *testing.T) {
	k, rng, trials := renewal{0.05}, testkit.Rand(4), scaled(2000)
	allowed := 0.05*float64(trials) + 4*math.Sqrt(0.05*0.95*float64(trials))
	for _, c := range []struct{ pairs, lag int }{{50, 90}, {300, 90}, {300, 5}, {1000, 1}} {
		var early, claimed, low, high float64
		for range trials {
			m := meetings(t, c.lag, k.times(c.pairs, rng))
			if b, ok := m.BurnIn(0.01); ok {
				claimed++
				if k.bound(b.Iterations, c.lag) > b.TV {
					early++
				}
			}
			if b := m.TV(70); b.Upper < k.bound(70, c.lag) {
				low++
			} else if b.Lower > k.bound(70, c.lag) {
				high++
			}
		}
		t.Logf("%+v: of %d samples, %v claimed and %v too early; band too low in %v, too high in %v", c, trials, claimed, early, low, high)
		assert.Equal(t, float64(trials), claimed)
		assert.Less(t, max(early, low, high), allowed, c)
	}
}

func TestBurnInIsNoFinerThanThePairsSupport(t *testing.T) {
	for pairs, want := range map[int]float64{12: 0.25, 50: 0.06, 120: 0.025, 299: 0.011, 300: 0.01, 5000: 0.01} {
		b, ok := meetings(t, 10, slices.Repeat([]int{7}, pairs)).BurnIn(0.01)
		require.True(t, ok)
		assert.Equal(t, diagnostics.BurnIn{TV: want, Iterations: 7}, b)
	}
	for _, m := range []*diagnostics.Meetings{meetings(t, 10, slices.Repeat([]int{7}, 11)), meetings(t, 0, slices.Repeat([]int{7}, 500))} {
		_, ok := m.BurnIn(0.01)
		assert.False(t, ok)
	}
}

func TestFindBurnInIsSafeAndNotWasteful(t *testing.T) {
	for name, k := range map[string]solved{"walk": walk{}, "AR(1)": ar1{0.8, 10}} {
		b, m, err := diagnostics.FindBurnIn(t.Context(), k, 0.01, diagnostics.Settings{Seed: 5})
		require.NoError(t, err)
		needed := 0
		for tv := 1.0; tv > 0.01; tv, _ = k.exact(needed) {
			needed++
		}
		t.Logf("%s: %v; the truth is %d", name, b, needed)
		assert.Equal(t, 0.01, b.TV)
		assert.True(t, needed <= b.Iterations && b.Iterations < 2*needed, name)
		assert.Less(t, m.TV(0).Value, 1.05, "the lag was raised")
	}
	_, _, err := diagnostics.FindBurnIn(t.Context(), renewal{0}, 0.01, diagnostics.Settings{Limit: 100})
	assert.ErrorIs(t, err, lagged.ErrNotMet)
}
