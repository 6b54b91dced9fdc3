package explore_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/explore"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

func search(t *testing.T, target known.Target, seed uint64) (explore.Map, int64) {
	t.Helper()
	st := &pilot.Study{Target: target, Gradient: target, Seed: seed, Precision: 0.01}
	found, err := explore.Search(t.Context(), st, nil)
	require.NoError(t, err)
	return found, st.Spent()
}

func TestASecondSummitIsKept(t *testing.T) {
	for _, target := range append(known.Hidden()[2:],
		known.Spheres("in any direction", 0.5, known.Direction(4, 8, 1), 0.5),
		known.Spheres("behind a shallow dip", 0.01, known.Direction(3, 5, 1), 1),
	) {
		for seed := range uint64(10) {
			found, _ := search(t, target, seed)
			assert.Len(t, found.Regions, 2, "%s, seed %d", target.Name, seed)
			assert.Empty(t, found.Doubts)
		}
	}
}

func TestAPlateauIsWeighed(t *testing.T) {
	// Beyond a log rate of 2 the density is that of the prior, N(0, 100), times a constant.
	target := known.Plateau()
	want := target.LogProb([]float64{10}) + math.Log(100.0/2)
	for seed := range uint64(10) {
		found, _ := search(t, target, seed)
		require.Len(t, found.Plateaus, 1, "seed %d", seed)
		assert.InDelta(t, want, found.Plateaus[0].Mass(), 0.5)
		assert.InDelta(t, 80, found.Plateaus[0].Draws.Mean()[0], 35)
	}
}

// swappable returns a target with a narrow mode at each ordering of 0, 30, 60, ….
func swappable(dim int) known.Target {
	t := known.Product("", dim, 0, 0, nil)
	t.Density = func(grad, x []float64) (logProb float64) {
		order := make([]int, dim)
		floats.ArgsortStable(slices.Clone(x), order)
		for rank, i := range order {
			off := x[i] - 30*float64(rank)
			logProb -= off * off / 2
			if grad != nil {
				grad[i] = -off
			}
		}
		return logProb
	}
	return t
}

func TestTheImagesOfASummitAreFoundOrNamed(t *testing.T) {
	for seed := range uint64(5) {
		found, _ := search(t, swappable(3), seed)
		assert.Len(t, found.Regions, 6)
		assert.Empty(t, found.Doubts)

		found, _ = search(t, swappable(5), seed)
		require.Len(t, found.Doubts, 1)
		assert.Contains(t, found.Doubts[0].Message, "Order the components")
	}
}

// Chains reach all of these by themselves, so a second region would only cost.
func TestTailsAndRidgesAreOneRegion(t *testing.T) {
	for _, target := range []known.Target{known.Student(3, 3), known.Skewed(4), known.Banana(), known.Funnel(6), known.MildFunnel(2), known.Walled(3, 0), known.Correlated(300, 0.999)} {
		for seed := range uint64(10) {
			found, _ := search(t, target, seed)
			assert.Len(t, found.Regions, 1, "%s, seed %d", target.Name, seed)
		}
	}
}

func TestTheCostStopsGrowingWithTheDimension(t *testing.T) {
	_, few := search(t, known.Correlated(400, 0), 1)
	_, many := search(t, known.Correlated(4000, 0), 1)
	assert.Less(t, many, few*3/2)
}

func TestFlatPiecesAreToldApart(t *testing.T) {
	boxes := known.Product("", 1, 0, 0, func(x float64) (float64, float64) {
		if 0 < x && x < 1 || 5 < x && x < 5.5 {
			return 0, 0
		}
		return math.Inf(-1), 0
	})
	for seed := range uint64(20) {
		found, _ := search(t, boxes, seed)
		assert.Len(t, found.Regions, 2, "seed %d", seed)
	}
}
