package evidence

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/testkit"
)

// tracked has a line, the rays from the origin and those from a pole, in three dimensions.
var tracked = newBase([]track.Track{
	{Path: track.Path{Direction: []float64{0.6, 0, -0.8}}, Edges: []float64{-9, -1, 2, 5}, Below: []float64{0, 0.3, 0.8, 1}},
	{Edges: []float64{0.2, 2, 8}, Below: []float64{0, 0.4, 1}},
	{Path: track.Path{Pole: []float64{3, 0, 0}}, Edges: []float64{1, 9}, Below: []float64{0, 1}},
})

// Draws of q, weighted by another density over q's, average to that density's integral.
func TestQHasTheDensityThatItClaims(t *testing.T) {
	rng, u := testkit.Rand(3), make([]float64, 3)
	for _, sd := range []float64{0.5, 1, 1.4} {
		weights := make([]float64, 150_000)
		for i := range weights {
			tracked.draw(u, rng)
			logOther := logNormal(floats.ScaleTo(make([]float64, 3), 1/sd, u)) - 3*math.Log(sd)
			weights[i] = math.Exp(logOther - tracked.logProb(u))
		}
		testkit.MeanWithin(t, "the integral", 1, weights)
	}
}

func TestTheGradientOfQ(t *testing.T) {
	for _, u := range [][]float64{{0.05, 0.1, 0}, {1, -1, 0.5}, {-3, 0.4, 4}, {0, 9, 0}} {
		got := make([]float64, 3)
		tracked.addGradient(got, 1, u, tracked.logProb(u))
		assert.InDeltaSlice(t, fd.Gradient(nil, tracked.logProb, u, &fd.Settings{Formula: fd.Central}), got, 1e-6)
	}
}

func TestAWidePartOnATrackRaisesNoDoubt(t *testing.T) {
	r := recipeFor(t, bumps{{0.997, 0, 1}, {0.003, 0, 10}}, bump{1, 0, 1})
	r.Regions[0].Tracks = []track.Track{{Path: track.Path{Direction: []float64{1}}, Edges: []float64{-50, -3, 3, 50}, Below: []float64{0, 0.15, 0.85, 1}}}
	scores := make([]float64, 20)
	for seed := range scores {
		e, err := Run(t.Context(), r, settings(uint64(seed)))
		require.NoError(t, err)
		assert.Empty(t, e.Warnings, "seed %d", seed)
		assert.Less(t, e.SE, 0.03)
		scores[seed] = e.Mean / e.SE
	}
	n := float64(len(scores))
	testkit.Within(t, "the mean score", 0, stat.Mean(scores, nil), 1/math.Sqrt(n))
	testkit.Within(t, "the sd of the scores", 1, stat.StdDev(scores, nil), 1/math.Sqrt(2*n))
}
