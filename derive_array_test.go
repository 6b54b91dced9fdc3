package umcmc

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
)

func deriveOver(text string) (float64, string, error) {
	names := []string{"b", "p[1]", "p[2]", "p[3]", "p[4]", "p[6]", "p[1,low]", "p[1,high]", "p[2,low]", "p[2,high]", "g[a b]", "g[1:2]"}
	values := []float64{10, 1, 2, 4, 8, 16, 0.1, 0.9, 0.3, 0.7, 5, 7}
	f := estimator.Function[int]{Names: names, Eval: func(dst []float64, _ int) { copy(dst, values) }}
	f, lines, err := derive(f, []Derived{{Name: "d", Expr: text}})
	if err != nil {
		return 0, "", err
	}
	dst := make([]float64, len(f.Names))
	f.Eval(dst, 0)
	return dst[len(names)], lines[0], nil
}

func TestMeansAndSumsOfArrays(t *testing.T) {
	for text, want := range map[string]float64{
		"sum(p)": 31, "mean(p[2:4])": 14.0 / 3, "mean(p[3:4] - p[1:2])": 4.5, "mean(p[1:2]) - mean(p[3:4])": -4.5, "sum(b * p > 30)": 3,
		"sum(p[,high])": 1.6, "sum(p[1:2,])": 2, "mean(g)": 6, "g[1:2]": 7, "cos(pi) + sin(pi/2 * p[1])": 0,
	} {
		got, line, err := deriveOver(text)
		require.NoError(t, err, text)
		assert.InDelta(t, want, got, 1e-12, text)
		assert.Equal(t, "derived d: "+text, line)
	}
	for text, says := range map[string]string{
		"mean(b)": "goes over an array", "p + 1": "several quantities", "mean(p[4:6])": "includes 5", "mean(p[1:2] + p)": "this has 5 elements", "sum(p[9:8])": "no quantity matches",
		"mean(p - mean(p))": "derive the inner one first", "sum(q)": `no quantity "q"`, "sum(p, b)": "not supported", "sum(p[1:99999999999])": "includes 5",
	} {
		_, _, err := deriveOver(text)
		assert.ErrorContains(t, err, says, text)
		assert.ErrorIs(t, err, ErrInvalid, text)
	}
}
