package mixed

import (
	"cmp"
	"slices"
)

// sparse is a matrix stored by rows. They are in order of length, so that the processor
// foresees where each ends.
type sparse struct {
	rows    []sparseRow
	columns []int32
	values  []float64 // nil if all are 1
}

type sparseRow struct{ index, length int32 }

type entry struct {
	row, column int32
	value       float64
}

func newSparse(rows int, entries []entry) sparse {
	s := sparse{make([]sparseRow, rows), make([]int32, len(entries)), zeros(len(entries))}
	for i := range s.rows {
		s.rows[i].index = int32(i)
	}
	for _, e := range entries {
		s.rows[e.row].length++
	}
	slices.SortStableFunc(s.rows, func(a, b sparseRow) int { return cmp.Compare(a.length, b.length) })
	s.rows = slices.DeleteFunc(s.rows, func(r sparseRow) bool { return r.length == 0 })
	next, total := make([]int, rows), 0
	for _, r := range s.rows {
		next[r.index] = total
		total += int(r.length)
	}
	for _, e := range entries {
		s.columns[next[e.row]], s.values[next[e.row]] = e.column, e.value
		next[e.row]++
	}
	if !slices.ContainsFunc(s.values, func(v float64) bool { return v != 1 }) {
		s.values = nil
	}
	return s
}

// addMul adds S x to dst.
func (s *sparse) addMul(dst, x []float64) {
	columns, values := s.columns, s.values
	for _, r := range s.rows {
		if s.values == nil {
			dst[r.index] += gather(x, columns[:r.length])
		} else {
			dst[r.index] += gatherDot(x, columns[:r.length], values)
			values = values[r.length:]
		}
		columns = columns[r.length:]
	}
}

func gather(x []float64, at []int32) float64 {
	var a, b, c, d float64
	for ; len(at) >= 4; at = at[4:] {
		a, b, c, d = a+x[at[0]], b+x[at[1]], c+x[at[2]], d+x[at[3]]
	}
	for _, j := range at {
		a += x[j]
	}
	return (a + b) + (c + d)
}

func gatherDot(x []float64, at []int32, values []float64) float64 {
	var a, b, c, d float64
	values = values[:len(at)]
	i := 0
	for ; i+3 < len(at); i += 4 {
		a, b = a+values[i]*x[at[i]], b+values[i+1]*x[at[i+1]]
		c, d = c+values[i+2]*x[at[i+2]], d+values[i+3]*x[at[i+3]]
	}
	for ; i < len(at); i++ {
		a += values[i] * x[at[i]]
	}
	return (a + b) + (c + d)
}
