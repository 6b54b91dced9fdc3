//go:build !nostan

package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model/stan"
)

func fileWith(t *testing.T, content string) string {
	path := filepath.Join(t.TempDir(), "values.json")
	require.NoError(t, os.WriteFile(path, []byte(content), 0o666))
	return path
}

// stanModel returns a function that adds flags to a call of the test model.
func stanModel(t *testing.T, defines ...string) func(more ...string) []string {
	if _, err := exec.LookPath("cc"); err != nil {
		testkit.Missing(t, "this test needs a C compiler called cc")
	}
	library, data := filepath.Join(t.TempDir(), "model.so"), fileWith(t, `{"center": 2}`)
	log, err := exec.Command("cc", append(defines, "-DTHREADS", "-shared", "-fPIC", "-o", library, "../../model/stan/testdata/model.c", "-lm")...).CombinedOutput()
	require.NoError(t, err, "%s", log)
	return func(more ...string) []string { return slices.Concat([]string{"stan", library, data, "--json"}, more) }
}

func namesOf(res umcmc.Result) (names []string) {
	for _, e := range res.Estimates {
		names = append(names, e.Name)
	}
	return names
}

func TestStanGeneratedQuantities(t *testing.T) {
	args := stanModel(t)
	text := succeed(t, args("--precision", "0.02", "--workers", "1", "--derive", "above=draw > `mu[1,1]` + sigma")...)
	assert.Equal(t, text, succeed(t, args("--precision", "0.02", "--workers", "3", "--derive", "above=draw > `mu[1,1]` + sigma", "--dir", t.TempDir())...))
	res := parse(t, text)
	require.Equal(t, []string{"mu[1,1]", "mu[1,2]", "sigma", "variance", "draw", "above"}, namesOf(res))
	draw, above := res.Estimates[4], res.Estimates[5]
	testkit.Within(t, "the mean of the draw", 2, draw.Mean, draw.SE)
	testkit.Within(t, "its sd", 2, draw.SD, draw.SDSE)
	testkit.Within(t, "its chance of lying one sigma out", 0.158655, above.Mean, above.SE)

	res = parse(t, succeed(t, args("--replicas", "10", "--quantities", "draw,mu[1,2]", "--quantities", "sigma")...))
	assert.Equal(t, []string{"draw", "mu[1,2]", "sigma"}, namesOf(res))
	for _, list := range []string{"", "drew"} {
		assert.Equal(t, 2, call(t, args("--quantities", list)...).status)
	}
}

func TestStanQuantitiesThatAreNotFinite(t *testing.T) {
	dir, files := t.TempDir(), t.TempDir()
	out := call(t, stanModel(t, "-DTROUBLE")("--precision", "0.03", "--dir", dir,
		"--report", filepath.Join(files, "r.html"), "--draws", filepath.Join(files, "d.csv"))...)
	require.Zero(t, out.status, out.stderr)
	assert.Regexp(t, `failed [1-4](\.\d)?% of the time, first with: rejected in generated quantities\. .*NaN or infinite: "root" \(\d\d% of the time\)\.`, out.stderr)
	assert.NotContains(t, out.stderr, `"draw"`, "it is not at fault")
	res := parse(t, out.stdout)
	mu, root := res.Estimates[1], res.Estimates[5]
	testkit.Within(t, mu.Name, 2, mu.Mean, mu.SE)
	assert.Zero(t, mu.NonFinite)
	assert.Equal(t, []string{"", "non-finite", "non-finite"}, []string{mu.Doubts, res.Estimates[4].Doubts, root.Doubts})
	// The root of a half-normal has the mean 2^¼·Γ(¾)/√π.
	testkit.Within(t, root.Name, 0.822179, root.Mean, root.SE)
	assert.InDelta(t, 0.511, root.NonFinite, 0.06)
	assert.Equal(t, out.stdout, succeed(t, "summary", dir, "--json"))
}

func TestStanFolderWithOnlyParametersGoesOn(t *testing.T) {
	args, dir := stanModel(t), t.TempDir()
	m, err := stan.Load(args()[1], args()[2], stan.Settings{})
	require.NoError(t, err)
	_, err = umcmc.Estimate(t.Context(), m, umcmc.Options{Replicas: 5, Dir: dir})
	require.NoError(t, err)
	require.NoError(t, m.Close())
	res := parse(t, succeed(t, args("--replicas", "10", "--dir", dir)...))
	assert.Equal(t, m.Names(), namesOf(res))
	assert.Equal(t, 10, res.Replicas)
	assert.Contains(t, call(t, args("--replicas", "10", "--dir", dir, "--quantities", "-sigma")...).stderr, "holds another run")
}

func TestStanInit(t *testing.T) {
	args, dir := stanModel(t), t.TempDir()
	start := fileWith(t, `{"mu": [[1, 3]], "sigma": 0.5}`)
	succeed(t, args("--replicas", "10", "--dir", dir, "--init", start)...)
	assert.Contains(t, call(t, args("--replicas", "10", "--dir", dir)...).stderr, "Init is [1 3 0.5] there")
	for want, more := range map[string][]string{
		"lb_free":     {"--init", fileWith(t, `{"sigma": -1}`)},
		"absent.json": {"--init", "absent.json"},
		start:         {"--init", start, "--report", start},
	} {
		out := call(t, args(more...)...)
		assert.Equal(t, 2, out.status, want)
		assert.Contains(t, out.stderr, want)
	}
}
