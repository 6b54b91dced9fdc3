package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

// TestStoredRun2 opens and extends a folder of format 2, with a model's own coordinates, control
// variates, a derived quantity and draws. Never make it anew: a failure here means that the folders of
// users are broken.
func TestStoredRun2(t *testing.T) {
	dir, draws := t.TempDir(), filepath.Join(t.TempDir(), "draws.csv")
	require.NoError(t, os.CopyFS(dir, os.DirFS("../../testdata/run2")))
	data, err := os.ReadFile("../../testdata/run2.json")
	require.NoError(t, err)
	stored := call(t, "summary", dir, "--json", "--draws", draws)
	require.Zero(t, stored.status, stored.stderr)
	want, got := parse(t, string(data)), parse(t, stored.stdout)
	require.Len(t, got.Estimates, 5)
	for i, w := range want.Estimates {
		g := got.Estimates[i]
		assert.Equal(t, w.Name, g.Name)
		assert.InDeltaSlice(t, []float64{w.Mean, w.SE, w.SD, w.Q05, w.Q50, w.Q95}, []float64{g.Mean, g.SE, g.SD, g.Q05, g.Q50, g.Q95}, 1e-9)
	}
	assert.Equal(t, want.Meeting, got.Meeting)
	assert.Equal(t, want.Evaluations, got.Evaluations)
	table, err := os.ReadFile(draws)
	require.NoError(t, err)
	assert.Greater(t, strings.Count(string(table), "\n"), 1000)

	out := call(t, "fit", penguins, "--formula", "bill_depth_mm ~ sex + (1|species)", "--derive", "more=sexmale > 1.4",
		"--seed", "1", "--replicas", "40", "--json", "--dir", dir)
	require.Zero(t, out.status, out.stderr)
	assert.Contains(t, out.stderr, "resuming with 8 of 40")
	longer := parse(t, out.stdout)
	for i, w := range want.Estimates {
		testkit.Within(t, w.Name, w.Mean, longer.Estimates[i].Mean, w.SE)
		assert.Less(t, longer.Estimates[i].SE, 0.015*w.SD, "the control variates of %s still work", w.Name)
	}
}
