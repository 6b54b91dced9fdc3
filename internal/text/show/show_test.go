package show

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestMeasured(t *testing.T) {
	for _, c := range []struct {
		v, se float64
		want  string
	}{
		{-53.03237, 0.035, "-53.03"},
		{-53.03237, 0.012, "-53.032"},
		{0.005959932, 5.4e-6, "0.005960"},
		{-61285.22, 99, "-61290"},
		{-0.0001, 0.05, "0.00"},
		{1.23456e-12, 4e-15, "1.235e-12"},
		{1.23456e12, 4e9, "1.235e+12"},
		{0.99999981123, 4e-9, "0.999999811"},
		{2.5, 0, "2.5"},
	} {
		assert.Equal(t, c.want, Measured(c.v, c.se))
	}
}

func TestNameQuotesControlCharacters(t *testing.T) {
	assert.Equal(t, "größe (kg)", Name("größe (kg)"))
	assert.Equal(t, `"a\x1b[2J"`, Name("a\x1b[2J"))
}

func TestPercent(t *testing.T) {
	for share, want := range map[float64]string{
		-0.01: "0%", 0: "0%", 1.234e-7: "0.000012%", 0.0083: "0.83%", 0.0996: "10%", 0.511: "51%", 0.996: "over 99%", 1: "100%", 2.3: "100%",
	} {
		assert.Equal(t, want, Percent(share))
	}
}
