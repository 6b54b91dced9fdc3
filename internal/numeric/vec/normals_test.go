package vec

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
)

func TestNormalsDistribution(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		draws := 100_000_000
		if testing.Short() || active == portable { // the portable path is the standard library's
			draws = 1_000_000
		}
		const perUnit, middle = 8, 9 * 8
		var counts [2 * middle]float64
		rng, x := testkit.Rand(1), make([]float64, 100)
		for range draws / len(x) {
			Normals(x, rng)
			for _, v := range x {
				counts[int(v*perUnit+middle)]++
			}
		}
		n, chi2, bins, tail := float64(draws), 0.0, 0.0, [2]float64{}
		for i := range middle {
			lo, hi := float64(i-middle)/perUnit, float64(i+1-middle)/perUnit
			p := distuv.UnitNormal.CDF(hi)
			for side, count := range []float64{counts[i], counts[2*middle-1-i]} {
				tail[side] += count
				if i%4 == 3 && n*p > 1 {
					testkit.Within(t, fmt.Sprint("tail ", side, " beyond ", -hi), n*p, tail[side], math.Sqrt(n*p*(1-p)))
				}
				if want := n * (p - distuv.UnitNormal.CDF(lo)); want > 20 {
					chi2 += (count - want) * (count - want) / want
					bins++
				}
			}
		}
		testkit.Within(t, "chi-square", bins, chi2, math.Sqrt(2*bins))
	})
}

// Over two successive calls, every pair of positions must be uncorrelated in
// value and in square, and every position must have mean 0 and variance 1.
func TestNormalsIndependence(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		const d = 2 * 21
		calls := 100_000
		if testing.Short() || active == portable {
			calls = 2_000
		}
		rng := testkit.Rand(2)
		x := make([]float64, 2*d+1)
		sums := make([][]float64, len(x))
		for i := range sums {
			sums[i] = make([]float64, i)
		}
		for range calls {
			Normals(x[:d/2], rng)
			Normals(x[d/2:d], rng)
			for i, v := range x[:d] {
				x[d+i] = (v*v - 1) / math.Sqrt2
			}
			x[2*d] = 1
			for i, row := range sums {
				AddScaled(row, row, x[i], x)
			}
		}
		var chi2, pairs float64
		for i, row := range sums {
			for j, s := range row {
				if i != j+d { // a draw and its own square are dependent
					chi2 += s * s / float64(calls)
					pairs++
				}
			}
		}
		testkit.Within(t, "chi-square of correlations", pairs, chi2, math.Sqrt(2*pairs))
	})
}

func TestNormalsAreBoxMuller(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for n := 16; n < 200; n++ {
			got, want := fenced(t, make([]float64, n), n%8), make([]float64, n+16)
			Normals(got, testkit.Rand(uint64(n)))
			rng := testkit.Rand(uint64(n))
			if active == portable {
				for i := range want {
					want[i] = rng.NormFloat64()
				}
				require.Equal(t, want[:n], got)
				continue
			}
			start, key := rng.Uint64(), rng.Uint64()
			word := func(i int) uint64 {
				z := start + uint64(i)*0x9e3779b97f4a7c15
				z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
				z = (z ^ z>>27 + key) * 0x94d049bb133111eb
				return z ^ z>>31
			}
			lanes := map[path]int{neon: 2, avx2: 4, avx512: 8}[active]
			for i := range n {
				if i/lanes%2 == 0 {
					angular := word(i + lanes)
					r := math.Sqrt(-2*math.Log((float64(word(i)>>12)+0.5)/(1<<52))) * (1 - 2*float64(angular&1))
					sin, cos := math.Sincos((float64(angular>>12)/(1<<52) - 0.5) * math.Pi)
					want[i], want[i+lanes] = r*cos, r*sin
				}
			}
			near(t, "draws", want[:n], got, 1e-13)
		}
	})
}
