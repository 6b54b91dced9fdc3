package vec

import (
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSumPairHasTheBitsOfSum(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		for _, shape := range [][2]int{{200, 15}, {3, 700}, {16, 128}, {17, 130}, {32, 65}, {33, 70}, {104, 21}, {105, 22}, {208, 60}, {500, 16}} {
			for _, link := range links {
				n, p := shape[0], shape[1]
				y := random(n, 1)
				for i, v := range y {
					y[i] = min(math.Floor(math.Abs(2*v)), float64(1+9*link))
				}
				d := NewDesign(link, p, func(j int) []float64 { return random(n, uint64(j)) }, y, random(n, 2), nil)
				require.Equal(t, p >= 16, d.Pairs())

				// The last two scales send one of the points to the careful sum.
				for _, scales := range [][2]float64{{0.1, 0.2}, {0.1, 1e307}, {math.Inf(1), 0.1}} {
					var at [2]*Point
					for i, scale := range scales {
						at[i] = &Point{Shift: 0.3 - float64(i), Size: 1.5 + float64(i), Beta: fenced(t, random(p, uint64(3+i)), n%8)}
						for j := range p {
							at[i].Beta[j] *= scale
						}
					}
					want := fmt.Sprint(d.Sum(nil, at[0]), d.Sum(nil, at[1]))
					require.Equal(t, want, fmt.Sprint(d.SumPair(at[0], at[1])), "link %d, shape %v", link, shape)
					if active != portable && scales[0]+scales[1] < 1 {
						require.Equal(t, want, fmt.Sprint(d.sumPairVector(at[0], at[1])), "fell back to single sums")
					}
				}
			}
		}
	})
}
