package formula_test

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/expr"
	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

func read(t testing.TB, text string) *table.Table {
	t.Helper()
	tab, err := table.Read(strings.NewReader(text))
	require.NoError(t, err)
	return tab
}

func sampleTable(t testing.TB) *table.Table {
	tab, err := table.ReadFile("testdata/table.csv")
	require.NoError(t, err)
	return tab
}

func build(t *testing.T, f, text string) *formula.Design {
	t.Helper()
	d, err := formula.Build(f, read(t, text))
	require.NoError(t, err)
	return d
}

func column(d *formula.Design, j int) []float64 {
	dst := make([]float64, d.Rows)
	d.Column(dst, j)
	return dst
}

// check sums a column with the irregular weights that testdata/matrices.R uses.
func check(v []float64) (sum float64) {
	for i, x := range v {
		sum += x * math.Sqrt(float64(i+1))
	}
	return sum
}

func TestAgreesWithR(t *testing.T) {
	text, err := os.ReadFile("testdata/matrices.json")
	require.NoError(t, err)
	var cases []struct {
		Formula          string
		Names            []string
		Sums             []float64
		Response, Offset float64
	}
	require.NoError(t, json.Unmarshal(text, &cases))
	require.Greater(t, len(cases), 340)
	tab := sampleTable(t)
	for _, c := range cases {
		d, err := formula.Build(c.Formula, tab)
		require.NoError(t, err, c.Formula)
		names, sums := d.Names, c.Sums
		if d.Intercept {
			names, sums = append([]string{formula.InterceptName}, names...), sums[1:]
		}
		if !assert.Equal(t, c.Names, names, c.Formula) {
			continue
		}
		for j, want := range sums {
			assert.InDelta(t, want, check(column(d, j)), 1e-9*(1+math.Abs(want)), "%s: %s", c.Formula, d.Names[j])
		}
		assert.InDelta(t, c.Response, check(d.Response.Values), 1e-6, c.Formula)
		assert.InDelta(t, c.Offset, check(d.Offset), 1e-6, c.Formula)
	}
}

func TestErrorsPointAtThePlace(t *testing.T) {
	tab := sampleTable(t)
	// The sign § marks the place.
	for marked, want := range map[string]string{
		"§":                           "starts with the response",
		" §~ x":                       "starts with the response",
		"y§":                          "expected ~",
		"y §= x":                      "expected an operator",
		"y ~ x +§":                    "the formula ends",
		"y ~ x §~ z":                  "end of the formula",
		"y ~ w §t":                    "back quotes",
		`y ~ §"x"`:                    "back quotes",
		"y ~ §`w t":                   "not closed",
		"y ~ §``":                     "empty",
		"y ~ §2 * x":                  "only numbers",
		"y ~ log(§.)":                 "the dot",
		"y ~ (x + z§":                 "the formula ends",
		"y ~ x§)":                     "end of the formula",
		"y ~ 1 §| a":                  "(1 | group)",
		"y ~ (1 | §log(x))":           "must be a column",
		"y ~ x:§(1 | a)":              "only be added",
		"y ~ x - §offset(z)":          "only be added",
		"y ~ x * §1":                  "part of an interaction",
		"§offset(y) ~ x":              "cannot be an offset",
		"y ~ x + §y:z":                "also among the predictors",
		"y ~ §0":                      "no terms",
		"y ~ x + §été + §missing":     `no column "été"; the columns are "y", "x"`,
		"y ~ x + §tan(x)":             "tan() is not supported",
		"y ~ §cbind(y, x)":            "whole response",
		"§cbind(y) ~ x":               "two columns",
		"y | §trials(k) ~ x":          "cbind(successes, failures): cbind(y, k - y)",
		"y ~ log(§factor(x))":         "cannot be used here",
		"y ~ I(2 * §poly(x, 2))":      "cannot be used here",
		"y ~ I(x§:z)":                 "not arithmetic",
		"y ~ I(1 < x §< 2)":           "do not chain",
		"y ~ §I(2)":                   "expected a column",
		"y ~ §I()":                    "needs an argument",
		"y ~ log(x, §2)":              "the form is log(x)",
		"y ~ factor(a, labels = §1)":  "factor(x, levels, ordered)",
		"y ~ §2x":                     "back quotes",
		"y ~ x^§z":                    "inside I()",
		"y ~ x^§0.5":                  "inside I()",
		"y ~ x/§2":                    "inside I()",
		"y ~ poly(x, §z)":             "the degree",
		"y ~ poly(x, §21)":            "limit of 20",
		"y ~ §poly(k, 3)":             "more than 3 distinct",
		"y ~ poly(x, 2, §1)":          "TRUE or FALSE",
		"§poly(y, 2) ~ x":             "one column",
		"y ~ scale(x, §z)":            "TRUE, FALSE or a number",
		"y ~ §scale(x * 0 + 0.1)":     "divide by zero",
		"y ~ §relevel(a)":             "needs the baseline",
		"y ~ relevel(a, §'q')":        `the levels are "Q", "p", "r"`,
		"y ~ relevel(k, §10)":         "in quotes, or its position",
		"y ~ factor(a, §c('p', 'r'))": `"Q" (line 3) is not among`,
		"y ~ factor(b, c('u', §'u'))": "twice",
		"y ~ §factor(a, ordered = T)": "for the response",
		"y ~ §ordered(a)":             "for the response",
		"y ~ (§0 | a)":                "no intercept and no slope",
		"y ~ (§. | a)":                "cannot hold",
		"y ~ (x + §(1 | b) | a)":      "cannot hold",
		"y ~ (§y | a)":                "also among the predictors",
		"y ~ (1 | a §| b)":            "one bar",
		"y ~ (1 | §a + b)":            "a group must be",
		"y ~ (1 | a/b §* l)":          "a group must be",
		"y ~ (1 | a) + §(x | a)":      "(Intercept) of a is already in another",
		"y ~ §w.t":                    "did you mean `w t`",
	} {
		_, err := formula.Build(strings.ReplaceAll(marked, "§", ""), tab)
		var at *expr.Error
		require.ErrorAs(t, err, &at, marked)
		require.ErrorIs(t, err, invalid.Err, marked)
		assert.ErrorContains(t, err, want, marked)
		assert.Equal(t, strings.Index(marked, "§"), at.Offset, marked)
	}
	_, err := formula.Parse("é ~ x$z")
	require.EqualError(t, err, "formula, character 6: expected an operator or the end of the formula, not '$'\n  é ~ x$z\n       ^")
}

const untidy = `Y,x,g,junk,e
no,1,b,1,1

yes,2,a,12 kg,2
no,NA,c,3,1
yes,4,b,,4
,5,a,5,1
yes,6,a,6,8
`

func TestRowsResponseAndGroups(t *testing.T) {
	d := build(t, "y ~ X + (1 | g) + (1|g) + offset(log(e))", untidy)
	assert.Equal(t, formula.Response{Name: "y", Values: []float64{0, 1, 1, 1}, Levels: []string{"no", "yes"}}, d.Response)
	assert.Equal(t, []string{"X"}, d.Names, "names follow the formula, not the header")
	assert.Equal(t, []float64{1, 2, 4, 6}, column(d, 0))
	assert.Equal(t, []formula.Group{{Name: "g", Levels: []string{"a", "b"}, Index: []int32{1, 0, 1, 0}, Intercept: true}}, d.Groups)
	assert.InDeltaSlice(t, []float64{0, math.Ln2, 2 * math.Ln2, 3 * math.Ln2}, d.Offset, 1e-15)
	assert.Equal(t, []int{4, 2, 4, 8}, []int{d.Rows, d.Dropped, d.Line(1), d.Line(3)})
	assert.Equal(t, "line 6", d.Where(2))
	assert.Equal(t, []table.Note{{Code: formula.CodeDropped, Message: "dropped 2 of 6 rows with missing values (1 in Y, 1 in x)"}}, d.Notes)

	d = build(t, "y ~ . - junk - x + (1 | g)", untidy)
	assert.Equal(t, []string{"e"}, d.Names)
	assert.Equal(t, 1, d.Dropped, "a removed column drops no rows")
	assert.Equal(t, []string{"factor(junk)12 kg", "factor(junk)3", "factor(junk)6"}, build(t, "y ~ factor(junk)", untidy).Names)
}

func TestDataErrors(t *testing.T) {
	for _, c := range [][3]string{
		{"y ~ .", untidy, `line 4, column "junk": "12 kg" is not a number`},
		{"y ~ log(g)", untidy, `log(g) needs numbers`},
		{"y ~ offset(g)", untidy, `offset(g) needs numbers`},
		{"y ~ log(x)", "y,x\n1,2\n2,0\n", `line 3, column "x": log(x) is not defined at 0`},
		{"y ~ x", "y,x\n1,2\n2,-Inf\n", `line 3, column "x": -Inf is not a finite`},
		{"y ~ x", "y,x\n1,2\n1e999,3\n", `line 3, column "y": +Inf is not a finite`},
		{"y ~ x:z", "y,x,z\n1,2,1\n2,1e200,1e200\n", "line 3: the product x:z overflows"},
		{"y ~ offset(x) + offset(z)", "y,x,z\n1,1e308,1e308\n", "offsets overflows"},
		{"y ~ x", "y,x\n1,7\n2,7\n,8\n", "x is constant (7 in every row used)"},
		{"y ~ .", "y,x\n1,a\n2,a\n", `x is constant ("a" in every row used): leave it out of the formula by writing ". - x"`},
		{"y ~ .", "y,name\n1,a\n2,b\n3,c\n", "name has another value in every row, like an identifier"},
		{"y ~ .", "y,x,x\n1,2,3\n", `2 columns answer to the name "x"`},
		{"y ~ x", "y,x\n1,NA\n2,\n", `column "x" has no values`},
		{"y ~ x", "y,x\n1,NA\nNA,2\n", "each of the 2 rows has a missing value"},
		{"y ~ I(x/z)", "y,x,z\n1,2,1\n2,1,0\n", "line 3: I(x/z) is not defined at x = 1, z = 0"},
		{"y ~ I(sqrt(x) > 1)", "y,x\n1,2\n2,-1\n", "is not defined at -1"},
		{"cbind(y, n - y) ~ 1", "y,n\n1,2\n3,2\n", "line 3: n - y is -1, but cbind(successes, failures) needs two counts"},
		{"cbind(y, n) ~ 1", "y,n\n0.5,2\n", "line 2: y is 0.5"},
		{"cbind(y, n) ~ 1", "y,n\na,2\n", "y needs numbers"},
		{"y ~ as.numeric(d)", "y,d\n1,2021-02-28\n2,2021-02-30\n", `line 3, column "d": "2021-02-30" is not a date`},
		{"y ~ scale(d)", "y,d\n1,2021-02-28\n2,2021-02-27\n", "as.numeric(d) turns dates into days"},
		{"y ~ (1 | a:b)", "y,a,b\n1,p:q,r\n2,p,q:r\n", `two levels of a:b would be named "p:q:r"`},
		{"y ~ (1 | g)", "y,g\n1,a\n2,a\n", "only one level"},
	} {
		_, err := formula.Build(c[0], read(t, c[1]))
		require.ErrorIs(t, err, invalid.Err, c[2])
		assert.ErrorContains(t, err, c[2])
	}
}

func TestWarnings(t *testing.T) {
	for _, c := range [][4]string{
		{"y ~ a * b", "y,a,b\n1,p,v\n2,q,u\n3,q,v\n", warning.CodeEmptyCell, `no row has a = "p" and b = "u"`},
		{"y ~ .", "y,n\n1,1\n2,2\n3,3\n1,4\n2,5\n", warning.CodeIdentifier, "n looks like an identifier"},
		{"y ~ .", "y,userId\n1,17\n2,2\n3,30\n1,4\n2,5\n", warning.CodeIdentifier, "userId looks like"},
		{"y ~ a", "y,a\n1,male\n2,Male\n3,male\n", warning.CodeSimilarLevels, `"male" (line 2) and "Male" (line 3)`},
		{"y ~ a", "y,a\n1,5 mg\n2,10 mg\n3,5 mg\n", warning.CodeNumbersAsText, `"5 mg" is not a number`},
		{"y ~ x^2", "y,x\n1,1\n2,3\n", warning.CodePowerIgnored, "write I(x^2)"},
		{"y ~ d", "y,d\n1,1/31/2020\n2,2/1/2020\n", warning.CodeDates, "as.numeric(d)"},
		{"y ~ d", "y,d\n1,31-Jan-20\n2,1 Feb 2020\n", warning.CodeDates, "2 categories"},
		{"y ~ d", "y,d\n1,2020-01-31T10:00:00Z\n2,2020-01-31 11:00\n", warning.CodeDates, "holds dates"},
		{"y ~ factor(d) + (1 | d)", "y,d\n1,2020-01-31\n2,2020-02-01\n"},
		{"y ~ age", "y,age\n1,18-25\n2,26-35\n"},
		{"y ~ factor(a)", "y,a\n1,5 mg\n2,10 mg\n3,5 mg\n"},
		{"y ~ n", "y,n\n1,1\n2,2\n3,3\n1,4\n2,5\n"},
		{"y ~ .", "y,paid\n1,17\n2,2\n3,30\n1,4\n2,5\n"},
		{"y ~ a * b", "y,a,b\n1,p,v\n2,q,u\n3,q,v\n4,p,u\n"},
	} {
		notes := build(t, c[0], c[1]).Notes
		if c[2] == "" {
			assert.Empty(t, notes, c[0])
		} else if assert.Len(t, notes, 1, c[3]) {
			assert.Equal(t, c[2], notes[0].Code)
			assert.Contains(t, notes[0].Message, c[3])
			assert.True(t, notes[0].Warning)
		}
	}
}

func TestLimits(t *testing.T) {
	const rows = 60_000
	inputs := []table.Input{{Name: "y", Numbers: make([]float64, rows)}, {Name: "g", Numbers: make([]float64, rows)}, {Name: "h", Numbers: make([]float64, rows)}}
	for i := range rows {
		inputs[1].Numbers[i], inputs[2].Numbers[i] = float64(i%10_000), float64(i%7)
	}
	tall, err := table.New(inputs...)
	require.NoError(t, err)
	var names []string
	for i := range 5000 {
		names = append(names, fmt.Sprint("x", i))
	}
	wide := read(t, "y,"+strings.Join(names, ",")+"\n"+strings.Repeat("1,", 5000)+"1\n"+strings.Repeat("2,", 5000)+"2\n")
	for _, c := range []struct {
		table         *table.Table
		formula, want string
	}{
		{tall, "y ~ factor(g)", "limit of 2000 coefficients"},
		{tall, "y ~ (factor(g):factor(h) | h)", "limit of 20000 columns"},
		{wide, "y ~ " + strings.Join(names[:60], "*"), "too many terms"},
		{wide, "y ~ .:.", "too many terms"},
		{wide, "y ~ ." + strings.Repeat("+.", 100_000), "too many terms"},
		{wide, "y ~ " + strings.Repeat("(", 100_000), "deeper than the limit of 50"},
		{wide, "y ~ " + strings.Repeat("-", 100_000), "deeper than the limit"},
		{wide, "y ~ " + strings.Repeat("log(", 100_000), "deeper than the limit"},
		{wide, "y ~ I(" + strings.Repeat("x1^", 100_000), "deeper than the limit"},
		{wide, "y ~ I(" + strings.Repeat("!", 100_000), "deeper than the limit"},
		{wide, "y ~ (1|" + strings.Join(names, "/") + ")", "deeper than the limit"},
		{wide, "y ~ (1|" + strings.Join(names, ":") + ")", "limit of 50"},
		{wide, "y ~ (1|" + strings.Join(names, ")+(1|") + ")", "limit of 1000"},
		{wide, "y ~ (" + strings.Join(names, "+") + "||x0)", "limit of 1000"},
		{wide, "y ~ (" + strings.Join(names[:100], "+") + "|x0)", "limit of 100"},
		{wide, "y ~ .^2", "too many terms"},
		{wide, "y ~ (" + strings.Join(names[:8], "+") + ")^1e300", "too many terms"},
		{tall, "y ~ (factor(g) | h)", "limit of 500000000 cells"},
		{tall, "y ~ I(g" + strings.Repeat("+g", 10_000) + ")", "limit of 500000000 steps"},
		{wide, "y ~ " + strings.Repeat("x1+", 400_000), "over the limit"},
	} {
		_, err := formula.Build(c.formula, c.table)
		require.ErrorContains(t, err, c.want)
		assert.Less(t, len(err.Error()), 400)
	}
	d, err := formula.Build("y ~ "+strings.Join(names, " + "), wide)
	require.NoError(t, err)
	assert.Equal(t, names, d.Names)
}

func numbersFile(rows, columns int) string {
	rng := testkit.Rand(1)
	text := []byte("y")
	for j := range columns {
		text = fmt.Append(text, ",x", j)
	}
	for range rows {
		text = fmt.Appendf(text, "\n%d", rng.IntN(2))
		for range columns {
			text = fmt.Appendf(text, ",%.6f", rng.NormFloat64())
		}
	}
	return string(text)
}

// All that is ever allocated, garbage included, must leave room for the
// caller's own matrix within three times its size.
func TestMemory(t *testing.T) {
	const rows, columns = 100_000, 20
	head, body, _ := strings.Cut(numbersFile(rows/10, columns), "\n")
	text := head + strings.Repeat("\n"+body, 10)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	d := build(t, "y ~ .", text)
	runtime.ReadMemStats(&after)
	assert.Equal(t, rows, d.Rows)
	assert.Less(t, float64(after.TotalAlloc-before.TotalAlloc)/(8*rows*columns), 2.0)
}

func BenchmarkLoad(b *testing.B) {
	for _, rows := range []int{100_000, 1_000_000} {
		b.Run(fmt.Sprint(rows, "x20"), func(b *testing.B) {
			text := numbersFile(rows, 20)
			b.ReportAllocs()
			for b.Loop() {
				d, err := formula.Build("y ~ .", read(b, text))
				require.NoError(b, err)
				matrix := make([]float64, rows*len(d.Names))
				for j := range d.Names {
					d.Column(matrix[j*rows:], j)
				}
			}
		})
	}
}

// checkAny holds for any text: a design with finite columns, or a clear error.
func checkAny(t *testing.T, tab *table.Table, text string) bool {
	d, err := formula.Build(text, tab)
	if err != nil {
		require.ErrorIs(t, err, invalid.Err)
		require.True(t, utf8.ValidString(err.Error()), "%q", err)
		return false
	}
	require.Len(t, d.Response.Values, d.Rows)
	require.Equal(t, tab.Len(), d.Rows+d.Dropped)
	columns := [][]float64{d.Response.Values, d.Response.Trials, d.Offset}
	for j := range d.Names {
		columns = append(columns, column(d, j))
	}
	for _, g := range d.Groups {
		require.Len(t, g.Slopes, len(g.Names))
		require.NotEmpty(t, g.Effects())
		require.Equal(t, len(g.Levels)-1, int(slices.Max(g.Index)))
		columns = append(columns, g.Slopes...)
	}
	for _, x := range columns {
		require.False(t, slices.ContainsFunc(x, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }), text)
	}
	require.Len(t, slices.Compact(slices.Sorted(slices.Values(d.Names))), len(d.Names), text)
	if d.Dropped == 0 {
		again, err := d.Apply(tab)
		require.NoError(t, err, text)
		sameRows(t, d, again, 0)
	}
	return true
}

func TestRandomTokens(t *testing.T) {
	operands := []string{"x", "z", "a", "b", "`w t`", ".", "0", "1", "log(x)", "factor(k)", "offset(z)", "(1|a)", "(a", "b)", "log(", "`", "\xff",
		"I(x/z)", "I(a", "poly(x,2)", "poly(z", "2)", "scale(k)", "relevel(a,'r')", "'p')", "(x|a/b)", "(b||k)", "sqrt(z)", "(l>0)"}
	operators := []string{"+", "+", "-", "*", ":", " + ", "--", "|", "~", "", "/", "^2+", ",", "==", "||"}
	tab, rng, valid := sampleTable(t), testkit.Rand(1), 0
	for range 3000 {
		text := "y~" + operands[rng.IntN(len(operands))]
		for range rng.IntN(5) {
			text += operators[rng.IntN(len(operators))] + operands[rng.IntN(len(operands))]
		}
		if checkAny(t, tab, text) {
			valid++
		}
	}
	assert.Greater(t, valid, 400)
}

func FuzzBuild(f *testing.F) {
	for _, seed := range []string{"y ~ .", "log(y) ~ 0 + (a + x) * factor(k) - x:a", "a ~ `w t` + offset(log(x)) + (1 | b)",
		"cbind(k > 2, 1 + k^2 * 4) ~ (poly(x, 2) + a)^2 + (x || a/b)", "ordered(k) ~ relevel(a, ref = 'p')/scale(x) + I(x/y >= 1) + (0 + b | a:k)"} {
		f.Add(seed, "")
		f.Add(seed, "y;x;a;k;b;w t\n1;2,5;p;1;u;3\n2;3;q;2;v;NA\n3;4;p;1;v;1\n")
	}
	sample := sampleTable(f)
	f.Fuzz(func(t *testing.T, text, file string) {
		tab, err := table.Read(strings.NewReader(file))
		if err != nil {
			tab = sample
		}
		checkAny(t, tab, text)
	})
}
