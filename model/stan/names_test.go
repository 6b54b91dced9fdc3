package stan

import (
	"encoding/json"
	"testing"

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
