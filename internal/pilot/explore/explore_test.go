package explore_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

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

func TestASecondRegionIsFoundWithOrWithoutASummit(t *testing.T) {
	for _, target := range append(known.Hidden(), known.Spheres("in any direction", 0.5, known.Direction(4, 8, 1), 0.5)) {
		for seed := range uint64(10) {
			found, _ := search(t, target, seed)
			assert.Len(t, found.Regions, 2, "%s, seed %d", target.Name, seed)
			assert.Empty(t, found.Doubt)
		}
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
