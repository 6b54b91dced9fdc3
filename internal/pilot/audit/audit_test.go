package audit_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

// beyond returns a standard normal whose first coordinate, along a unit vector, follows another density.
func beyond(direction []float64, first known.Target) known.Target {
	t := known.Product("", len(direction), 0, 1, nil)
	t.Density = func(grad, u []float64) float64 {
		z, slope := floats.Dot(direction, u), []float64{0}
		logProb := first.Density(slope, []float64{z}) + z*z/2 - floats.Dot(u, u)/2
		for i := range grad {
			grad[i] = (slope[0]+z)*direction[i] - u[i]
		}
		return logProb
	}
	return t
}

// examine audits the picture that a target is standard normal, as chains that saw nothing else would leave it.
// The quantities are h, or else the coordinates.
func examine(t *testing.T, target kernel.Target, h func(u []float64) float64) (audit.Verdict, int64) {
	t.Helper()
	d, rng := target.Dim(), testkit.Rand(1)
	frame, err := bijection.Diagonal(make([]float64, d), slices.Repeat([]float64{1}, d))
	require.NoError(t, err)
	region := audit.Region{View: &bijection.View{Density: &bijection.Density{Target: target}, Frame: frame}, Stein: true}
	// Each coordinate takes evenly spaced quantiles, so that the draws' own noise hardly moves a verdict.
	const n = 100
	columns := make(pilot.Rows, d).Map(n, func(column, _ []float64) {
		for i, rank := range rng.Perm(n) {
			column[i] = distuv.UnitNormal.Quantile((float64(rank) + 0.5) / n)
		}
	})
	region.Draws = slices.DeleteFunc(columns.Columns(), func(u []float64) bool { return target.LogProb(u) < -10-float64(d) })
	quantities := audit.Quantities{Count: d, Eval: func(dst, u []float64) { copy(dst, u) }}
	if h != nil {
		quantities = audit.Quantities{Count: 1, Eval: func(dst, u []float64) { dst[0] = h(u) }}
	}
	st := &pilot.Study{Target: target, Seed: 1, Precision: 0.01}
	st.Gradient, _ = target.(kernel.GradientTarget)
	v, err := audit.Examine(t.Context(), st, region, quantities)
	require.NoError(t, err)
	return v, st.Spent()
}

func standard(dim int) known.Target {
	return known.Normal(make([]float64, dim), slices.Repeat([]float64{1}, dim), 0)
}

func along(direction []float64) func(u []float64) float64 {
	return func(u []float64) float64 { return floats.Dot(direction, u) }
}

func TestATruePictureStandsAtLittleCost(t *testing.T) {
	for _, dim := range []int{1, 2, 30, 1000} {
		v, spent := examine(t, standard(dim), nil)
		assert.Empty(t, v.Tracks)
		assert.True(t, v.Stein)
		assert.Less(t, spent, int64(700))
		for _, d := range v.Doubts {
			assert.Less(t, d.Hidden, 0.01)
			assert.Less(t, d.Draws, 400.0)
		}
	}
}

func TestMassOffTheAxesGetsATrackAndALongerRun(t *testing.T) {
	direction := known.Direction(20, 1, 1)
	for _, c := range []struct {
		first    known.Target
		kurtosis float64
	}{
		{known.Spheres("contaminated", 0.01, []float64{0}, 10), 76.5},
		{known.Spheres("light mode", 0.002, []float64{9}, 1), 12.6},
	} {
		target := beyond(direction, c.first)
		for _, target := range []kernel.Target{target, known.WithoutGradient(target)} {
			v, _ := examine(t, target, along(direction))
			require.NotEmpty(t, v.Tracks, c.first.Name)
			assert.InDelta(t, 1, math.Abs(floats.Dot(direction, v.Tracks[0].Direction)), 1e-3, c.first.Name)
			assert.InEpsilon(t, (c.kurtosis-3)/(0.07*0.07), v.Doubts[0].Draws, 0.6, c.first.Name)
		}
	}
}

func TestAWidePartGetsARayFromItsPole(t *testing.T) {
	const sd = 1.6
	center := known.Direction(30, 5, 1)
	v, _ := examine(t, known.Spheres("", 0.05, center, sd), nil)
	i := slices.IndexFunc(v.Tracks, func(t track.Track) bool { return t.Pole != nil })
	require.GreaterOrEqual(t, i, 0)
	floats.Scale(1/(1-sd), center)
	assert.Less(t, floats.Distance(center, v.Tracks[i].Pole, 2), 0.1)
}

func TestASmoothCliffEndsSteinsIdentity(t *testing.T) {
	direction := known.Direction(10, 1, 1)
	cliff := known.Product("", 1, 0, 1, func(z float64) (float64, float64) {
		over := 300 * (z - 2.5)
		return -z*z/2 - max(over, 0) - math.Log1p(math.Exp(-math.Abs(over))), -z - 300/(1+math.Exp(-over))
	})
	v, _ := examine(t, beyond(direction, cliff), along(direction))
	assert.False(t, v.Stein)
	assert.InDelta(t, 0.05, v.Doubts[0].Hidden, 0.03, "the variance that a normal has beyond 2.5")
}

func TestAWallEndsSteinsIdentity(t *testing.T) {
	for _, zero := range []float64{math.Inf(-1), -math.MaxFloat64} {
		walled := known.Product("", 1, 0, 1, func(z float64) (float64, float64) {
			if z < -2.5 {
				return zero, 0
			}
			return -z * z / 2, -z
		})
		v, _ := examine(t, walled, nil)
		assert.False(t, v.Stein)
		require.Len(t, v.Tracks, 1)
		assert.NoError(t, v.Tracks[0].Check(1))
	}
}

func TestAQuantityMayJumpWhereTheDensityDoes(t *testing.T) {
	above := func(z float64) float64 { return math.Ceil(max(0, min(z-1, 1))) }
	step := known.Product("", 1, 0, 1, func(z float64) (float64, float64) { return -z*z/2 - above(z), -z })
	v, spent := examine(t, step, func(u []float64) float64 { return above(u[0]) })
	assert.Less(t, spent, int64(50))
	assert.False(t, v.Stein)
}

func TestARareJumpInAQuantitySetsTheLength(t *testing.T) {
	const chance, limit, loss = 0.001, 3.0902, 20
	direction := known.Direction(30, 1, 1)
	v, _ := examine(t, standard(30), func(u []float64) float64 {
		if floats.Dot(direction, u) > limit {
			return u[0] + loss
		}
		return u[0]
	})
	share := chance * loss * loss / (1 + chance*loss*loss)
	assert.Empty(t, v.Tracks)
	assert.InEpsilon(t, share, v.Doubts[0].Hidden, 0.5)
	assert.InDelta(t, math.Log2(share*share/chance/(0.07*0.07)), math.Log2(v.Doubts[0].Draws), 1)
}

func TestAConstantIsToldFromAnUnseenEvent(t *testing.T) {
	constant, _ := examine(t, standard(3), func([]float64) float64 { return 0.1 })
	assert.Zero(t, constant.Doubts[0].Spread)
	unseen, _ := examine(t, standard(3), func(u []float64) float64 { return math.Floor(max(0, u[1]) / 20) })
	assert.Positive(t, unseen.Doubts[0].Spread)
}

func TestALightRegionIsARarePlace(t *testing.T) {
	at := func(value float64) audit.Verdict {
		return audit.Verdict{Values: pilot.Rows{{value - 1}, {value + 1}}, Doubts: make([]audit.Doubt, 1)}
	}
	// The light region carries nine tenths of the variance.
	doubts := audit.Combine([]audit.Verdict{at(0), at(100)}, []float64{0.999, 0.001}, 0.01)
	assert.InEpsilon(t, 0.9*0.9/0.001/(0.07*0.07), doubts[0].Draws, 0.3)
}
