package vec

import (
	"math"
	"slices"
	"unsafe"
)

// sparse is a matrix of zeros and ones, as a list of steps: a row, and four columns with a
// one in it. Steps that fall short point past the last column, where a vector must hold a zero.
type sparse struct {
	steps         []uint32
	rows, columns int
}

const stepWords = 5

// newSparse takes the columns of the ones in each row.
func newSparse(ones [][]int32, columns int) sparse {
	m, zero := sparse{rows: len(ones), columns: columns}, uint32(columns)
	left := make([]int32, len(ones))
	for i := range left {
		left[i] = int32(i)
	}
	// The rows take turns, or each addition would wait for the last through memory.
	for done := 0; len(left) > 0; done += 4 {
		left = slices.DeleteFunc(left, func(row int32) bool { return len(ones[row]) <= done })
		for _, row := range left {
			step := [stepWords]uint32{uint32(row), zero, zero, zero, zero}
			for k, j := range ones[row][done:min(done+4, len(ones[row]))] {
				step[1+k] = uint32(j)
			}
			m.steps = append(m.steps, step[:]...)
		}
	}
	return m
}

func transpose(ones [][]int32, columns int) [][]int32 {
	counts, total := make([]int, columns), 0
	for _, row := range ones {
		for _, j := range row {
			counts[j]++
		}
		total += len(row)
	}
	out, all := make([][]int32, columns), make([]int32, total)
	for j, count := range counts {
		out[j], all = all[:0:count], all[count:]
	}
	for i, row := range ones {
		for _, j := range row {
			out[j] = append(out[j], int32(i))
		}
	}
	return out
}

// addMul adds M x to dst. The lengths are checked once, since a check of each index would double the work.
func (m *sparse) addMul(dst, x []float64) {
	to, from := unsafe.Pointer(first(dst, m.rows)), unsafe.Pointer(first(x, m.columns+1))
	at := func(p unsafe.Pointer, i uint32) *float64 { return (*float64)(unsafe.Add(p, 8*uintptr(i))) }
	steps := unsafe.Pointer(unsafe.SliceData(m.steps))
	for offset, end := 0, 4*len(m.steps); offset < end; offset += 4 * stepWords {
		w := (*[stepWords]uint32)(unsafe.Add(steps, offset))
		*at(to, w[0]) += *at(from, w[1]) + *at(from, w[2]) + *at(from, w[3]) + *at(from, w[4])
	}
}

// patterns is a matrix of zeros and ones as a product of two sparser ones. Its
// columns are cut into runs, within which the rows show only a few patterns. So
// each pattern's sum is taken once, and a row adds one of them for each run.
type patterns struct {
	ofColumns, toRows sparse // the two factors
	ofRows, toColumns sparse // their transposes
}

// run is some adjacent columns. Its patterns form a tree, in which the root has no
// ones and every other is its parent with one more column.
type run struct {
	tree    []node
	pattern []int32 // of each row
}

type node struct{ parent, column int32 }

// cutRuns makes each run as long as it can be with at most limit patterns.
func cutRuns(columns [][]int32, n, limit int) (runs []run, patterns int) {
	for k := 0; k < len(columns); {
		r := run{make([]node, 1, 2*limit), make([]int32, n)}
		for start := k; k < len(columns); k++ {
			tree, child := r.tree, make([]int32, len(r.tree))
			for _, i := range columns[k] {
				if c := r.pattern[i]; child[c] == 0 {
					child[c], tree = int32(len(tree)), append(tree, node{c, int32(k)})
				}
			}
			if k > start && len(tree) > limit {
				break
			}
			for _, i := range columns[k] {
				r.pattern[i] = child[r.pattern[i]]
			}
			r.tree = tree
		}
		runs, patterns = append(runs, r), patterns+len(r.tree)
	}
	return runs, patterns
}

// cheapestRuns weighs the steps that long runs save on rows against those that they add on patterns.
func cheapestRuns(columns [][]int32, n int) (best []run) {
	const mostPatterns = 1024 // so that a few runs' sums stay in the first-level cache
	least := math.MaxInt
	for limit := 16; limit <= max(16, min(n/3, mostPatterns)); limit += limit / 2 {
		runs, patterns := cutRuns(columns, n, limit)
		if steps := n*(roundUp(len(runs), 4)+len(runs))/4 + 2*patterns; steps < least {
			best, least = runs, steps
		}
	}
	return best
}

// newPatterns takes the rows of the ones in each column. A vector of residuals has its zero at rowsZero.
func newPatterns(columns [][]int32, n, rowsZero int) *patterns {
	var members, rows [][]int32 // of each pattern
	ofRow := make([][]int32, n)
	for _, r := range cheapestRuns(columns, n) {
		for i := range ofRow {
			ofRow[i] = r.pattern[i : i+1]
		}
		for c, its := range transpose(ofRow, len(r.tree)) {
			var ones []int32
			for ; c > 0 && len(its) > 0; c = int(r.tree[c].parent) {
				ones = append(ones, r.tree[c].column)
			}
			if ones != nil {
				members, rows = append(members, ones), append(rows, its)
			}
		}
	}
	return &patterns{
		ofColumns: newSparse(members, len(columns)), toRows: newSparse(transpose(rows, n), len(rows)),
		ofRows: newSparse(rows, rowsZero), toColumns: newSparse(transpose(members, len(columns)), len(rows)),
	}
}

// work counts the steps of a product and of one with the transpose.
func (p *patterns) work() int {
	return (len(p.ofColumns.steps) + len(p.toRows.steps) + len(p.ofRows.steps) + len(p.toColumns.steps)) / stepWords
}

// through adds second (first x) to dst, by way of s.patterns.
func (s *scratch) through(dst []float64, second, first *sparse, x []float64) {
	if s.patterns == nil {
		s.patterns = make([]float64, first.rows+1)
	}
	clear(s.patterns)
	first.addMul(s.patterns, x)
	second.addMul(dst, s.patterns)
}
