package formula_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

func TestAdditionsToTheResponse(t *testing.T) {
	const text = "t,w,s,c,side,dead,status,x\n5,2,0.5,0,none,TRUE,2,1\n6,0,9,0,none,TRUE,2,2\n7,1.5,2,1,Right,FALSE,1,4\n8,,1,0,none,TRUE,2,3\n9,3,1,-1,left,TRUE,2,7\n"
	d := build(t, "t | weights(w) + se(2 * s) + cens(c) ~ . - side - dead - status", text)
	assert.Equal(t, formula.Response{
		Name: "t", Values: []float64{5, 7, 9}, Weights: []float64{2, 1.5, 3}, SE: []float64{1, 4, 2}, Censored: []float64{0, 1, -1},
	}, d.Response)
	assert.Equal(t, []string{"x"}, d.Names)
	assert.Equal(t, 1, d.Dropped)
	assert.Equal(t, []float64{0, 0, 1, 0, -1}, build(t, "t | cens(side) ~ x", text).Response.Censored)
	for _, left := range []string{"Surv(t, dead)", "Surv(t, status)", "Surv(event = status - 1, time = t)", "Surv(t, status == 2)", "t | cens(!dead)"} {
		assert.Equal(t, []float64{0, 0, 1, 0, 0}, build(t, left+" ~ x", text).Response.Censored, left)
	}
	assert.Equal(t, []string{"FALSE", "TRUE"}, build(t, "c | x > 3 ~ s", text).Response.Levels, "a bar is still R's or")

	for f, says := range map[string]string{
		"t | weights(c) ~ x":              "line 6: c is -1, but a weight must be positive",
		"t | weights(0 * w) ~ x":          "is 0 in every row",
		"t | weights(side) ~ x":           "needs numbers",
		"t | se(c) ~ x":                   "a standard error must be positive",
		"t | se(s, sigma = TRUE) ~ x":     "(1 | study)",
		"t | cens(status) ~ x":            `line 2: status is "2", but cens() needs 1 or "right"`,
		"t | cens(c) + cens(c) ~ x":       "given twice",
		"t | cens(c) + trunc(lb = 0) ~ x": "not offered",
		"t | trunc(lb = 0) ~ x":           "not offered",
		"Surv(t, c) ~ x":                  `line 6: c is "-1", but the event`,
		"Surv(s, t, dead) ~ x":            "only Surv(time, event)",
		"Surv(t, dead) | cens(c) ~ x":     "not both",
		"t ~ x + weights(w)":              "goes after the response",
		"t ~ s(x)":                        "write ns(x, df)",
		"t ~ ar(time = x, p = 1)":         "ar() is not offered",
		"t ~ mo(c)":                       "write factor(x)",
		"t ~ ns(status, 3)":               "do not increase",
		"t ~ ns(x, 0)":                    "df must be",
	} {
		_, err := formula.Build(f, read(t, text))
		require.ErrorContains(t, err, says, f)
		assert.ErrorIs(t, err, invalid.Err, f)
	}
}

func TestDeclaredLevels(t *testing.T) {
	r := build(t, "ordered(y, levels = 1:5) ~ x", "y,x\n4,1\n1,2\n2.0,4\n").Response
	assert.Equal(t, formula.Response{
		Name: "ordered(y, levels = 1:5)", Bare: "y", Ordered: true, Values: []float64{2, 0, 1},
		Levels: []string{"1", "2", "4"}, Declared: []string{"1", "2", "3", "4", "5"},
	}, r)
}

func TestAColumnHidesPi(t *testing.T) {
	assert.Equal(t, []float64{3, 8}, column(build(t, "y ~ I(pi * x)", "y,x,pi\n1,1,3\n2,2,4\n"), 0))
	d := build(t, "y ~ cos(pi * x) + log2(pi)", "y,x,PI\n1,1,2\n2,2,4\n")
	assert.InDeltaSlice(t, []float64{-1, 1}, column(d, 0), 1e-15)
	assert.Equal(t, []float64{1, 2}, column(d, 1))
}

// The values are R's, from predict(ns(c(1, 2, 4, 7, 11), 2), c(-3, 5, 20)).
func TestSplineKeepsItsKnotsInNewRows(t *testing.T) {
	rows, err := build(t, "y ~ ns(x, 2)", "y,x\n1,1\n2,2\n3,4\n1,7\n2,11\n").Apply(read(t, "x\n-3\n5\n20\n"))
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{-0.73268091994, 0.54404446936, -0.49921951915}, column(rows, 0), 1e-9)
	assert.InDeltaSlice(t, []float64{0.43098877644, -0.19733708282, 2.8818938348}, column(rows, 1), 1e-9)
}

func TestCenter(t *testing.T) {
	const text = "y,year,cold,z,f,g\n1,2001,-210,1,a,p\n2,2004,-250,-1,b,p\n3,2007,-230,2,a,q\n5,2012,-270,0,b,q\n"
	for right, want := range map[string]string{
		"year + (year | g)":         "year + (I(year - 2006) | g)",
		"(z + cold * f | g)":        "(z + I(cold + 240) * f | g)",
		"(log(year) | g) + (1 | f)": "(I(log(year) - 7.604) | g) + (1 | f)",
		// Centering would change these models, or nothing.
		"(year || g)": "", "(0 + year | g)": "", "(year + year:z | g)": "", "year + (z | g)": "",
	} {
		c := build(t, "y ~ "+right, text).Center()
		if want == "" {
			assert.Nil(t, c, right)
		} else {
			assert.Equal(t, "y ~ "+want, c.Formula)
		}
	}
}

func TestAFactorOfVeryManyLevelsIsRefused(t *testing.T) {
	var text strings.Builder
	text.WriteString("y,x,f\n")
	for i := range 30_000 {
		fmt.Fprintf(&text, "%d,%d,level%d\n", i%7, i%5, i/2)
	}
	tab := read(t, text.String())
	for f, says := range map[string]string{"y ~ f": "(1 | f)", "y ~ x:f": "(0 + x | f)", "y ~ (1 | f)": ""} {
		_, err := formula.Build(f, tab)
		if says == "" {
			assert.NoError(t, err)
		} else {
			assert.ErrorContains(t, err, "write the group term "+says)
		}
	}
}

func TestAFewLevelsWithBoundsAreCategories(t *testing.T) {
	d := build(t, "y ~ kids", "y,kids\n1,0\n2,1\n3,3+\n4,0\n5,1\n6,3+\n7,NA\n")
	assert.Equal(t, []string{"kids1", "kids3+"}, d.Names)
	assert.Equal(t, warning.CodeNumbersAsText, d.Notes[0].Code)
	_, err := formula.Build("y ~ lead", read(t, "y,lead\n1,0.7\n2,1.3\n3,<0.5\n4,2.2\n5,1.9\n"))
	assert.ErrorContains(t, err, `"<0.5" is not a number`)
}
