package grid

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
)

func TestValuesLieInTheirBins(t *testing.T) {
	rng := testkit.Rand(1)
	for range 10000 {
		z := rng.NormFloat64() * math.Pow(10, -6+200*math.Pow(rng.Float64(), 4))
		bin := Bin(z)
		require.True(t, Edge(bin) <= z && z <= Edge(bin+1), "%v in bin %d", z, bin)
		require.LessOrEqual(t, Edge(bin+1)-Edge(bin), (1+math.Abs(z))/32)
	}
	assert.Equal(t, []int{0, -1, Bins - 1, -Bins}, []int{Bin(0), Bin(-1e-30), Bin(math.MaxFloat64), Bin(-math.MaxFloat64)})
}

func TestGridErrorOnANormal(t *testing.T) {
	var c Counts
	for bin := -100; bin < 100; bin++ {
		c.Add(bin, int64(1e12*(distuv.UnitNormal.CDF(Edge(bin+1))-distuv.UnitNormal.CDF(Edge(bin)))))
	}
	for _, p := range []float64{0.01, 0.05, 0.3, 0.5, 0.95} {
		z := distuv.UnitNormal.Quantile(p)
		assert.InDelta(t, z, c.Quantile(p), 0.002)
		assert.InDelta(t, p, c.CDF(z), 2e-4)
	}
}

func TestQuantilesIncreaseUnderNegativeWeights(t *testing.T) {
	rng := testkit.Rand(2)
	for range 100 {
		var c Counts
		for range 200 {
			c.Add(rng.IntN(600)-300, int64(rng.IntN(7)-1))
		}
		for p := 0.01; p < 0.99; p += 0.01 {
			require.LessOrEqual(t, c.Quantile(p), c.Quantile(p+0.01))
		}
	}
}

func TestLocateIgnoresAFarValue(t *testing.T) {
	center, spread := Locate([]float64{1, 2, 3, 4, 5, 6, 7, 1e9})
	assert.Equal(t, []float64{5, 4}, []float64{center, spread})
}
