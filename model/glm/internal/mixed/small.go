package mixed

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// The vectors of one level are too short to pay for a call of package vec.

// row returns the i-th run of width elements.
func row(x []float64, i, width int) []float64 { return x[i*width:][:width] }

func dot(x, y []float64) (sum float64) {
	y = y[:len(x)]
	for i, v := range x {
		sum += v * y[i]
	}
	return sum
}

// add adds a x to dst.
func add(dst []float64, a float64, x []float64) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += a * x[i]
	}
}

// multiply sets dst to the product of a matrix, stored by rows, and x.
func multiply(dst, matrix, x []float64) {
	for i := range dst {
		dst[i] = dot(row(matrix, i, len(x)), x)
	}
}

func zeros(n int) []float64 { return make([]float64, n) }

func zeroRows(rows, n int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = zeros(n)
	}
	return m
}

// cholesky returns the rows of the lower factor of a matrix, of which it reads the
// lower triangle. Unlike a library's it cannot fail: where less than floor[i] is left of a
// diagonal element, it takes that and ignores the element's ties to later ones.
func cholesky(matrix [][]float64, floor []float64) [][]float64 {
	n := len(matrix)
	l := zeroRows(n, n)
	for j := range n {
		pivot := matrix[j][j] - vec.Dot(l[j][:j], l[j])
		if !(pivot > floor[j]) {
			l[j][j] = math.Sqrt(floor[j])
			continue
		}
		l[j][j] = math.Sqrt(pivot)
		for i := j + 1; i < n; i++ {
			l[i][j] = (matrix[i][j] - vec.Dot(l[i][:j], l[j])) / l[j][j]
		}
	}
	return l
}

// invertLower returns the rows of the inverse of a lower triangular matrix.
func invertLower(l [][]float64) [][]float64 {
	inverse := zeroRows(len(l), len(l))
	for i, line := range inverse {
		line[i] = 1 / l[i][i]
		for k := range i {
			vec.AddScaled(line[:k+1], line, -l[i][k]/l[i][i], inverse[k])
		}
	}
	return inverse
}
