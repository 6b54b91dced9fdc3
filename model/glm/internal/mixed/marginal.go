package mixed

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// marginal standardizes the parameters after the coefficients, with all else integrated
// out. It correlates their coordinates, and then warps each.
type marginal struct {
	factor [][]float64 // of the correlation matrix, by rows
	logDet float64     // of the factor
	warps  []warp
}

func newMarginal(top *peak) *marginal {
	n := len(top.x)
	m, correlation := &marginal{}, zeroRows(n, n)
	for k, line := range top.covariance {
		m.warps = append(m.warps, top.warp(k))
		for j, v := range line {
			correlation[k][j] = v / math.Sqrt(line[k]*top.covariance[j][j])
		}
	}
	m.factor = cholesky(correlation, slices.Repeat([]float64{1e-8}, n))
	for k, line := range m.factor {
		m.logDet += math.Log(line[k])
	}
	return m
}

// forward sets x, and returns the log Jacobian.
func (m *marginal) forward(w *work, x, u []float64) (logDet float64) {
	for k, line := range m.factor {
		x[k], w.slope[k], w.curve[k] = m.warps[k].at(dot(line[:k+1], u))
		logDet += math.Log(w.slope[k])
	}
	return logDet + m.logDet
}

// backward follows forward, and turns the derivatives for x into those for u.
func (m *marginal) backward(w *work, grad []float64) {
	for k, line := range m.factor {
		slope := grad[k]*w.slope[k] + w.curve[k]
		grad[k] = 0
		add(grad[:k+1], slope, line)
	}
}

func (m *marginal) inverse(u, x []float64) {
	for k, line := range m.factor {
		u[k] = (m.warps[k].inverse(x[k]) - vec.Dot(line[:k], u)) / line[k]
	}
}
