package formula_test

import (
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/formula"
)

func TestAgreesWithLme4(t *testing.T) {
	text, err := os.ReadFile("testdata/groups.json")
	require.NoError(t, err)
	var cases []struct {
		Formula string
		Terms   []struct {
			Name            string
			Effects, Levels []string
			Sums            []float64 // of the columns of Z, by level and then effect
		}
	}
	require.NoError(t, json.Unmarshal(text, &cases))
	require.Greater(t, len(cases), 25)
	tab := sampleTable(t)
	for _, c := range cases {
		d, err := formula.Build(c.Formula, tab)
		require.NoError(t, err, c.Formula)
		require.Len(t, d.Groups, len(c.Terms), c.Formula)
		for _, want := range c.Terms {
			k := slices.IndexFunc(d.Groups, func(g formula.Group) bool { return g.Name == want.Name && slices.Equal(g.Effects(), want.Effects) })
			require.GreaterOrEqual(t, k, 0, "%s lacks %v | %s", c.Formula, want.Effects, want.Name)
			g := d.Groups[k]
			require.Equal(t, want.Levels, g.Levels, c.Formula)
			columns := g.Slopes
			if g.Intercept {
				columns = slices.Insert(slices.Clone(columns), 0, slices.Repeat([]float64{1}, d.Rows))
			}
			sums := make([]float64, len(g.Levels)*len(columns))
			for j, x := range columns {
				for i, level := range g.Index {
					sums[int(level)*len(columns)+j] += x[i] * math.Sqrt(float64(i+1))
				}
			}
			assert.InDeltaSlice(t, want.Sums, sums, 1e-7, c.Formula)
		}
	}
}

func TestResponses(t *testing.T) {
	const text = "s,n,grade,x\n1,3,low,1\n0,0,high,2\n2,NA,mid,3\n4,4,mid,5\n1,1,low,1\n"
	d := build(t, "cbind(s, n-s) ~ .", text)
	assert.Equal(t, formula.Response{Name: "cbind(s, n - s)", Values: []float64{1, 0, 4, 1}, Trials: []float64{3, 0, 4, 1}}, d.Response)
	assert.Equal(t, []string{"gradelow", "grademid", "x"}, d.Names)
	assert.Equal(t, "cbind(s, n + x - s)", build(t, "I(s/(n+x)) ~ 1", text).Response.Hint)

	r := build(t, "ordered(grade, levels = c('none', 'low', 'mid', 'high')) ~ x", text).Response
	assert.Equal(t, []string{"low", "mid", "high"}, r.Levels)
	assert.Equal(t, []float64{0, 2, 1, 1, 0}, r.Values)
	assert.True(t, r.Ordered)
	assert.True(t, build(t, "factor(s) ~ x", text).Response.Ordered)
	assert.False(t, build(t, "ordered(grade) ~ x", text).Response.Ordered)

	r = build(t, "s > 1 ~ x", text).Response
	assert.Equal(t, []string{"FALSE", "TRUE"}, r.Levels)
	assert.Equal(t, []float64{0, 0, 1, 1, 0}, r.Values)
}

func TestDatesAndCenters(t *testing.T) {
	const text = "y,x,day,time\n1,1,1970-01-02,2020-03-01 23:00\n2,2,2020/2/29,2020-03-02T01:00\nNA,6,,\n"
	d := build(t, `y ~ as.numeric(day) + I(as.Date(time) - as.Date("2020-02-28")) + scale(x, scale = FALSE)`, text)
	assert.Equal(t, []float64{1, 18321}, column(d, 0))
	assert.Equal(t, []float64{2, 3}, column(d, 1))
	assert.Equal(t, []float64{-2, -1}, column(d, 2), "as in R, a dropped row counts toward the center")
}
