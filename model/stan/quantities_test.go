package stan_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/stan"
)

func TestQuantitiesArePicked(t *testing.T) {
	library := compile(t, "-DTROUBLE")
	x := []float64{6, 3, 0}
	value := map[string]float64{"mu[1,1]": 6, "mu[1,2]": 3, "sigma": 1, "variance": 1, "root": 2, "lp__": -10.5}
	for _, c := range []struct {
		settings stan.Settings
		want     []string
	}{
		{stan.Settings{}, []string{"mu[1,1]", "mu[1,2]", "sigma", "variance"}},
		{stan.Settings{Generated: true, Quantities: []string{"-draw", "-mu"}}, []string{"sigma", "variance", "root"}},
		{stan.Settings{Quantities: []string{"root", "mu[1, 2]", "mu"}}, []string{"root", "mu[1,2]", "mu[1,1]"}},
		{stan.Settings{Quantities: []string{"mu[1,]", "lp__"}}, []string{"mu[1,1]", "mu[1,2]", "lp__"}},
		{stan.Settings{Quantities: []string{"+lp__", "-mu[,1]", "+root"}}, []string{"mu[1,2]", "sigma", "variance", "lp__", "root"}},
		{stan.Settings{Generated: true, Quantities: []string{"mu", "-mu[1,1]"}}, []string{"mu[1,2]"}},
	} {
		m := open(t, library, c.settings)
		require.Equal(t, c.want, m.Names())
		assert.Equal(t, slices.Contains(c.want, "root"), m.SkipNonFinite())
		values := make([]float64, len(c.want))
		m.Constrain(values, x)
		for i, name := range c.want {
			assert.InDelta(t, value[name], values[i], 1e-12, name)
		}
	}
	for want, quantities := range map[string][]string{
		`no quantity "sig"; it has mu, sigma, variance, draw, root`: {"sig"},
		`no quantity ""`: {""},
		`no quantity "mu[2,]"; mu ends at mu[1,2]`: {"mu[2,]"},
		"nothing to report":                        {"mu", "-mu"},
	} {
		_, err := stan.New(library, []byte(data), stan.Settings{Quantities: quantities})
		require.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
}

func TestGeneratedQuantities(t *testing.T) {
	library := compile(t, "-DTROUBLE")
	m := open(t, library, stan.Settings{Quantities: []string{"sigma", "draw", "root"}})
	at := func(x ...float64) []float64 {
		values := make([]float64, 3)
		m.Constrain(values, x)
		return values
	}
	assert.Equal(t, at(3, 0, 0), at(3, 0, 0))

	// Points that differ only in the last bits of a coordinate that the draw ignores.
	draws, squares := make([]float64, 5000), make([]float64, 5000)
	for i := range draws {
		draws[i] = at(3, 1+float64(i)*0x1p-52, 0)[1] - 3
		squares[i] = draws[i] * draws[i]
	}
	testkit.MeanWithin(t, "the noise", 0, draws)
	testkit.MeanWithin(t, "its square", 1, squares)
	testkit.Within(t, "its autocorrelation", 0, stat.Correlation(draws[1:], draws[:len(draws)-1], nil), 1/math.Sqrt(5000))

	rejected := at(3, 5, 0)
	assert.InDelta(t, 1, rejected[0], 0, "a rejection there spares the parameters")
	assert.True(t, math.IsNaN(rejected[1]) && math.IsNaN(rejected[2]))
	require.NoError(t, m.Close())
	assert.True(t, math.IsNaN(at(3, 0, 0)[0]))
	assert.Equal(t, "test_model", open(t, library, stan.Settings{}).Name(), "something was not freed")
}

func TestParseInit(t *testing.T) {
	m := open(t, compile(t), stan.Settings{Quantities: []string{"draw"}})
	values, err := m.ParseInit([]byte("\ufeff" + `{"sigma": 3, "variance": 9, "mu": [[1, -2e0]]}`))
	require.NoError(t, err)
	assert.Equal(t, []float64{1, -2, 3}, values)

	values, err = m.ParseInit([]byte(`{"mu": [[7, 8]]}`))
	require.NoError(t, err)
	assert.Equal(t, []float64{7, 8}, values[:2])
	assert.InDelta(t, 0, math.Log(values[2]), 2)
	again, err := m.ParseInit([]byte(`{"mu": [[7, 8]]}`))
	require.NoError(t, err)
	assert.Equal(t, values, again)

	// A saved draw holds whatever was generated.
	values, err = m.ParseInit([]byte(`{"a \" NaN": [NaN, -NaN, Inf, "-Inf"], "sigma": 3, "draw":-Infinity, "b": Infinity, "mu": [[1, -2]]}`))
	require.NoError(t, err)
	assert.Equal(t, []float64{1, -2, 3}, values)

	values, err = m.ParseInit([]byte(`{}`))
	require.NoError(t, err)
	assert.Nil(t, values)

	for text, want := range map[string]string{
		``:                                 "not a JSON object",
		`sigma <- 1`:                       "not a JSON object",
		`{"sigma": }`:                      "not valid JSON",
		`{"Sigma": 1}`:                     "none of the parameters, which are mu, sigma",
		`{"mu": [[1, 2, 3]]}`:              "mu has 3 initial values but needs 2",
		`{"mu": [[1], [2]]}`:               "no number for mu[1,2]",
		`{"sigma": "one"}`:                 "no number for sigma",
		`{"sigma": "1"}`:                   "no number for sigma",
		`{"sigma": NaN}`:                   "value of sigma is NaN",
		`{"mu": [[1, "-Infinity"]]}`:       "value of mu[1,2] is -Inf",
		`{"sigma": Information}`:           "not valid JSON",
		`{"sigma": -1}`:                    "lb_free",
		`{"sigma": 0}`:                     "sigma is on a bound",
		`{"sigma": 1, "mu": [[1e200, 0]]}`: "is -Inf",
	} {
		_, err := m.ParseInit([]byte(text))
		require.ErrorIs(t, err, invalid.Err, text)
		assert.ErrorContains(t, err, want)
	}
}

func TestPartialInitWithDependentBounds(t *testing.T) {
	m := open(t, compileFile(t, "testdata/bounds.c"), stan.Settings{})
	for text, want := range map[string]map[string]float64{
		`{"a": 1e9}`:                         {"a": 1e9},
		`{"g": [[1, -5e6], [3, 9.999]]}`:     {"g[1,1]": 1, "g[1,2]": -5e6, "g[2,1]": 3, "g[2,2]": 9.999},
		`{"o": [200, 300]}`:                  {"o[1]": 200, "o[2]": 300},
		`{"a": 50, "o": [-9, 70], "c": -99}`: {"a": 50, "o[1]": -9, "o[2]": 70, "c": -99},
	} {
		values, err := m.ParseInit([]byte(text))
		require.NoError(t, err, text)
		for name, v := range want {
			assert.InDelta(t, v, values[slices.Index(m.Names(), name)], 0, "%s in %s", name, text)
		}
		x := make([]float64, m.Dim())
		require.NoError(t, m.Unconstrain(x, values))
		// b and d were left out, so they are drawn as usual.
		assert.InDelta(t, 0, x[7], 2.001, text)
		assert.InDelta(t, 0, x[9], 2.001, text)
	}
	_, err := m.ParseInit([]byte(`{"a": 50, "o": [2, 1]}`))
	require.ErrorContains(t, err, "o is not ordered")
	_, err = m.ParseInit([]byte(`{"a": 50, "d": -1e6}`))
	require.ErrorContains(t, err, "d is out of bounds", "b is not at fault")
}

func TestADataErrorShowsItsCause(t *testing.T) {
	large := `{"note": "f(x, 0) failed with exception: no", "y": [` + strings.Repeat("1.5, ", 200_000) + `0]}`
	for _, version := range []string{"-DMINOR=0", "-DMINOR=7"} {
		library := compile(t, version)
		_, err := stan.New(library, []byte(large), stan.Settings{Seed: 1<<31 + 5})
		require.Error(t, err)
		require.Less(t, len(err.Error()), 1000)
		assert.Equal(t, library+" cannot be set up with the data: variable does not exist; variable name=center", err.Error())
	}
}

func TestGeneratedQuantitiesDoNotSizeTheRun(t *testing.T) {
	library := compile(t, "-DTHREADS", "-DSTATES")
	estimate := func(s stan.Settings, derived ...umcmc.Derived) *umcmc.Result {
		s.Smooth = true
		res, err := umcmc.Estimate(t.Context(), open(t, library, s), umcmc.Options{Seed: 1, Derive: derived})
		require.NoError(t, err)
		return res
	}
	plain, with := estimate(stan.Settings{}), estimate(stan.Settings{Generated: true})
	assert.Equal(t, plain.Tally, with.Tally)
	assert.Equal(t, plain.Estimates, with.Estimates[:4])
	draw, state := with.Estimates[4], with.Estimates[5]
	assert.True(t, draw.Incidental && state.Incidental)
	testkit.Within(t, "the mean of the draw", 2, draw.Mean, draw.SE)
	testkit.Within(t, "its median", 2, draw.Q50, draw.Q50SE)
	testkit.Within(t, "its sd", 2, draw.SD, draw.SDSE)
	for _, w := range with.Warnings {
		assert.NotEqual(t, diagnostics.CodeImprecise, w.Code)
	}
	last := with.Estimates[8]
	assert.True(t, last.Unseen || last.SE > 0, "a state that can change is not passed off as a constant")
	assert.NotContains(t, with.String(), "Read the warnings first:")
	assert.NotNil(t, with.BurnIn)

	named := estimate(stan.Settings{Generated: true, Quantities: []string{"+draw"}})
	derived := estimate(stan.Settings{Generated: true}, umcmc.Derived{Name: "twice", Expr: "2 * draw"})
	for _, e := range []estimator.Estimate{named.Estimates[4], derived.Estimates[9]} {
		assert.False(t, e.Incidental, e.Name)
		assert.Less(t, e.SE, 0.015*e.SD, e.Name)
	}
	assert.True(t, named.Estimates[5].Incidental && derived.Estimates[4].Incidental)

	only := estimate(stan.Settings{Generated: true, Quantities: []string{"-mu", "-sigma", "-variance", "-state"}})
	assert.Less(t, only.Estimates[0].SE, 0.015*only.Estimates[0].SD, "nothing else can size the run")
}

func TestAGeneratorIsMadeOnlyWhereNeeded(t *testing.T) {
	library := compile(t, "-DTHREADS", "-DLOUD")
	var printed strings.Builder
	made := func() int { return strings.Count(printed.String(), "rng") }
	o := umcmc.Options{Seed: 1, Workers: 1, Replicas: 4}
	for _, s := range []stan.Settings{{}, {Generated: true, Quantities: []string{"-draw", "+lp__"}}} {
		s.Output = &printed
		_, err := umcmc.Estimate(t.Context(), open(t, library, s), o)
		require.NoError(t, err)
		assert.Zero(t, made())
	}
	o.PilotProgress = func(string, int64) { assert.Zero(t, made(), "the pilot has no use for one") }
	_, err := umcmc.Estimate(t.Context(), open(t, library, stan.Settings{Generated: true, Output: &printed}), o)
	require.NoError(t, err)
	assert.Positive(t, made())
}
