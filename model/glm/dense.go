package glm

import "github.com/umcmc/umcmc/internal/numeric/vec"

// dense is a matrix stored along its longer side, so that its products are few long kernels.
type dense struct {
	lines    [][]float64
	byColumn bool
}

// newDense takes over the columns of a matrix.
func newDense(rows int, columns [][]float64) dense {
	if rows >= len(columns) {
		return dense{columns, true}
	}
	lines := make([][]float64, rows)
	for i := range lines {
		lines[i] = make([]float64, len(columns))
		for j, c := range columns {
			lines[i][j] = c[i]
		}
	}
	return dense{lines, false}
}

// addMul adds a A x to dst.
func (d dense) addMul(dst []float64, a float64, x []float64) {
	for k, line := range d.lines {
		if d.byColumn {
			vec.AddScaled(dst, dst, a*x[k], line)
		} else {
			dst[k] += a * vec.Dot(line, x)
		}
	}
}

// transpose shares the storage of d.
func (d dense) transpose() dense { return dense{d.lines, !d.byColumn} }

// newColumns returns p columns of n zeros.
func newColumns(n, p int) [][]float64 {
	columns := make([][]float64, p)
	for j := range columns {
		columns[j] = make([]float64, n)
	}
	return columns
}

// blockRows is how many rows are worked on at once, so that they stay in cache.
const blockRows = 256

// eachBlock visits the working columns a block of rows at a time. The block has
// spare columns at its end, and visit may write to all of it.
func (b *builder) eachBlock(spare int, visit func(block [][]float64, start int)) {
	p := len(b.d.Names)
	block := newColumns(min(blockRows, b.d.Rows), p+spare)
	for start := 0; start < b.d.Rows; start += blockRows {
		for j := range block {
			block[j] = block[j][:min(blockRows, b.d.Rows-start)]
			if j < p {
				b.read(block[j], j, start)
			}
		}
		visit(block, start)
	}
}
