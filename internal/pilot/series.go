package pilot

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// LongRun returns the variance of the values of count chains, laid end to end, and their
// autocorrelation time: the variance of their mean over that of as many independent draws.
// It sums autocovariances by Geyer's initial monotone sequence. They are taken about the
// grand mean, which it subtracts from values, so chains that disagree give a time as long
// as themselves.
func LongRun(values []float64, count int) (variance, time float64) {
	if !slices.ContainsFunc(values, func(v float64) bool { return v != values[0] }) {
		return 0, 1
	}
	floats.AddConst(-floats.Sum(values)/float64(len(values)), values)
	n := len(values) / count
	covariance := func(lag int) (sum float64) {
		for chain := range slices.Chunk(values, n) {
			sum += vec.Dot(chain[:n-lag], chain[lag:])
		}
		return sum
	}
	squares := covariance(0)
	time, last := -1.0, 2.0
	for lag := 0; lag+1 < n; lag += 2 {
		if last = min(last, (covariance(lag)+covariance(lag+1))/squares); !(last > 0) {
			break
		}
		time += 2 * last
	}
	return squares / float64(len(values)), math.Max(time, 0.5)
}

// Rows is vectors of one length, such as draws.
type Rows [][]float64

// Mean returns the mean of the rows.
func (r Rows) Mean() []float64 {
	mean := make([]float64, len(r[0]))
	for _, row := range r {
		vec.AddScaled(mean, mean, 1/float64(len(r)), row)
	}
	return mean
}

// Center subtracts their mean from the rows, and returns it.
func (r Rows) Center() (mean []float64) {
	mean = r.Mean()
	for _, row := range r {
		vec.AddScaled(row, row, -1, mean)
	}
	return mean
}

// Centered returns a copy of the rows less their mean.
func (r Rows) Centered() Rows {
	mean := r.Mean()
	return r.Map(len(mean), func(dst, row []float64) { vec.AddScaled(dst, row, -1, mean) })
}

// Map returns the rows of so many entries that f writes.
func (r Rows) Map(width int, f func(dst, row []float64)) Rows {
	out, memory := make(Rows, len(r)), make([]float64, len(r)*width)
	for i, row := range r {
		out[i] = memory[i*width : (i+1)*width : (i+1)*width]
		f(out[i], row)
	}
	return out
}

// Columns returns the transpose.
func (r Rows) Columns() Rows {
	const block = 16 // rows that stay in the cache together
	out := make(Rows, len(r[0])).Map(len(r), func(_, _ []float64) {})
	for from := 0; from < len(r); from += block {
		rows := r[from:min(from+block, len(r))]
		for j, column := range out {
			for i, row := range rows {
				column[from+i] = row[j]
			}
		}
	}
	return out
}

// Squares returns the mean square of each entry.
func (r Rows) Squares() []float64 {
	sum, squares := make([]float64, len(r[0])), make([]float64, len(r[0]))
	for _, row := range r {
		vec.Mul(squares, row, row)
		vec.AddScaled(sum, sum, 1/float64(len(r)), squares)
	}
	return sum
}

// Dots returns the product of each row with v.
func (r Rows) Dots(v []float64) []float64 {
	dots := make([]float64, len(r))
	for i, row := range r {
		dots[i] = vec.Dot(row, v)
	}
	return dots
}

// Combine returns the sum of the rows with the given weights.
func (r Rows) Combine(weights []float64) []float64 {
	sum := make([]float64, len(r[0]))
	for i, row := range r {
		vec.AddScaled(sum, sum, weights[i], row)
	}
	return sum
}
