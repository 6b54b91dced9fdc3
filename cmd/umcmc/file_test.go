package main

import (
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

func read(t *testing.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	require.NoError(t, err)
	return string(data)
}

func TestAFailedWriteLeavesWhatWasThere(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "report.html")
	write := func(text string, result error) error {
		return writeFile(path, func(w io.Writer) error {
			_, err := io.WriteString(w, text)
			require.NoError(t, err)
			return result
		})
	}
	require.ErrorIs(t, write("half", io.ErrShortWrite), io.ErrShortWrite)
	left, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, left)

	require.NoError(t, write("old", nil))
	require.Error(t, write("half", io.ErrShortWrite))
	assert.Equal(t, "old", read(t, path))
}

func TestDrawsFromShards(t *testing.T) {
	dir := t.TempDir()
	whole, merged, run := filepath.Join(dir, "whole.csv"), filepath.Join(dir, "merged.csv"), filepath.Join(dir, "run")
	out := call(t, small("--replicas", "50", "--draws", whole)...)
	require.Zero(t, out.status, out.stderr)
	assert.Regexp(t, `4000 ordinary MCMC draws in 32 chains, each within 0\.\d+ of the target`, out.stderr)
	assert.Equal(t, succeed(t, small("--replicas", "50")...), out.stdout)

	for _, shard := range []string{"0/2", "1/2"} {
		assert.Contains(t, call(t, small("--replicas", "50", "--draws", merged, "--dir", run, "--shard", shard)...).stderr, "--draws")
	}
	assert.NoFileExists(t, merged)
	succeed(t, "summary", run, "--draws", merged)
	assert.Equal(t, read(t, whole), read(t, merged))

	old := call(t, "summary", "../../testdata/run1", "--draws", merged)
	assert.Equal(t, exitFailed, old.status)
	assert.Contains(t, old.stderr, "the folder holds none")
	assert.Contains(t, call(t, small("--draws", penguins)...).stderr, "--draws would overwrite the input")
	assert.Contains(t, call(t, small("--draws", whole, "--report", whole)...).stderr, "the same file")
}

func TestRReadsTheDraws(t *testing.T) {
	if exec.Command("Rscript", "-e", "library(posterior)").Run() != nil {
		testkit.Missing(t, "R's package posterior is not installed")
	}
	path := filepath.Join(t.TempDir(), "draws.csv")
	res := parse(t, succeed(t, small("--json", "--replicas", "2000", "--draws", path)...))
	out, err := exec.Command("Rscript", "-e", `library(posterior, warn.conflicts = FALSE)
d <- as_draws_array(as_draws_df(read.csv(commandArgs(TRUE), check.names = FALSE)))
s <- summarise_draws(d, "mean", "mcse_mean", "sd", "mcse_sd", "rhat")
cat(ndraws(d), nchains(d), "\n")
cat(sprintf("%s %g %g %g %g %g\n", s$variable, s$mean, s$mcse_mean, s$sd, s$mcse_sd, s$rhat))`, path).Output()
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	require.Len(t, lines, 1+len(res.Estimates))
	assert.Equal(t, []string{"4000", "32"}, strings.Fields(lines[0]))
	for c, e := range res.Estimates {
		cells := strings.Fields(lines[1+c])
		assert.Equal(t, e.Name, cells[0])
		var v [5]float64
		for i := range v {
			v[i], err = strconv.ParseFloat(cells[1+i], 64)
			require.NoError(t, err)
		}
		testkit.Within(t, "mean of "+e.Name, e.Mean, v[0], math.Hypot(e.SE, v[1]))
		testkit.Within(t, "sd of "+e.Name, e.SD, v[2], math.Hypot(e.SDSE, v[3]))
		assert.Less(t, v[4], 1.05)
	}
}
