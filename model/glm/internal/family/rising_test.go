package family

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mathext"
)

func TestRising(t *testing.T) {
	var counts []float64
	for y := range 200 {
		counts = append(counts, float64(y), float64(y%20))
	}
	r := newRising(counts, slices.Repeat([]float64{1}, len(counts)))
	for _, size := range []float64{1e-9, 0.3, 5, 1e3, 1e9, 1e18} {
		var want, wantSlope float64
		for _, y := range counts {
			for j := range int(y) {
				want += math.Log(size + float64(j))
				wantSlope += 1 / (size + float64(j))
			}
		}
		sum, slope := r.Sum(size)
		require.InEpsilon(t, want, sum, 1e-12)
		require.InEpsilon(t, wantSlope, slope, 1e-12)
	}
	huge := newRising([]float64{1e12}, []float64{1})
	_, slope := huge.Sum(2)
	require.InEpsilon(t, mathext.Digamma(1e12+2)-mathext.Digamma(2), slope, 1e-9)
}
