package mixed

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// marginal standardizes the parameters after the coefficients, with all else integrated
// out. It correlates their coordinates, warps each, and then takes the ridges from the last.
type marginal struct {
	factor [][]float64 // of the correlation matrix, by rows
	logDet float64     // of the factor
	warps  []warp
	ridges []*ridge
}

// newMarginal takes the peak where the leads of the ridges are held.
func newMarginal(top *peak, ridges []*ridge) *marginal {
	n := len(top.x)
	m, correlation := &marginal{ridges: ridges}, zeroRows(n, n)
	for k, line := range top.covariance {
		m.warps = append(m.warps, top.warp(k))
		for j, v := range line {
			correlation[k][j] = v / math.Sqrt(line[k]*top.covariance[j][j])
		}
	}
	for _, r := range ridges {
		m.warps[r.lead] = straightWarp(0, 1)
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
	for k, r := range slices.Backward(m.ridges) {
		logDet += r.forward(&w.ridges[k], x)
	}
	return logDet + m.logDet
}

// backward follows forward, and turns the derivatives for x into those for u.
func (m *marginal) backward(w *work, grad []float64) {
	for k, r := range m.ridges {
		r.backward(&w.ridges[k], grad)
	}
	for k, line := range m.factor {
		slope := grad[k]*w.slope[k] + w.curve[k]
		grad[k] = 0
		add(grad[:k+1], slope, line)
	}
}

// inverse spoils x.
func (m *marginal) inverse(w *work, u, x []float64) {
	for k, r := range m.ridges {
		r.inverse(&w.ridges[k], x)
	}
	for k, line := range m.factor {
		u[k] = (m.warps[k].inverse(x[k]) - vec.Dot(line[:k], u)) / line[k]
	}
}
