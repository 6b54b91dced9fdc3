package vec

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func bitsOf(x []float64) (bits []uint64) {
	for _, v := range x {
		bits = append(bits, math.Float64bits(v))
	}
	return bits
}

func TestSumPairHasTheBitsOfSum(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for c, n := range []int{3, 15, 16, 17, 32, 33, 64, 65, 100, 208, 500} {
			for _, link := range links {
				p, y := minPairColumns-1+5*c+int(link), random(n, 1)
				for i, v := range y {
					y[i] = min(math.Floor(math.Abs(2*v)), float64(1+9*link))
				}
				d := NewDesign(link, p, func(j int) []float64 { return random(n, uint64(j)) }, y, random(n, 2), nil)
				require.Equal(t, p >= minPairColumns, d.Pairs())

				// The last two scales send one of the points to the portable code.
				for _, scales := range [][2]float64{{0.1, 0.2}, {0.1, math.Inf(1)}, {math.NaN(), 0.1}} {
					var at, got [2]*Point
					for i, scale := range scales {
						at[i] = &Point{Shift: 0.3 - float64(i), Size: 1.5 + float64(i), Beta: fenced(t, random(p, uint64(3+i)), c%8)}
						for j := range p {
							at[i].Beta[j] *= scale
						}
						got[i] = &Point{Shift: 9, Size: 9, Beta: fenced(t, random(p, 5), c%7)}
					}
					values, sums := d.SumPair([2]*Point{}, at), d.SumPair(got, at)
					for i := range at {
						want := &Point{Beta: make([]float64, p)}
						sum := d.Sum(want, at[i])
						require.Equal(t, bitsOf(flat(sum, want)), bitsOf(flat(sums[i], got[i])), "link %d, %d rows", link, n)
						require.Equal(t, math.Float64bits(sum), math.Float64bits(values[i]))
					}
					if active != portable && d.Pairs() && scales[0]+scales[1] < 1 {
						require.Equal(t, sums, d.sumPairVector(got, at), "fell back to single sums")
					}
				}
			}
		}
	})
}
