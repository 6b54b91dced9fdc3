package tune_test

import (
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/tune"
)

// TestStoredPlans runs plans of each format and each kind of shape. Never make them anew: a failure
// here means that the plans of users are broken. Any map leaves the estimates right, so each file
// also has a point with its whitened coordinates.
func TestStoredPlans(t *testing.T) {
	for name, target := range map[string]known.Target{
		"1-modes": known.TwoModes(-4, 6, 0.5, 0.3), "1-walk": known.Correlated(20, 0.5),
		"2-modes": known.TwoModes(-4, 6, 0.5, 0.3), "2-funnel": known.MildFunnel(1), "2-horseshoe": known.Horseshoe(2),
		"2-band": known.LocalLevelScale(20), "2-rank": known.Equicorrelated(201, 0.9),
		"3-line": known.Gap(), "3-rays": known.Spheres("", 0.1, known.Direction(20, 4, 1), 1.8), "3-plateau": known.Plateau(),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			text, err := os.ReadFile("testdata/plan" + name + ".json")
			require.NoError(t, err)
			var stored struct {
				Plan tune.Plan
				X, U []float64
			}
			require.NoError(t, json.Unmarshal(text, &stored))
			space, err := stored.Plan.Space(target)
			require.NoError(t, err)
			point, err := space.At(stored.X)
			require.NoError(t, err)
			u, _ := point.Whitened()
			assert.InDeltaSlice(t, stored.U, u, 1e-7)

			job, err := stored.Plan.Job(target, estimator.Coordinates(target.Dim()), 2)
			require.NoError(t, err)
			replicas, err := stored.Plan.Replicas(0)
			require.NoError(t, err)
			pool, err := estimator.NewPool(job.Design, replicas)
			require.NoError(t, err)
			require.NoError(t, job.Run(t.Context(), pool.Missing(), 0, pool.Add))
			res, err := pool.Result()
			require.NoError(t, err)
			first := res.Estimates[0]
			require.False(t, math.IsNaN(target.Mean[0]))
			testkit.Within(t, "mean", target.Mean[0], first.Mean, first.SE)
			assert.Less(t, first.SE, 2*stored.Plan.Precision*first.SD)
		})
	}
}
