// Package wide gives coordinates to a Gaussian regression with about as many columns as rows, or more.
package wide

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Map takes standardized coordinates z to the coefficients of a Gaussian model with
// too few rows to pin sigma down. As sigma shrinks, the coefficients there close in
// on an exact fit, which is a funnel.
//
// Let W = U diag(s) Vᵀ be the design with its columns scaled by the prior's standard
// deviations, and r the residual at the prior's mean. Given sigma, and in those units,
// normal priors make the coefficients normal along each column v of V, with
//
//	mean s u·r / (sigma² + s²) and standard deviation sigma / √(sigma² + s²).
//
// The Jacobian is counted, so under other priors the map is less helpful but as exact.
type Map struct {
	mean, sd     []float64    // of the prior
	v            dense.Matrix // by columns
	squares, fit []float64    // s² and s u·r
	scratch      sync.Pool
}

type scratch struct {
	at                  []float64 // the coefficients, then log sigma
	along, unit, change []float64 // Vᵀz, the standard deviations, and working space
}

// Few reports whether the rows are too few for the coefficients to pin sigma down.
func Few(rows, coefficients int) bool { return rows <= coefficients+coefficients/5+15 }

// New returns the map of a normal response, or nil if it needs none or the decomposition is too dear.
func New(rows likelihood.Rows, columns [][]float64, priors *prior.Joint) *Map {
	n, p := len(rows.Traits().Y), rows.Aux
	short, long := float64(min(n, p)), float64(max(n, p))
	if p == 0 || !Few(n, p) || short*short*long > 1e9 {
		return nil
	}
	m := &Map{mean: priors.Mean, sd: make([]float64, p)}
	design, residual := mat.NewDense(n, p, nil), mat.NewVecDense(n, nil)
	for i, y := range rows.Traits().Y {
		residual.SetVec(i, y-rows.Layout.Center)
	}
	for j, precision := range priors.Precision {
		if m.sd[j] = 1; precision > 0 {
			m.sd[j] = 1 / math.Sqrt(precision)
		}
		for i := range n {
			x := 1.0
			if j >= rows.Beta {
				x = columns[j-rows.Beta][i]
			}
			design.Set(i, j, x*m.sd[j])
			residual.SetVec(i, residual.AtVec(i)-x*m.mean[j])
		}
	}
	for i, weight := range rows.Traits().Weights {
		floats.Scale(math.Sqrt(weight), design.RawRowView(i))
		residual.SetVec(i, math.Sqrt(weight)*residual.AtVec(i))
	}
	var svd mat.SVD
	if !svd.Factorize(design, mat.SVDThin) {
		return nil
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	var directions [][]float64
	for k, s := range svd.Values(nil)[:svd.Rank(1e-10)] {
		directions = append(directions, mat.Col(nil, k, &v))
		m.squares, m.fit = append(m.squares, s*s), append(m.fit, s*mat.Dot(u.ColView(k), residual))
	}
	m.v = dense.ByColumns(directions)
	m.scratch.New = func() any {
		c := dense.Zeros(len(m.fit), 3)
		return &scratch{make([]float64, p+1), c[0], c[1], c[2]}
	}
	return m
}

// forward sets w.at from the coordinates x, and returns the log Jacobian.
func (m *Map) forward(w *scratch, x []float64) (sum float64) {
	p := len(m.sd)
	copy(w.at, x)
	coefficients, noise := w.at[:p], math.Exp(2*x[p])
	clear(w.along)
	m.v.T().AddMul(w.along, 1, coefficients)
	for k, square := range m.squares {
		w.unit[k] = math.Sqrt(noise / (noise + square))
		w.change[k] = (w.unit[k]-1)*w.along[k] + m.fit[k]/(noise+square)
		sum += math.Log(w.unit[k])
	}
	m.v.AddMul(coefficients, 1, w.change)
	vec.Mul(coefficients, coefficients, m.sd)
	vec.AddScaled(coefficients, coefficients, 1, m.mean)
	return sum
}

// backward follows forward. It turns the derivatives for w.at into those for the
// coordinates, with the Jacobian's.
func (m *Map) backward(w *scratch, grad []float64) {
	p := len(m.sd)
	slopes, noise := grad[:p], math.Exp(2*w.at[p])
	vec.Mul(slopes, slopes, m.sd)
	clear(w.change)
	m.v.T().AddMul(w.change, 1, slopes)
	for k, unit := range w.unit {
		total := noise + m.squares[k]
		fromData := m.squares[k] / total
		grad[p] += fromData + w.change[k]*(w.along[k]*unit*fromData-2*unit*unit*m.fit[k]/total)
		w.change[k] *= unit - 1
	}
	m.v.AddMul(slopes, 1, w.change)
}

// LogProb returns the log density of the coordinates x, given f, which is that of the
// coefficients and log sigma. Unless grad is nil, both write their gradient there.
func (m *Map) LogProb(f func(grad, x []float64) float64, grad, x []float64) float64 {
	w := m.scratch.Get().(*scratch)
	defer m.scratch.Put(w)
	sum := m.forward(w, x)
	sum += f(grad, w.at)
	if grad != nil {
		m.backward(w, grad)
	}
	return sum
}

// Values writes the coefficients and log sigma at the coordinates x.
func (m *Map) Values(dst, x []float64) {
	w := m.scratch.Get().(*scratch)
	defer m.scratch.Put(w)
	m.forward(w, x)
	copy(dst, w.at)
}

// Scales returns the factors that LogProb leaves out of its Jacobian.
func (m *Map) Scales() []float64 { return m.sd }
