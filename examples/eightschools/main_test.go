package main

import (
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
)

func TestPrintedMeansMatchTheReference(t *testing.T) {
	want, err := posteriors.Load(testkit.Reference(t, posteriors.Folder), "eight_schools_noncentered")
	require.NoError(t, err)
	out, err := os.Create(filepath.Join(t.TempDir(), "out"))
	require.NoError(t, err)
	stdout := os.Stdout
	os.Stdout = out
	main()
	os.Stdout = stdout
	require.NoError(t, out.Close())
	text, err := os.ReadFile(out.Name())
	require.NoError(t, err)

	for _, e := range want.Reference {
		_, row, found := strings.Cut(string(text), "\n"+e.Name+" ")
		require.True(t, found, "no row for %s in\n%s", e.Name, text)
		cells := strings.Fields(row)
		mean, err := strconv.ParseFloat(cells[0], 64)
		require.NoError(t, err)
		se, err := strconv.ParseFloat(cells[1], 64)
		require.NoError(t, err)
		testkit.Within(t, e.Name, e.Mean, mean, math.Hypot(se, e.SE))
	}
}
