package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/fakeslurm"
)

const (
	penguins = "../../examples/data/penguins.csv"

	// asCommand makes the test binary act as the command.
	asCommand = "UMCMC_TEST_AS_COMMAND"
)

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	if err := errors.Join(os.Setenv(asCommand, "1"), os.Setenv("GORACE", "atexit_sleep_ms=0")); err != nil {
		panic(err)
	}
	os.Exit(m.Run())
}

type outcome struct {
	status         int
	stdout, stderr string
}

func callWith(t *testing.T, stdin io.Reader, args ...string) outcome {
	t.Helper()
	var stdout, stderr bytes.Buffer
	status := run(t.Context(), args, stdin, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

func call(t *testing.T, args ...string) outcome { return callWith(t, strings.NewReader(""), args...) }

// succeed returns the standard output of a call that must succeed.
func succeed(t *testing.T, args ...string) string {
	t.Helper()
	out := call(t, args...)
	require.Zero(t, out.status, out.stderr)
	return out.stdout
}

func parse(t *testing.T, text string) (res umcmc.Result) {
	t.Helper()
	require.NoError(t, json.Unmarshal([]byte(text), &res), text)
	return res
}

// small returns the arguments of a quick fit.
func small(more ...string) []string {
	return slices.Concat([]string{"fit", penguins, "--formula", "sex ~ bill_depth_mm", "--family", "binomial"}, more)
}

func TestFitMatchesTheReference(t *testing.T) {
	for _, name := range []string{"penguins", "wells"} {
		data, err := os.ReadFile(testkit.Reference(t, "data/glm/"+name+".json"))
		require.NoError(t, err)
		var want struct {
			Formula, Family string
			Estimates       []struct {
				Name         string
				Mean, SD, SE float64
			}
		}
		require.NoError(t, json.Unmarshal(data, &want))
		args := []string{"fit", testkit.Reference(t, "data/glm/"+name+".csv"), "--formula", want.Formula, "--family", want.Family, "--json"}
		if testing.Short() {
			args = append(args, "--precision", "0.03")
		}
		got := parse(t, succeed(t, args...))
		require.Len(t, got.Estimates, len(want.Estimates))
		for i, w := range want.Estimates {
			e := got.Estimates[i]
			assert.Equal(t, w.Name, e.Name)
			testkit.Within(t, w.Name, w.Mean, e.Mean, math.Hypot(w.SE, e.SE))
			testkit.Within(t, "sd of "+w.Name, w.SD, e.SD, math.Hypot(w.SE, e.SDSE))
		}
	}
}

func TestJSON(t *testing.T) {
	want := succeed(t, small("--json", "--replicas", "20", "--seed", "9", "--workers", "1")...)
	assert.Equal(t, want, succeed(t, small("--json", "--replicas", "20", "--seed", "9", "--workers", "7")...))

	var fields map[string]json.RawMessage
	require.NoError(t, json.Unmarshal([]byte(want), &fields))
	for _, key := range []string{"format", "k", "lag", "m", "evaluations", "estimates", "meeting", "burn_in", "warnings"} {
		assert.Contains(t, fields, key)
	}
	assert.Equal(t, "9 20", string(fields["seed"])+" "+string(fields["replicas"]))

	data, err := os.ReadFile(penguins)
	require.NoError(t, err)
	args := small("--json", "--replicas", "20", "--seed", "9")
	args[1] = "-"
	assert.Equal(t, want, callWith(t, bytes.NewReader(data), args...).stdout)
}

func TestText(t *testing.T) {
	out := call(t, small("--replicas", "10", "--kernel", "rwm", "--prior", "bill_depth_mm=normal(0, 0.5)", "--prior", "intercept=cauchy(0, 3)")...)
	require.Zero(t, out.status, out.stderr)
	for _, want := range []string{"normal(0, 0.5)", "cauchy(0, 3)", "sex = male", "11 dropped", "10 replicas of RWM"} {
		assert.Contains(t, out.stdout, want)
	}
	assert.NotContains(t, out.stderr, "\r", "there is no progress bar off a terminal")
}

func TestWarningsGoToStandardError(t *testing.T) {
	const separated = "y,x\n0,1\n0,2\n0,3\n1,4\n1,5\n1,6\n"
	args := []string{"fit", "-", "--formula", "y ~ x", "--family", "binomial", "--replicas", "10"}
	res := parse(t, callWith(t, strings.NewReader(separated), append(args, "--json")...).stdout)
	require.NotEmpty(t, res.Warnings)
	out := callWith(t, strings.NewReader(separated), args...)
	assert.Zero(t, out.status)
	assert.Contains(t, out.stderr, res.Warnings[0].Message)
	assert.NotContains(t, out.stdout, res.Warnings[0].Message)
}

func TestWrongCalls(t *testing.T) {
	fakeslurm.Install(t)
	dir := filepath.Join(t.TempDir(), "run")
	for want, args := range map[string][]string{
		"name a command":        {},
		`unknown command "fti"`: {"fti"},
		"FILE is missing":       {"fit", "--formula", "y ~ x"},
		"DATA.json is missing":  {"stan", "model.so"},
		`"formula" not set`:     {"fit", penguins},
		"nothing.csv":           {"fit", "nothing.csv", "--formula", "y ~ x"},
		"wingspan":              small("--formula", "sex ~ wingspan"),
		"one too many":          small("extra"),
		"unknown flag":          small("--sead", "1"),
		"--seed":                small("--seed", "-1"),
		"--family":              small("--family", "tweedie"),
		"--prior":               small("--prior", "x"),
		"--kernel":              small("--kernel", "nuts"),
		"--replicas is 0":       small("--replicas", "0"),
		"--precision is 0":      small("--precision", "0"),
		"--precision is NaN":    small("--precision", "nan"),
		"too many":              small("--precision", "1e-12"),
		"--workers is -1":       small("--workers", "-1"),
		"give one":              small("--replicas", "9", "--precision", "0.1"),
		"--shard needs --dir":   small("--shard", "0/2"),
		"count from 0":          small("--shard", "2/2", "--dir", dir),
		"no result to report":   small("--shard", "0/2", "--dir", dir, "--report", "r.html"),
		"--slurm needs --dir":   small("--slurm", "2"),
		"--slurm is 0":          small("--slurm", "0", "--dir", dir),
		"runs all shards":       small("--slurm", "2", "--shard", "0/2", "--dir", dir),
		"needs --slurm":         small("--", "--time=1"),
		"standard input":        {"fit", "-", "--formula", "y ~ x", "--slurm", "2", "--dir", dir},
		"cannot be written":     small("--report", filepath.Join(dir, "a", "r.html"), "--dir", dir),
		"is a directory":        small("--report", t.TempDir()),
	} {
		out := call(t, args...)
		assert.Equal(t, exitWrongCall, out.status, want)
		assert.Contains(t, out.stderr, want)
		assert.Empty(t, out.stdout, want)
	}
	assert.NoDirExists(t, dir)
	assert.Equal(t, exitFailed, call(t, "summary", dir).status)
}

func TestHelpAndVersion(t *testing.T) {
	assert.Contains(t, succeed(t, "--version"), "vector path "+vec.Path())
	assert.Contains(t, succeed(t, "--help"), "Exit status")
	assert.Contains(t, succeed(t, "fit", "--help"), "--shard I/N")
}

// hook is a reader that calls a function, and is empty.
type hook func()

func (h hook) Read([]byte) (int, error) {
	h()
	return 0, io.EOF
}

func TestReport(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	page := filepath.Join(dir, "report.html")
	want := succeed(t, small("--replicas", "10", "--dir", dir, "--report", page)...)
	html, err := os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), "--family binomial")

	assert.Equal(t, want, succeed(t, "summary", dir, "--report", page))
	html, err = os.ReadFile(page)
	require.NoError(t, err)
	assert.Contains(t, string(html), "<svg")
	assert.Contains(t, string(html), "<title>sex ~ ")

	data, err := os.ReadFile(penguins)
	require.NoError(t, err)
	args := small("--replicas", "10", "--report", page)
	args[1] = page
	assert.Contains(t, call(t, args...).stderr, "would overwrite the input")

	// The report's folder goes after the check.
	args[1] = "-"
	out := callWith(t, io.MultiReader(hook(func() { assert.NoError(t, os.RemoveAll(dir)) }), bytes.NewReader(data)), args...)
	assert.Equal(t, exitFailed, out.status)
	assert.Equal(t, want, out.stdout)
	assert.Contains(t, out.stderr, "the report was not written")
}

func TestShardsAndSummary(t *testing.T) {
	dir := t.TempDir()
	shard := func(s string) { assert.Empty(t, succeed(t, small("--replicas", "9", "--dir", dir, "--shard", s)...)) }
	partial := func(missing string, replicas int) {
		out := call(t, "summary", dir, "--json")
		assert.Equal(t, exitIncomplete, out.status)
		assert.Contains(t, out.stderr, missing)
		res := parse(t, out.stdout)
		assert.True(t, res.Partial)
		assert.Equal(t, replicas, res.Replicas)
		assert.Contains(t, call(t, "summary", dir).stdout, "PARTIAL")
	}
	shard("1/3")
	partial("0, 2-3, 5-6, 8", 0)
	shard("0/3")
	partial("2, 5, 8", 2)
	shard("2/3")
	assert.Equal(t, succeed(t, small("--replicas", "9")...), succeed(t, "summary", dir))
	assert.Equal(t, succeed(t, small("--replicas", "9", "--json")...), succeed(t, "summary", dir, "--json"))

	out := call(t, small("--dir", dir, "--seed", "2", "--formula", "sex ~ body_mass_g")...)
	assert.Equal(t, exitWrongCall, out.status)
	assert.Contains(t, out.stderr, "the seed is 0 there and 2 here")
	assert.Contains(t, out.stderr, `"sex ~ bill_depth_mm" there and "sex ~ body_mass_g" here`)
}

func TestSlurm(t *testing.T) {
	cluster := fakeslurm.Install(t)
	page := filepath.Join(t.TempDir(), "report.html")
	args := small("--json", "--precision", "0.05")
	got := succeed(t, append(args, "--dir", t.TempDir(), "--report", page, "--slurm", "3", "--", "--time=5")...)
	assert.Equal(t, succeed(t, args...), got)
	assert.Equal(t, []string{"0-2"}, cluster.Log("arrays"))
	assert.Contains(t, cluster.Log("sbatch")[0], " --time=5 ")
	assert.FileExists(t, page)
}

func TestStan(t *testing.T) {
	if _, err := exec.LookPath("cc"); err != nil {
		testkit.Missing(t, "this test needs a C compiler called cc")
	}
	library, data := filepath.Join(t.TempDir(), "model.so"), filepath.Join(t.TempDir(), "data.json")
	log, err := exec.Command("cc", "-shared", "-fPIC", "-o", library, "../../model/stan/testdata/model.c", "-lm").CombinedOutput()
	require.NoError(t, err, "%s", log)
	require.NoError(t, os.WriteFile(data, []byte(`{"center": 2}`), 0o666))

	dir := t.TempDir()
	args := []string{"stan", library, data, "--json", "--precision", "0.03", "--dir", dir}
	out := call(t, args...)
	require.Zero(t, out.status, out.stderr)
	assert.Contains(t, out.stderr, "STAN_THREADS")
	// The model has mu ~ normal(center, 1) and sigma ~ gamma(3, 2).
	res := parse(t, out.stdout)
	for i, want := range []float64{2, 2, 1.5} {
		testkit.Within(t, res.Estimates[i].Name, want, res.Estimates[i].Mean, res.Estimates[i].SE)
	}
	assert.Equal(t, out.stdout, succeed(t, "summary", dir, "--json"))

	require.NoError(t, os.WriteFile(data, []byte(`{"center": 3}`), 0o666))
	assert.Contains(t, call(t, args...).stderr, "holds another run")
}

// TestStoredRun opens and extends a folder of format 1. Never make it anew: a failure
// here means that the folders of users are broken.
func TestStoredRun(t *testing.T) {
	dir := t.TempDir()
	require.NoError(t, os.CopyFS(dir, os.DirFS("../../testdata/run1")))
	data, err := os.ReadFile("../../testdata/run1.json")
	require.NoError(t, err)
	want, got := parse(t, string(data)), parse(t, succeed(t, "summary", dir, "--json"))
	require.Len(t, got.Estimates, 2)
	for i, w := range want.Estimates {
		g := got.Estimates[i]
		assert.Equal(t, w.Name, g.Name)
		assert.InEpsilonSlice(t, []float64{w.Mean, w.SE, w.SD, w.Q05, w.Q50, w.Q95}, []float64{g.Mean, g.SE, g.SD, g.Q05, g.Q50, g.Q95}, 1e-9)
	}
	assert.Equal(t, want.Meeting, got.Meeting)
	assert.Equal(t, want.Evaluations, got.Evaluations)

	out := call(t, small("--seed", "1", "--replicas", "60", "--json", "--dir", dir)...)
	require.Zero(t, out.status, out.stderr)
	assert.Contains(t, out.stderr, "resuming with 20 of 60")
	longer := parse(t, out.stdout)
	assert.Equal(t, []string{vec.Arithmetic(), "unrecorded"}, longer.VectorPaths)
	assert.Equal(t, []int{want.K, want.Lag, want.M}, []int{longer.K, longer.Lag, longer.M})
	for i, w := range want.Estimates {
		testkit.Within(t, w.Name, w.Mean, longer.Estimates[i].Mean, w.SE)
	}
}
