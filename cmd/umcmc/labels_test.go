package main

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func fitCase(file, formula string, more ...string) []string {
	return slices.Concat([]string{"fit", "../../model/glm/testdata/" + file + ".csv", "--formula", formula, "--precision", "0.1"}, more)
}

func TestZeroPaddedIdentifiers(t *testing.T) {
	out := call(t, fitCase("zero-padded-ids", "y ~ (1|id)", "--json")...)
	require.Zero(t, out.status, out.stderr)
	assert.Contains(t, out.stderr, "are equal as numbers, but count as two levels")
	got, want := parse(t, out.stdout), parse(t, succeed(t, fitCase("zero-padded-ids", "y ~ (1|sid)", "--json")...))
	assert.Contains(t, got.Model, "levels of id: 12")
	assert.InDelta(t, want.Estimates[1].Mean, got.Estimates[1].Mean, 4*(want.Estimates[1].SE+got.Estimates[1].SE), "sigma")
}

func TestErrorsNameTheirCause(t *testing.T) {
	for _, c := range [][3]string{
		{"same-name", "y ~ dose + dosehigh", "two coefficients would be named dosehigh, one from the term dose and one from dosehigh"},
		{"constant-within-group", "y ~ x + (1|id)", "the response y is constant within each level of id"},
	} {
		out := call(t, fitCase(c[0], c[1])...)
		assert.Equal(t, 2, out.status)
		assert.Contains(t, out.stderr, c[2])
	}
	succeed(t, fitCase("same-name", "y ~ factor(dose) + dosehigh")...)
}

func TestDates(t *testing.T) {
	assert.Contains(t, call(t, fitCase("dates", "y ~ date")...).stderr, "date holds dates, and is taken as 12 categories")
	res := parse(t, succeed(t, fitCase("dates", "y ~ as.numeric(date)", "--json")...))
	assert.Empty(t, res.Warnings)
	assert.InDelta(t, 0.0008, res.Estimates[1].Mean, 0.00005+4*res.Estimates[1].SE)
}

func TestLevelCalledNA(t *testing.T) {
	assert.Contains(t, call(t, fitCase("quoted-na-level", "y ~ region")...).stderr, `if "NA" is a level of region, give --na ''`)
	out := call(t, fitCase("quoted-na-level", "y ~ region", "--na", "")...)
	assert.Contains(t, out.stdout, "regionNA")
	assert.NotContains(t, out.stdout+out.stderr, "dropped")
}

func TestEncodingFlag(t *testing.T) {
	const file = "\xe2\xe5\xf1;g\n1;\xe4\xe0\n2;\xe4\xe0\n4;\xed\xe5\xf2\n3,5;\xed\xe5\xf2\n1;\xe4\xe0\n5;\xed\xe5\xf2\n"
	out := callWith(t, strings.NewReader(file), "fit", "-", "--formula", "вес ~ g", "--encoding", "cp1251", "--precision", "0.1")
	assert.Contains(t, out.stdout, "gнет", out.stderr)
	assert.NotContains(t, out.stderr, "encoding")
}
