package estimator

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/grid"
)

// skipped is the part of a signed measure where a component was not finite.
type skipped struct {
	// Weight is signed, and so may be 0 though Atoms is not.
	Weight int64 `json:"weight"`
	Atoms  int64 `json:"atoms"`
}

func (s *skipped) add(t skipped) { s.Weight, s.Atoms = s.Weight+t.Weight, s.Atoms+t.Atoms }

// skip leaves an atom out of the marginal.
func (m *marginal) skip(weight int) {
	m.Skipped.add(skipped{int64(weight), 1})
	if m.Min > m.Max {
		m.Min, m.Max = math.MaxFloat64, -math.MaxFloat64 // still empty, but JSON can hold it
	}
}

// addSkipped notes what replica i left out. It keeps nothing while nothing is.
func (col *column) addSkipped(i int, s skipped) {
	if s.Atoms > 0 {
		col.skipped.add(s)
		col.lost = append(col.lost, make([]float64, i+1-len(col.lost))...)
		col.lost[i] = float64(s.Weight)
	}
}

// whereFinite returns column c for the target restricted to where that component is
// finite, and the share of the target that this leaves out. Each moment is then a ratio,
// so a replica's value is its linearization, whose spread gives the standard error.
func (col column) whereFinite(d Design, c int) (column, float64) {
	n, length := len(col.first), float64(d.M-d.K+1)
	kept := make([]float64, n)
	for i, weight := range col.lost {
		kept[i] = -weight / length
	}
	floats.AddConst(1, kept)
	share := floats.Sum(kept) / float64(n)
	if col.counts.Total() <= 0 {
		none := column{estimates: make([]float64, n), first: make([]float64, n), second: make([]float64, n)}
		for range n {
			none.counts.Add(grid.Counts{Weights: []int64{1}})
		}
		return none, 1
	}
	linearize := func(sums []float64) []float64 {
		ratio := floats.Sum(sums) / floats.Sum(kept)
		values := floats.AddScaledTo(make([]float64, n), sums, -ratio, kept)
		floats.Scale(1/share, values)
		floats.AddConst(ratio, values)
		return values
	}
	col.first, col.second = linearize(col.first), linearize(col.second)
	col.estimates = floats.ScaleTo(make([]float64, n), d.unit(c), col.first)
	floats.AddConst(d.Center[c], col.estimates)
	// An atom was seen, so the share is positive, whatever the signs of the weights.
	return col, max(1-share, 1/(float64(n)*length))
}
