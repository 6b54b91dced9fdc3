package umcmc_test

import (
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit"
)

// onPath runs f on a vector path, and returns what a result calls that.
func onPath(t *testing.T, path string, f func()) string {
	defer func(path string) { require.NoError(t, vec.Use(path)) }(vec.Path())
	require.NoError(t, vec.Use(path))
	f()
	return vec.Arithmetic()
}

func TestAResultNamesItsVectorPaths(t *testing.T) {
	if len(vec.Paths()) < 2 {
		testkit.Missing(t, "this test needs a CPU with a vector path")
	}
	ctx, text, fast := t.Context(), folderBytes(t), vec.Paths()[0]
	for _, c := range []struct{ pilot, even, odd string }{
		{fast, fast, fast}, {"portable", "portable", "portable"}, {fast, fast, "portable"}, {"portable", fast, fast},
	} {
		o := umcmc.Options{Seed: 1, Replicas: 10, Dir: t.TempDir()}
		paths := []string{onPath(t, c.pilot, func() {
			_, err := umcmc.Plan(ctx, &bowl{}, o)
			require.NoError(t, err)
		})}
		for i, path := range []string{c.even, c.odd} {
			paths = append(paths, onPath(t, path, func() {
				require.NoError(t, umcmc.RunShard(ctx, &bowl{}, umcmc.Shard{Index: i, Count: 2}, o))
			}))
		}
		paths = slices.Compact(slices.Sorted(slices.Values(paths)))

		res, err := umcmc.Summary(ctx, o.Dir)
		merged := text(res, err)
		assert.Equal(t, paths, res.VectorPaths)
		onPath(t, "portable", func() {
			assert.Equal(t, merged, text(umcmc.Estimate(ctx, &bowl{}, o)), "the path that merges does not count")
		})
		if len(paths) > 1 {
			assert.Contains(t, merged, "mixes vector paths ("+paths[0]+", "+paths[1]+")")
			continue
		}
		assert.NotContains(t, merged, "mixes")
		o.Dir = ""
		onPath(t, c.pilot, func() { assert.Equal(t, merged, text(umcmc.Estimate(ctx, &bowl{}, o))) })
	}
}

func TestAFolderOfFormatOneNamesNoPath(t *testing.T) {
	res, err := umcmc.Summary(t.Context(), filepath.Join("testdata", "run1"))
	require.NoError(t, err)
	assert.NotContains(t, folderBytes(t)(res, err), "vector")
}
