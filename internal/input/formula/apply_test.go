package formula_test

import (
	"os"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// sameRows checks that part is coded as the rows of whole are from the first on.
func sameRows(t *testing.T, whole, part *formula.Design, first int) {
	t.Helper()
	last := first + part.Rows
	for j, name := range whole.Names {
		require.Equal(t, column(whole, j)[first:last], column(part, j), name)
	}
	if whole.Offset != nil {
		require.Equal(t, whole.Offset[first:last], part.Offset)
	}
	for k, g := range whole.Groups {
		require.Equal(t, g.Index[first:last], part.Groups[k].Index, g.Name)
		for j, x := range g.Slopes {
			require.Equal(t, x[first:last], part.Groups[k].Slopes[j], g.Names[j])
		}
	}
}

func TestEachRowAloneIsCodedAsInTheData(t *testing.T) {
	text, err := os.ReadFile("testdata/table.csv")
	require.NoError(t, err)
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")
	for _, f := range []string{
		"y ~ .", "y ~ poly(x, 3) * a + scale(log(`w t`)) + I(z - mean(z)) + offset(log(x))",
		"y ~ relevel(factor(k), '10'):l + factor(k^2) + I(z > 0) + I(b == 'u')", "y ~ (scale(x) + b || a/k) + (1 | l:b)",
	} {
		d := build(t, f, string(text))
		for i, line := range lines[1:] {
			one, err := d.Apply(read(t, strings.Replace(lines[0], `"y"`, "other", 1)+"\n"+line))
			require.NoError(t, err, f)
			sameRows(t, d, one, i)
			assert.Empty(t, one.Notes)
		}
	}
}

func TestNewRows(t *testing.T) {
	d := build(t, "y ~ x + a + (1 | g/h)", "y,x,a,g,h\n1,1,p,01,u\n2,2,7,1,v\n3,4,q,2.5,u\n4,3,p,003,u\n5,0,q,01,v\n")
	rows, err := d.Apply(read(t, "H;G;A;X\nu;01;p;1,5\nu;1;7;1\nu;2,5;q;NA\nu;2,5;7;2\nu;3;p;2\nu;001;p;2\nu;;p;2\n"))
	require.NoError(t, err)
	var got []string
	for i := range rows.Rows {
		for _, g := range rows.Groups {
			got = append(got, append([]string{"new"}, g.Levels...)[1+g.Index[i]])
		}
	}
	assert.Equal(t, "01 u:01 1 new 2.5 u:2.5 3 u:3 new new new new", strings.Join(got, " "))
	assert.Equal(t, []int{1, 3}, []int{rows.Row(1), rows.Row(2)})
	assert.Contains(t, rows.Notes, table.Note{Code: warning.CodeSimilarLevels, Warning: true,
		Message: `line 6: "3" is taken to be the level "003" of g, which it equals as a number`})

	for file, want := range map[string]string{
		"x,a,g\n1,p,1":                 `no column "h"`,
		"a,g,h\np,1,u":                 `no column "x"`,
		"x,a,g,h\n1,p,1,u\n1,P,1,u":    `line 3: a has the level "P", which no row of the fit has; its levels are "7", "p", "q"`,
		"x,a,g,h\nlow,p,1,u":           `x needs numbers, but column "x" holds text, such as "low" (line 2)`,
		"x,a,g,h\n1,p,1,u\n2 kg,p,1,u": `line 3, column "x": "2 kg" is not a number`,
		"x,a,g,h\nInf,p,1,u":           "not a finite number",
		"x,a,g,h\n,p,1,u":              `column "x" has no values`,
	} {
		_, err := d.Apply(read(t, file))
		require.ErrorIs(t, err, invalid.Err, file)
		assert.ErrorContains(t, err, want)
	}
}

func TestNewRowsKeepTheKindOfDates(t *testing.T) {
	const dates, serials = "y,day\n1,2021-03-14\n2,2021-05-20\n", "y,day\n1,44269\n2,44336\n"
	_, err := build(t, "y ~ as.numeric(day)", dates).Apply(read(t, serials))
	require.ErrorContains(t, err, `"44269" is not a date`)
	_, err = build(t, "y ~ as.numeric(day)", serials).Apply(read(t, dates))
	require.ErrorContains(t, err, "needs numbers")
}
