package stan_test

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/stan"
)

const data = `{"center": 2}`

func compile(t testing.TB, flags ...string) string {
	t.Helper()
	return compileFile(t, "testdata/model.c", flags...)
}

func compileFile(t testing.TB, source string, flags ...string) string {
	t.Helper()
	if _, err := exec.LookPath("cc"); err != nil {
		testkit.Missing(t, "this test needs a C compiler called cc")
	}
	path := filepath.Join(t.TempDir(), "model.so")
	out, err := exec.Command("cc", append(flags, "-shared", "-fPIC", "-o", path, source, "-lm")...).CombinedOutput()
	require.NoError(t, err, "%s", out)
	return path
}

func open(t testing.TB, library string, opts stan.Settings) *stan.Model {
	t.Helper()
	m, err := stan.New(library, []byte(data), opts)
	require.NoError(t, err)
	t.Cleanup(func() { assert.NoError(t, m.Close()) })
	return m
}

func logProb(x []float64) float64 {
	normal := distuv.Normal{Mu: 2, Sigma: 1}
	return normal.LogProb(x[0]) + normal.LogProb(x[1]) + distuv.Gamma{Alpha: 3, Beta: 2}.LogProb(math.Exp(x[2])) + x[2]
}

func TestModel(t *testing.T) {
	library := compile(t, "-DTHREADS")
	m := open(t, library, stan.Settings{})
	assert.Equal(t, "test_model", m.Name())
	assert.Equal(t, 3, m.Dim())
	assert.Equal(t, []string{"mu[1,1]", "mu[1,2]", "sigma", "variance"}, m.Names())
	assert.Equal(t, []string{"mu[1,1]", "mu[1,2]", "sigma"}, m.Coordinates())
	assert.Equal(t, []string{"model: test_model", "BridgeStan: 2.6.1", "Stan: 2.36.0", "STAN_THREADS: true"}, m.Describe())
	assert.Empty(t, m.Serial())
	assert.False(t, m.Smooth())

	propto := open(t, library, stan.Settings{Propto: true, Smooth: true})
	assert.True(t, propto.Smooth())
	rng := testkit.Rand(1)
	grad, values, back := make([]float64, 3), make([]float64, 4), make([]float64, 3)
	for range 20 {
		x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
		assert.InDelta(t, logProb(x), m.LogProb(x), 1e-12)
		assert.Equal(t, m.LogProb(x), m.LogProbGrad(grad, x))
		assert.InDeltaSlice(t, fd.Gradient(nil, logProb, x, &fd.Settings{Formula: fd.Central}), grad, 1e-6)
		assert.InDelta(t, logProb(x)+math.Log(math.Pi/2), propto.LogProb(x), 1e-12)
		assert.Equal(t, propto.LogProb(x), propto.LogProbGrad(grad, x))
		m.Constrain(values, x)
		assert.InDeltaSlice(t, []float64{x[0], x[1], math.Exp(x[2]), math.Exp(2 * x[2])}, values, 1e-12)
		require.NoError(t, m.Unconstrain(back, values[:3]))
		assert.InDeltaSlice(t, x, back, 1e-12)
		require.NoError(t, m.Explain(x))
	}

	if info, _ := debug.ReadBuildInfo(); !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		bad := []float64{0, 0, 1000}
		assert.Zero(t, testing.AllocsPerRun(100, func() {
			m.LogProb(back)
			m.LogProbGrad(grad, back)
			m.Constrain(values, back)
			m.LogProbGrad(grad, bad)
		}))
	}
}

func TestFailuresRejectAndLeakNothing(t *testing.T) {
	library := compile(t)
	m := open(t, library, stan.Settings{})
	good, bad, grad, values := []float64{1, 1, 0}, []float64{1, 1, 1000}, make([]float64, 3), make([]float64, 4)
	for range 3 {
		assert.InDelta(t, logProb(good), m.LogProbGrad(grad, good), 1e-12)
		assert.True(t, math.IsNaN(m.LogProb(bad)), "a stale value came back")
		assert.True(t, math.IsNaN(m.LogProbGrad(grad, bad)))
		assert.Equal(t, []float64{0, 0, 0}, grad)
		require.EqualError(t, m.Explain(bad), "gamma_lpdf: Random variable must be positive finite!")
		require.NoError(t, m.Explain(good))
		m.Constrain(values, bad)
		assert.True(t, math.IsNaN(values[0]))
	}
	require.EqualError(t, m.Explain([]float64{0, 0, 400}), "variance is inf")
	err := m.Unconstrain(grad, []float64{0, 0, -1})
	require.ErrorIs(t, err, invalid.Err)
	require.ErrorContains(t, err, "lb_free")
	_, err = stan.New(library, []byte("{}"), stan.Settings{})
	require.Error(t, err)

	assert.True(t, math.IsNaN(m.LogProb(values)))
	assert.True(t, math.IsNaN(m.LogProbGrad(grad[:2], good)))
	require.ErrorIs(t, m.Explain(nil), invalid.Err)
	require.ErrorContains(t, m.Unconstrain(grad, values), "got 4 values for parameters that have 3")
	require.ErrorIs(t, m.Unconstrain(nil, good), invalid.Err)

	assert.Equal(t, "test_model_0_messages_1_models", open(t, library, stan.Settings{}).Name())
}

func TestConcurrentUseAndClose(t *testing.T) {
	for _, flag := range []string{"-DTHREADS", "-UTHREADS"} {
		library := compile(t, flag)
		m := open(t, library, stan.Settings{})
		assert.Equal(t, flag == "-UTHREADS", strings.Contains(m.Serial(), "STAN_THREADS=true"))
		var warm, all sync.WaitGroup
		for worker := range 4 {
			warm.Add(1)
			all.Go(func() {
				done := sync.OnceFunc(warm.Done)
				defer done()
				x, grad := []float64{float64(worker), 0, 0}, make([]float64, 3)
				for i, want := 0, logProb(x); ; i++ {
					if i%2000 == 0 {
						runtime.GC() // lets pooled frames go
					}
					if i == 10000 {
						done()
					}
					lp := m.LogProbGrad(grad, x)
					if math.IsNaN(lp) {
						assert.ErrorIs(t, m.Explain(x), stan.ErrClosed)
						return
					}
					if math.Abs(lp-want) > 1e-12 || grad[0] != 2-x[0] {
						t.Errorf("got %v and %v at %v", lp, grad, x)
						return
					}
				}
			})
		}
		warm.Wait()
		require.NoError(t, m.Close())
		all.Wait()
		assert.Equal(t, "test_model", open(t, library, stan.Settings{}).Name(), "Close did not free the model")
	}
}

func write(t *testing.T, name, content string) string {
	path := filepath.Join(t.TempDir(), name)
	require.NoError(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

func TestLoad(t *testing.T) {
	library := compile(t)
	fingerprint := func(content string, opts stan.Settings) string {
		m, err := stan.Load(library, write(t, "data.txt", content), opts)
		require.NoError(t, err)
		require.NoError(t, m.Close())
		return m.Fingerprint()
	}
	var printed strings.Builder
	plain := fingerprint(data, stan.Settings{})
	assert.Equal(t, plain, fingerprint("\ufeff"+data+"\r\n", stan.Settings{}))
	assert.Equal(t, plain, fingerprint("\xff\xfe"+strings.Join(strings.Split(data, ""), "\x00")+"\x00", stan.Settings{}))
	assert.NotEqual(t, plain, fingerprint(data, stan.Settings{Seed: 7, Output: &printed}))
	assert.NotEqual(t, plain, fingerprint(`{"center": 3}`, stan.Settings{}))
	assert.Equal(t, "seed 7\n", printed.String())

	t.Chdir(filepath.Dir(library))
	assert.Equal(t, plain, open(t, "model.so", stan.Settings{}).Fingerprint(), "a bare name is a file in the current folder")
}

func TestLoadErrors(t *testing.T) {
	library, dataFile := compile(t), write(t, "data.json", data)
	image, err := os.ReadFile(library)
	require.NoError(t, err)
	rebuilt := write(t, "rebuilt.so", string(image))
	open(t, rebuilt, stan.Settings{})
	require.NoError(t, os.Rename(compile(t, "-DTHREADS"), rebuilt))

	cases := []struct{ library, data, want string }{
		{"absent.so", dataFile, "absent.so"},
		{library, "absent.json", "absent.json"},
		{"model.stan", dataFile, "compile it with BridgeStan"},
		{dataFile, dataFile, "as a shared library"},
		{library, library, "not a JSON object"},
		{library, write(t, "data.R", "center <- 2"), "data.R is not a JSON object"},
		{library, write(t, "other.json", `{"N": 1}`), "other.json: variable does not exist; variable name=center"},
		{library, "", "with no data"},
		{rebuilt, dataFile, "has changed"},
		{compile(t, "-DMAJOR=3"), dataFile, "BridgeStan 3.6.1, and only 2.x"},
		{compile(t, "-DNO_VERSION"), dataFile, "no symbol bs_major_version"},
		{compile(t, "-DNO_GRADIENT"), dataFile, "no symbol bs_log_density_gradient"},
		{compile(t, "-DDIM=0"), dataFile, "no parameters"},
		{compile(t, "-DDIM=5"), dataFile, "5 coordinates"},
	}
	if runtime.GOOS == "linux" {
		cases = append(cases, struct{ library, data, want string }{write(t, "half.so", string(image[:len(image)/3])), dataFile, "cut short"})
	}
	for _, c := range cases {
		_, err := stan.Load(c.library, c.data, stan.Settings{})
		require.ErrorIs(t, err, invalid.Err, c.want)
		assert.ErrorContains(t, err, c.want)
	}
}

func BenchmarkLogProbGrad(b *testing.B) {
	m := open(b, compile(b, "-DTHREADS", "-O2"), stan.Settings{})
	x, grad := make([]float64, 3), make([]float64, 3)
	for b.Loop() {
		m.LogProbGrad(grad, x)
	}
}

// Loading needs a library that BridgeStan has compiled. Without one, the error
// says what is wrong.
func ExampleLoad() {
	m, err := stan.Load("bernoulli.stan", "", stan.Settings{})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(m.Names(), m.Close())
	// Output: bernoulli.stan is a Stan program: compile it with BridgeStan, and load the resulting library
}
