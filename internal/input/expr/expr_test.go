package expr_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// compile gives every name the value at which the function is evaluated.
func compile(text string) (*expr.Node, expr.Func[float64], error) {
	source := expr.Source{What: "expression", Text: text}
	n, err := source.Parse(0)
	if err != nil {
		return nil, nil, err
	}
	f, err := expr.Compiler[float64]{Source: source, Leaf: func(n *expr.Node) (expr.Func[float64], error) {
		if n.Kind == expr.Name {
			return func(x float64) float64 { return x }, nil
		}
		return nil, nil
	}}.Compile(n)
	return n, f, err
}

// The values are R's, with x <- 3.
func TestValues(t *testing.T) {
	nan := math.NaN()
	for text, want := range map[string]float64{
		"1 + 2 * x": 7, "10 - x - 2": 5, "36 / x / 2": 6, "36 / x * 2": 24, "-x^2": -9, "2^x^2": 512, "2^-1 * 4": 2, "x ** 2": 9,
		"x - -1": 4, "1e-1 * .5e2 + 2L": 7, "x > 2 + 0.5": 1, "x < -1": 0, "x <= 3": 1, "x >= 4": 0, "x == 3": 1, "x != 3": 0,
		"1 | 0 & 0": 1, "0 && 0 || x": 1, "!x > 4": 1, "!0 & 0": 0, "1 + !0 + 1": 1, "(x > 1) + (x > 2) + TRUE - FALSE": 3,
		"plogis(log(x))": 0.75, "sqrt(abs(-x * 3))": 3, "exp(log1p(x))": 4, "log2(8) + log10(100)": 5, "plogis(-800)": 0,
		"log(-x) > 0": nan, "!log(-x)": nan, "log(-x) & 0": 0, "log(-x) & 1": nan, "log(-x) | 1": 1, "log(-x) | 0": nan,
	} {
		_, f, err := compile(text)
		require.NoError(t, err, text)
		assert.InDelta(t, want, f(3), 1e-14, text)
		assert.Zero(t, testing.AllocsPerRun(1, func() { f(3) }), text)
	}
}

func TestLongSumIsFlat(t *testing.T) {
	_, f, err := compile("x" + strings.Repeat("+x", 100_000))
	require.NoError(t, err)
	assert.InDelta(t, 100_001, f(1), 0)
}

// checkAny holds for any text: a clear error, or a spelling that parses to itself.
func checkAny(t *testing.T, text string) bool {
	n, f, err := compile(text)
	if err != nil {
		require.ErrorIs(t, err, invalid.Err)
		require.True(t, utf8.ValidString(err.Error()), "%q", err)
		return false
	}
	f(3)
	again, _, err := compile(n.String())
	require.NoError(t, err, "%q", text)
	require.Equal(t, n.String(), again.String())
	return true
}

func random(rng *rand.Rand, depth int) string {
	pick := func(from ...string) string { return from[rng.IntN(len(from))] }
	switch k := rng.IntN(6); {
	case depth == 0:
		return pick("x", "b[1, 2]", "`a\\`b`", "2", ".5", "1e5", "TRUE")
	case k == 0:
		return pick("", "exp", "abs") + "(" + random(rng, depth-1) + ")"
	case k == 1:
		return pick("-", "+", "!") + random(rng, depth-1)
	}
	return random(rng, depth-1) + pick("+", "-", "*", "/", "^", "<", "==", "&", "||", "'", "") + random(rng, rng.IntN(depth))
}

func TestSpellingKeepsTheValue(t *testing.T) {
	rng, valid := testkit.Rand(1), 0
	for range 3000 {
		if text := random(rng, 3); checkAny(t, text) {
			n, f, _ := compile(text)
			_, g, _ := compile(n.String())
			require.True(t, f(3) == g(3) || math.IsNaN(f(3)) && math.IsNaN(g(3)), text)
			valid++
		}
	}
	assert.Greater(t, valid, 1500)
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"exp(`a b`) >= 1e-3 & !theta[1, 2]", "-x^-2 / (1 + log(x = y))", "a:'b' %in% c"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) { checkAny(t, text) })
}
