package mixed

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// message is what the rows tell each nest's leaves, given the coefficients and the nests
// before it:
//
//	A = share ∘ the leaves' own blocks,  h = base + Σ beta[j] slope[j] - share ∘ (links v).
//
// For the last nest share is 1, and this is the quadratic itself. For an earlier one the
// later effects are unknown. They take a part of each leaf's information, and are put
// at their means given the coefficients, as at the fit.
type message struct {
	info        [][]float64 // by nest
	share, base []float64
	slope       [][]float64
}

// response is how the means of the leaves depend on the coefficients, at the fit. Each
// field has a vector for each coefficient, and then the value where all are zero.
type response struct {
	effects [][]float64
	slopes  [][]float64 // of minus half the sum of squares, there
}

// newMessage works at the loads in w. It also returns the covariance of each nest's leaves, over sigma².
func newMessage(w *work, nests []*nest, q *quadratic, overlaps []*overlap) (m message, r response, covariances [][]float64) {
	size, p := len(q.zy), len(q.zx)
	m.info, m.share = make([][]float64, len(nests)), slices.Repeat([]float64{1}, size)
	covariances = make([][]float64, len(nests))
	for k, n := range slices.Backward(nests) {
		share := n.part(m.share)
		for _, o := range overlaps {
			if o.earlier == k {
				o.reduce(share, q.info[k], covariances[o.later], nests)
			}
		}
		m.info[k] = slices.Clone(q.info[k])
		for i := range m.info[k] {
			m.info[k][i] *= share[i%n.leaves]
		}
		n.forward(w.nests[k], m.info[k], nil, 1)
		covariances[k] = n.covariance(w.nests[k])
	}

	own, earlier, later := zeros(size), zeros(size), zeros(size)
	for j := range p + 1 {
		h := slices.Clone(q.zy)
		if j < p {
			vec.AddScaled(h, zeros(size), -1, q.zx[j])
		}
		v, slopes := solve(w, nests, q, h), zeros(size)
		q.within(w, own, v, nests)
		q.across(earlier, later, v, nests)
		for i := range h {
			slopes[i] = h[i] - own[i] - earlier[i] - later[i]
			h[i] -= (1-m.share[i])*(own[i]+earlier[i]) + later[i]
		}
		r.effects, r.slopes, m.slope = append(r.effects, v), append(r.slopes, slopes), append(m.slope, h)
	}
	m.slope, m.base = m.slope[:p], m.slope[p]
	return m, r, covariances
}

// minShare keeps rounding from making a leaf's information negative.
const minShare = 1e-9

// reduce multiplies the share of each earlier leaf by what the later nest leaves of its
// information: the diagonal of a Schur complement, summed over the leaf's columns.
func (o *overlap) reduce(share, info, covariance []float64, nests []*nest) {
	a, b := nests[o.later], nests[o.earlier]
	lost, trace := zeros(b.leaves), zeros(b.leaves)
	for k := range b.width {
		add(trace, 1, row(info, k*b.width+k, b.leaves))
		for jl := range a.width * a.width {
			left, right := row(o.blocks, jl/a.width*b.width+k, len(o.leaves)), row(o.blocks, jl%a.width*b.width+k, len(o.leaves))
			for i, leaves := range o.leaves {
				lost[leaves[1]] += left[i] * covariance[jl*a.leaves+int(leaves[0])] * right[i]
			}
		}
	}
	for i := range share {
		if leaf := i % b.leaves; trace[leaf] > 0 {
			share[i] *= max(1-lost[leaf]/trace[leaf], minShare)
		}
	}
}

// across sets the products of v with the links to earlier nests and to later ones.
func (q *quadratic) across(earlier, later, v []float64, nests []*nest) {
	clear(earlier)
	clear(later)
	for k, n := range nests {
		q.links[k].addMul(n.part(earlier), v)
		q.back[k].addMul(later, n.part(v))
	}
}

// The solution must not depend on rounding, so the iteration goes on until little else is left.
const solveTolerance, maxSolveSteps = 1e-12, 500

// solve returns the mean of the leaves whose log likelihood is h·v - v·ZᵀWZ v/2. It uses
// conjugate gradients, preconditioned by M, the precision without the links, which a pass
// through each nest inverts. M itself may not exist, so its products are carried along.
func solve(w *work, nests []*nest, q *quadratic, h []float64) []float64 {
	size := len(h)
	v, residual, direction, mDirection := zeros(size), w.h, zeros(size), zeros(size)
	product, later := zeros(size), zeros(size)
	copy(residual, h)
	var first, last float64
	for step := range maxSolveSteps {
		for k, n := range nests {
			n.forward(w.nests[k], q.info[k], nil, 1)
		}
		norm, keep := vec.Dot(residual, w.v), 0.0
		if step == 0 {
			first = norm
		} else {
			keep = norm / last
		}
		if last = norm; !(norm > solveTolerance*solveTolerance*first) {
			break
		}
		vec.AddScaled(direction, w.v, keep, direction)
		vec.AddScaled(mDirection, residual, keep, mDirection)
		q.across(product, later, direction, nests)
		vec.AddScaled(product, product, 1, later)
		vec.AddScaled(product, product, 1, mDirection)
		curvature := vec.Dot(direction, product)
		if !(curvature > 0) {
			break
		}
		vec.AddScaled(v, v, norm/curvature, direction)
		vec.AddScaled(residual, residual, -norm/curvature, product)
	}
	return v
}
