package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

// TestStoredRunsWithGroups extends folders that release f667d4a made from simulated data.
// Never make them anew: a failure here means that the folders of users are broken.
func TestStoredRunsWithGroups(t *testing.T) {
	const root = "../../testdata/groups1"
	for family, args := range map[string][]string{
		"gaussian":    {"--formula", "y ~ x + (1|school) + (1|class) + (1|rater)"},
		"poisson":     {"--formula", "count ~ x + (1|class) + (1|rater)"},
		"negbinomial": {"--formula", "count ~ x + (1|school)", "--group-effects", "--prior", "sd=normal(0,1)"},
	} {
		t.Run(family, func(t *testing.T) {
			dir := t.TempDir()
			require.NoError(t, os.CopyFS(dir, os.DirFS(filepath.Join(root, family))))
			stored := parse(t, succeed(t, "summary", dir, "--json"))

			out := call(t, slices.Concat([]string{"fit", filepath.Join(root, "data.csv"), "--family", family,
				"--seed", "1", "--replicas", "16", "--json", "--dir", dir}, args)...)
			require.Zero(t, out.status, out.stderr)
			assert.Contains(t, out.stderr, "resuming with 8 of 16")
			longer := parse(t, out.stdout)
			assert.Equal(t, []int{stored.K, stored.Lag, stored.M}, []int{longer.K, longer.Lag, longer.M})
			require.Len(t, longer.Estimates, len(stored.Estimates))
			for i, e := range stored.Estimates {
				testkit.Within(t, e.Name, e.Mean, longer.Estimates[i].Mean, e.SE)
			}
		})
	}
}
