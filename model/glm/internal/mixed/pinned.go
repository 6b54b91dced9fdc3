package mixed

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
)

// pinned is type coefficients for a model with too few rows to pin sigma down. As the
// variances shrink, the directions that the rows determine close in on an exact fit, while
// the others keep their prior. So the directions are turned to part the prior, the noise and
// the effects as far as can be, and each gets its exact normal:
//
//	beta = mean + B (shift + spread ∘ Rᵀu).
//
// R is the turn. Rounding chooses it among equal directions, and with Rᵀ that choice cancels.
//
// At the fit a direction has the precision 1, of which p is the prior's and d the data's. If
// r = sigma² (noise + Σ loadᵀ M load), which is d at the fit, the data's precision is d²/r, and
//
//	spread² = r/(p r + d²),  shift = pull (r - d)/(p r + d²).
type pinned struct {
	variances
	mean           []float64
	basis, inverse dense.Matrix // B
	turn           dense.Matrix // R
	logDet         float64
	data, pull     []float64 // d, and the slope of the prior at the mean
}

// unseen is a share of the data in a direction that is only rounding.
const unseen = 1e-9

// direction returns the shift and the spread of direction j, and their derivatives for r.
func (c *pinned) direction(j int, r float64) (shift, spread, dShift, dLogSpread float64) {
	d := c.data[j]
	if d < unseen {
		return 0, 1, 0, 0
	}
	total := c.prior[j]*r + d*d
	return c.pull[j] * (r - d) / total, math.Sqrt(r / total), c.pull[j] * d * (d + c.prior[j]) / (total * total), d * d / (2 * r * total)
}

func (c *pinned) forward(w *work, beta, u []float64) (logDet float64) {
	c.setRelative(w, w.spread)
	logDet = c.logDet
	clear(w.turned)
	c.turn.T().AddMul(w.turned, 1, u)
	for j, relative := range w.spread {
		shift, spread, _, _ := c.direction(j, w.sigma*w.sigma*relative)
		w.scaled[j] = shift + spread*w.turned[j]
		logDet += math.Log(spread)
	}
	copy(beta, c.mean)
	c.basis.AddMul(beta, 1, w.scaled)
	return logDet
}

func (c *pinned) backward(w *work, grad, _ []float64) (dLogSigma float64) {
	clear(w.scaled)
	c.basis.T().AddMul(w.scaled, 1, grad)
	for j, relative := range w.spread {
		r := w.sigma * w.sigma * relative
		_, spread, dShift, dLogSpread := c.direction(j, r)
		dTurned := w.scaled[j] * spread
		w.scaled[j] = 2 * (w.scaled[j]*dShift + (dTurned*w.turned[j]+1)*dLogSpread) // twice the derivative for r
		w.turned[j] = dTurned
		dLogSigma += w.scaled[j] * r
	}
	c.addToLoads(w, w.scaled)
	clear(grad)
	c.turn.AddMul(grad, 1, w.turned)
	return dLogSigma
}

func (c *pinned) standardize(w *work, u, beta []float64) {
	vec.Diff(w.scaled, beta, c.mean)
	clear(w.turned)
	c.inverse.AddMul(w.turned, 1, w.scaled)
	for j, relative := range w.spread {
		shift, spread, _, _ := c.direction(j, w.sigma*w.sigma*relative)
		w.turned[j] = (w.turned[j] - shift) / spread
	}
	clear(u)
	c.turn.AddMul(u, 1, w.turned)
}

// newPinned turns the directions of a normal to the eigenvectors of the effects' part of the
// variance less the prior's. Those are -1 where the rows say nothing, and 0 where only noise counts.
func newPinned(w *work, nests []*nest, n normal) *pinned {
	p, precision := len(n.mean), 1/(w.sigma*w.sigma)
	var throughEffects, throughPrior [][]float64
	for _, direction := range n.directions {
		weights, loaded := n.weights(direction, precision), []float64(nil)
		for k, nest := range nests {
			loaded = append(loaded, nest.loaded(w.nests[k], nest.part(weights))...)
		}
		throughEffects = append(throughEffects, loaded)
		throughPrior = append(throughPrior, floats.MulTo(zeros(p), direction, n.priorPrecision))
	}
	parts := mat.NewSymDense(p, nil)
	for j := range p {
		for k := range j + 1 {
			parts.SetSym(j, k, vec.Dot(throughEffects[j], throughEffects[k])/precision-vec.Dot(throughPrior[j], n.directions[k]))
		}
	}
	var eigen mat.EigenSym
	var turn mat.Dense
	if !is.Finite(mat.Sum(parts)) || !eigen.Factorize(parts, true) {
		return nil
	}
	eigen.VectorsTo(&turn)

	c := &pinned{mean: n.mean, logDet: n.logDet, data: zeros(p), pull: zeros(p)}
	columns, turned, duals, gap := zeroRows(p, p), zeroRows(p, p), zeroRows(p, p), zeros(p)
	vec.Diff(gap, n.priorMean, n.mean)
	vec.Mul(gap, gap, n.priorPrecision)
	for j := range p {
		column := mat.Col(columns[j], j, &turn)
		dense.ByColumns(n.directions).AddMul(turned[j], 1, column)
		dense.ByColumns(n.factor).T().AddMul(duals[j], 1, column)
		c.pull[j] = vec.Dot(turned[j], gap)
	}
	c.basis, c.inverse = dense.ByColumns(turned), dense.ByColumns(duals).T()
	c.turn = dense.ByColumns(columns)
	c.variances = newVariances(w, nests, n, turned)
	for j, share := range c.prior {
		c.data[j] = 1 - share
		c.noise[j] = max(c.noise[j], unseen*c.data[j]*precision) // r must not vanish with the effects
	}
	return c
}

// loaded sums x, a vector over the leaves, within the levels of each step, and returns the
// sums' products with the steps' loads.
func (n *nest) loaded(w []stepWork, x []float64) (products []float64) {
	n.eachSum(x, func(k int, sums []float64) {
		along := zeros(len(n.steps[k].parent))
		for l, load := range w[k+1].load {
			add(along, load, row(sums, l, len(along)))
		}
		products = append(products, along...)
	})
	return products
}
