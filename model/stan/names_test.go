package stan

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestStanNames(t *testing.T) {
	assert.Equal(t,
		[]string{"a", "x2[10]", "b[2,3]", "z.real", "z[1].imag", "t.1", "t.2[3]", "u[1].2[3,4]"},
		stanNames("a,x2.10,b.2.3,z.real,z.1.imag,t:1,t:2.3,u.1:2.3.4"))
	assert.Empty(t, stanNames(""))
}
