package vec

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

// TestDesign holds the careful sum to the textbook's, and it uses no copy of the indicators.
func TestDesignOfFactors(t *testing.T) {
	onEachPath(t, func(t *testing.T) {
		rng, paid := testkit.Rand(1), 0
		for round := range size(60, 15) {
			n, levels := 1+rng.IntN(700), []int{17 + rng.IntN(3)}
			if round == 0 {
				n, levels = 640, []int{65} // with no padding, the spare zeros are the only ones
			}
			for range round % 9 {
				levels = append(levels, 2+rng.IntN(1+rng.IntN(20)))
			}
			columns := factors(n, levels...)
			if round%2 == 1 {
				columns = slices.Insert(columns, rng.IntN(len(columns)), random(n, 1))
			}
			p, y := len(columns), make([]float64, n)
			for i := range y {
				y[i] = float64(rng.IntN(2))
			}
			d := NewDesign(links[round%3], p, func(j int) []float64 { return columns[j] }, y, random(n, 2), nil)
			if d.indicators.pays() {
				paid++
			}
			s := d.newScratch()
			for seed := range uint64(2) { // the scratch memory is used again
				at := &Point{Shift: 0.2, Size: 3, Beta: random(p, seed)}
				want, got := &Point{Beta: make([]float64, p)}, &Point{Beta: make([]float64, p)}
				near(t, fmt.Sprint(n, " rows, levels ", levels), flat(d.sumCarefully(want, at, s), want), flat(d.sumVector(got, at, s), got), 1e-10)
			}
		}
		require.Greater(t, paid, 10)
	})
}

func TestPatternsSaveWork(t *testing.T) {
	const n = 1000
	columns := factors(n, 4, 5, 10, 5, 5, 4, 3, 4, 3, 3, 4, 2, 2, 2)
	d := NewDesign(Logistic, len(columns), func(j int) []float64 { return columns[j] }, make([]float64, n), nil, nil)
	ones := d.indicators.transposed.ones()
	direct := len(newSparse(ones, n).steps) + len(newSparse(transpose(ones, n), len(ones)).steps)
	require.Less(t, d.indicators.patterns().work(), direct/stepWords)
}
