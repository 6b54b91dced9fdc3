package recipe_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// still is a kernel that does not move.
type still struct{ recipe.Kernel }

func (still) Step(*kernel.Point, *rand.Rand) error { return nil }

func (still) CoupledStep(_, _ *kernel.Point, _ *rand.Rand) (bool, error) { return false, nil }

// The histogram is nothing like the target, so only the right acceptance ratio keeps exact draws exact.
func TestSlidesKeepTheTarget(t *testing.T) {
	const dim = 4
	target := known.Normal(make([]float64, dim), []float64{1, 1, 1, 1}, 0)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	require.NoError(t, err)
	for name, path := range map[string]track.Path{
		"line": {Direction: []float64{0.6, 0.8, 0, 0}}, "ray": {}, "ray from a pole": {Pole: []float64{-2, 0, 1, 0}},
	} {
		slides, err := recipe.Slides(still{}, 1, space, []track.Track{{Path: path, Edges: []float64{0.1, 1, 2, 6}, Below: []float64{0, 0.5, 0.6, 1}}})
		require.NoError(t, err)
		rng := testkit.Rand(1)
		var firsts, squares []float64
		var moves int64
		for range 6000 {
			x, err := space.Start(rng)
			require.NoError(t, err)
			y, err := space.Start(rng)
			require.NoError(t, err)
			for range 3 {
				require.NoError(t, slides.Step(y, rng))
				_, err := slides.CoupledStep(x, y, rng)
				require.NoError(t, err)
			}
			firsts = append(firsts, x.X()[0], y.X()[0])
			squares = append(squares, floats.Dot(y.X(), y.X()))
			moves += x.Tally().Moves
		}
		assert.Greater(t, moves, int64(2000), name)
		testkit.MeanWithin(t, name+": mean", 0, firsts)
		testkit.MeanWithin(t, name+": squared length", dim, squares)
	}
}

func TestADamagedTrackIsRefused(t *testing.T) {
	space, err := kernel.NewSpace(known.Correlated(2, 0), kernel.SpaceSettings{})
	require.NoError(t, err)
	edges, below := []float64{1, 2}, []float64{0, 1}
	for _, damaged := range []track.Track{
		{},
		{Edges: []float64{2, 1}, Below: below},
		{Edges: edges, Below: []float64{0, 0.9}},
		{Edges: []float64{-1, 1}, Below: below},
		{Path: track.Path{Direction: []float64{1, 1}}, Edges: edges, Below: below},
		{Path: track.Path{Pole: []float64{1}}, Edges: edges, Below: below},
	} {
		_, err := recipe.Slides(still{}, 1, space, []track.Track{damaged})
		assert.ErrorIs(t, err, invalid.Err, "%+v", damaged)
	}
}
