package stan_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/stan"
)

func TestQuantitiesArePicked(t *testing.T) {
	library := compile(t, "-DTROUBLE")
	x := []float64{6, 3, 0}
	value := map[string]float64{"mu[1,1]": 6, "mu[1,2]": 3, "sigma": 1, "variance": 1, "root": 2}
	for _, c := range []struct {
		settings stan.Settings
		want     []string
	}{
		{stan.Settings{}, []string{"mu[1,1]", "mu[1,2]", "sigma", "variance"}},
		{stan.Settings{Generated: true, Quantities: []string{"-draw", "-mu"}}, []string{"sigma", "variance", "root"}},
		{stan.Settings{Quantities: []string{"root", "mu[1, 2]", "mu"}}, []string{"root", "mu[1,2]", "mu[1,1]"}},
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
		`no quantity ""`:    {""},
		"nothing to report": {"mu", "-mu"},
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
		`{"sigma": -1}`:                    "lb_free",
		`{"sigma": 0}`:                     "sigma is on a bound",
		`{"sigma": 1, "mu": [[1e200, 0]]}`: "is -Inf",
	} {
		_, err := m.ParseInit([]byte(text))
		require.ErrorIs(t, err, invalid.Err, text)
		assert.ErrorContains(t, err, want)
	}
}
