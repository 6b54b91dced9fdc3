package tails

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestNormalTailHasNoSeam(t *testing.T) {
	inner, dInner := LogNormalCDF(-FarNormalTail)
	outer, dOuter := LogNormalCDF(math.Nextafter(-FarNormalTail, math.Inf(-1)))
	require.InEpsilon(t, inner, outer, 1e-14)
	require.InEpsilon(t, dInner, dOuter, 1e-12)
}

func TestMillsRatio(t *testing.T) {
	for z := 0.0; z <= FarNormalTail; z += 0.0137 {
		_, inverse := LogNormalCDF(-z)
		require.InEpsilon(t, 1/inverse, MillsRatio().At(z), 2e-12, z)
	}
}
