package glm

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// wide maps standardized coordinates z to the coefficients of a Gaussian model with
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
type wide struct {
	mean, sd     []float64 // of the prior
	v            dense     // by columns
	squares, fit []float64 // s² and s u·r
	scratch      sync.Pool
}

type wideScratch struct {
	at                  []float64 // the coefficients, then log sigma
	along, unit, change []float64 // Vᵀz, the standard deviations, and working space
}

// setWide gives the model the map, if it needs it and the decomposition is affordable.
func (b *builder) setWide() {
	n, p := b.d.Rows, b.aux
	short, long := float64(min(n, p)), float64(max(n, p))
	if b.family != Gaussian || len(b.d.Groups) > 0 || p == 0 || n > p+p/5+15 || short*short*long > 1e9 {
		return
	}
	m := &wide{mean: b.prior.mean, sd: make([]float64, p)}
	design, residual := mat.NewDense(n, p, nil), mat.NewVecDense(n, nil)
	for i, y := range b.y {
		residual.SetVec(i, y-b.center)
	}
	for j, precision := range b.prior.precision {
		if m.sd[j] = 1; precision > 0 {
			m.sd[j] = 1 / math.Sqrt(precision)
		}
		for i := range n {
			x := 1.0
			if j >= b.beta {
				x = b.columns[j-b.beta][i]
			}
			design.Set(i, j, x*m.sd[j])
			residual.SetVec(i, residual.AtVec(i)-x*m.mean[j])
		}
	}
	var svd mat.SVD
	if !svd.Factorize(design, mat.SVDThin) {
		return
	}
	var u, v mat.Dense
	svd.UTo(&u)
	svd.VTo(&v)
	m.v.byColumn = true
	for k, s := range svd.Values(nil)[:svd.Rank(1e-10)] {
		m.v.lines = append(m.v.lines, mat.Col(nil, k, &v))
		m.squares, m.fit = append(m.squares, s*s), append(m.fit, s*mat.Dot(u.ColView(k), residual))
	}
	m.scratch.New = func() any {
		c := newColumns(len(m.fit), 3)
		return &wideScratch{make([]float64, p+1), c[0], c[1], c[2]}
	}
	b.wide = m
}

// forward sets w.at from the coordinates x, and returns the log Jacobian.
func (m *wide) forward(w *wideScratch, x []float64) (sum float64) {
	p := len(m.sd)
	copy(w.at, x)
	coefficients, noise := w.at[:p], math.Exp(2*x[p])
	clear(w.along)
	m.v.transpose().addMul(w.along, 1, coefficients)
	for k, square := range m.squares {
		w.unit[k] = math.Sqrt(noise / (noise + square))
		w.change[k] = (w.unit[k]-1)*w.along[k] + m.fit[k]/(noise+square)
		sum += math.Log(w.unit[k])
	}
	m.v.addMul(coefficients, 1, w.change)
	vec.Mul(coefficients, coefficients, m.sd)
	vec.AddScaled(coefficients, coefficients, 1, m.mean)
	return sum
}

// backward follows forward. It turns the derivatives for w.at into those for the
// coordinates, with the Jacobian's.
func (m *wide) backward(w *wideScratch, grad []float64) {
	p := len(m.sd)
	slopes, noise := grad[:p], math.Exp(2*w.at[p])
	vec.Mul(slopes, slopes, m.sd)
	clear(w.change)
	m.v.transpose().addMul(w.change, 1, slopes)
	for k, unit := range w.unit {
		total := noise + m.squares[k]
		fromData := m.squares[k] / total
		grad[p] += fromData + w.change[k]*(w.along[k]*unit*fromData-2*unit*unit*m.fit[k]/total)
		w.change[k] *= unit - 1
	}
	m.v.addMul(slopes, 1, w.change)
}

// wideLogProb is logProb, within range, for a model with the map.
func (m *Model) wideLogProb(grad, x []float64) float64 {
	w := m.wide.scratch.Get().(*wideScratch)
	defer m.wide.scratch.Put(w)
	sum := m.wide.forward(w, x)
	sum += m.logLikelihood(grad, nil, w.at, nil) + m.prior.logProb(grad, w.at)
	if grad != nil {
		m.wide.backward(w, grad)
	}
	return sum
}
