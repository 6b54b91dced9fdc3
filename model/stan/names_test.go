package stan

import (
	"encoding/json"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStanNames(t *testing.T) {
	assert.Equal(t,
		[]string{"a", "x2[10]", "b[2,3]", "z.real", "z[1].imag", "t.1", "t.2[3]", "u[1].2[3,4]"},
		stanNames("a,x2.10,b.2.3,z.real,z.1.imag,t:1,t:2.3,u.1:2.3.4"))
	assert.Empty(t, stanNames(""))
}

func TestElementsOfInitialValues(t *testing.T) {
	var file map[string]any
	require.NoError(t, json.Unmarshal([]byte(`{"b": [[1, 2, 3], [4, 5, 6]], "z": [[7, 8]], "u": [{"1": 9, "2": [10, 11]}]}`), &file))
	for name, want := range map[string]float64{"b[2,1]": 4, "b[1,3]": 3, "z[1].real": 7, "z[1].imag": 8, "u[1].1": 9, "u[1].2[2]": 11} {
		got, ok := element(file, path(name))
		assert.True(t, ok, name)
		assert.InDelta(t, want, got, 0, name)
	}
}

func TestSlices(t *testing.T) {
	names := stanNames("M.1.1,M.2.1,M.1.2,M.2.2,Mx,v.1,v.2,v.3,u.1:2.1,u.2:1,u.2:2.1,z.real")
	for pattern, want := range map[string]string{
		"M": "M[1,1] M[2,1] M[1,2] M[2,2]", "M[1,]": "M[1,1] M[1,2]", "M[2]": "M[2,1] M[2,2]", "M[,2]": "M[1,2] M[2,2]",
		"M[:,1]": "M[1,1] M[2,1]", "v[2:3]": "v[2] v[3]", "v[:2]": "v[1] v[2]", "v[3:]": "v[3]",
		"u[].2": "u[1].2[1] u[2].2[1]", "u[2].1": "u[2].1", "z.real": "z.real",
		"v[2:4]": "", "v[3:2]": "", "v[0:1]": "", "v[a]": "", "v[1": "", "v[1,1]": "", "Mx[1]": "", "z[1]": "", "[1]": "", "v.": "",
	} {
		var got []string
		for _, i := range matches(names, pattern) {
			got = append(got, names[i])
		}
		assert.Equal(t, want, strings.Join(got, " "), pattern)
	}
}

func TestALongMessageKeepsItsEnds(t *testing.T) {
	got := cause("log_density() failed with exception: Exception: y is " + strings.Repeat("é", 5000) + " (in 'm.stan', line 3)\n")
	assert.Regexp(t, `^Exception: y is é+ … é+ \(in 'm.stan', line 3\)$`, got)
	assert.True(t, utf8.ValidString(got) && len(got) < 1100)
}
