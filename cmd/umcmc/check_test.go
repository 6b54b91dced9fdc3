package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const drawFiles = "../../internal/input/drawfile/testdata/"

func TestRstanarmsFilesPass(t *testing.T) {
	for file, formula := range map[string]string{
		"rstanarm_sample.csv": "body_mass_g ~ sex + bill_depth_mm",
		"rstanarm_array.csv":  "body_mass_g ~ sex + (sex | species)",
	} {
		res := parse(t, succeed(t, "fit", penguins, "--formula", formula, "--group-effects", "--precision", "0.02", "--json", "--check", drawFiles+file))
		require.NotNil(t, res.Check, file)
		assert.True(t, res.Check.Judged, file)
		assert.False(t, res.Check.Differs, res.Check.String())
		assert.Len(t, res.Check.Quantities, len(res.Estimates), file)
		assert.Nil(t, res.Check.Sampler, "the metric is for rstanarm's coordinates")
	}
}

func TestAnotherPriorDiffers(t *testing.T) {
	dir := t.TempDir()
	theirs, run := filepath.Join(dir, "draws.csv"), filepath.Join(dir, "run")
	succeed(t, small("--draws", theirs, "--prior", "bill_depth_mm=normal(0, 0.1)")...)
	out := call(t, small("--check", theirs, "--dir", run)...)
	assert.Zero(t, out.status)
	assert.Contains(t, out.stdout, "The checked draws differ")
	assert.Contains(t, out.stderr, "warning (draws-differ)")
	assert.Equal(t, out.stdout, succeed(t, "summary", run, "--check", theirs))
}

func TestBadDrawsAreRefusedBeforeTheRun(t *testing.T) {
	dir := t.TempDir()
	whole, err := os.ReadFile(drawFiles + "rstanarm_sample.csv")
	require.NoError(t, err)
	cut, run := filepath.Join(dir, "cut.csv"), filepath.Join(dir, "run")
	require.NoError(t, os.WriteFile(cut, whole[:len(whole)/2], 0o666))
	for want, args := range map[string][]string{
		"cut.csv: the file is cut off": {"--check", cut},
		"no name in the draws matches": {"--check", drawFiles + "rstan_1.csv"},
		"needs its own --check":        {"--check", cut, "second.csv"},
		"absent.csv":                   {"--check", "absent.csv"},
		"would overwrite the input":    {"--check", cut, "--draws", cut},
		"give --check to":              {"--check", cut, "--shard", "0/2"},
		"--burn-in is 1":               {"--burn-in", "1"},
		"--burn-in is 0":               {"--burn-in", "0"},
	} {
		out := call(t, small(append(args, "--dir", run)...)...)
		assert.Equal(t, exitWrongCall, out.status, want)
		assert.Contains(t, out.stderr, want)
		assert.NoDirExists(t, run, want)
	}
}

func TestBurnInAtAFinerLevel(t *testing.T) {
	plain := parse(t, succeed(t, small("--json", "--replicas", "20")...))
	fine := parse(t, succeed(t, small("--json", "--replicas", "20", "--burn-in", "0.005")...))
	require.NotNil(t, fine.BurnIn)
	assert.InDelta(t, 0.005, fine.BurnIn.TV, 0)
	assert.Equal(t, plain.Estimates, fine.Estimates)
}
