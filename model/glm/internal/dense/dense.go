// Package dense holds the columns of a regression, and their products and moments.
package dense

import "github.com/umcmc/umcmc/internal/numeric/vec"

// Matrix is stored along its longer side, so that its products are few long kernels.
type Matrix struct {
	lines    [][]float64
	byColumn bool
}

// New takes over the columns of a matrix.
func New(rows int, columns [][]float64) Matrix {
	if rows >= len(columns) {
		return ByColumns(columns)
	}
	lines := make([][]float64, rows)
	for i := range lines {
		lines[i] = make([]float64, len(columns))
		for j, c := range columns {
			lines[i][j] = c[i]
		}
	}
	return Matrix{lines, false}
}

// ByColumns is New without a copy, whatever the shape.
func ByColumns(columns [][]float64) Matrix { return Matrix{columns, true} }

// AddMul adds a A x to dst.
func (d Matrix) AddMul(dst []float64, a float64, x []float64) {
	for k, line := range d.lines {
		if d.byColumn {
			vec.AddScaled(dst, dst, a*x[k], line)
		} else {
			dst[k] += a * vec.Dot(line, x)
		}
	}
}

// T returns the transpose, which shares the storage of d.
func (d Matrix) T() Matrix { return Matrix{d.lines, !d.byColumn} }

// Zeros returns p columns of n zeros.
func Zeros(n, p int) [][]float64 {
	columns := make([][]float64, p)
	for j := range columns {
		columns[j] = make([]float64, n)
	}
	return columns
}
