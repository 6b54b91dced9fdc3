package mixed

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// coefficients standardizes the coefficients, with the effects integrated out:
//
//	beta = mean + L⁻ᵀ (spread ∘ u),
//
// where L Lᵀ is their precision at the fit. An estimator with fixed weights has a
// variance that is linear in the variances of the noise and the effects, so
//
//	spread² = prior + sigma² (noise + Σ loadᵀ M load)
//
// over all steps. It is 1 at the fit. Without it, the intercept and whatever else is
// constant within groups would make a funnel with the groups' standard deviation.
type coefficients struct {
	mean         []float64
	factor       *vec.Lower // L
	inverse      *vec.Lower
	logDet       float64 // of the inverse
	prior, noise []float64
	moments      [][][]float64 // M, by nest and step, for one coefficient after another
}

// forward sets beta, and returns the log Jacobian.
func (c *coefficients) forward(w *work, beta, u []float64) (logDet float64) {
	copy(w.spread, c.noise)
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { w.spread[j] += dot(product, s.load) })
	for j, relative := range w.spread {
		w.spread[j] = math.Sqrt(c.prior[j] + w.sigma*w.sigma*relative)
	}
	vec.Mul(w.scaled, w.spread, u)
	c.inverse.MulT(beta, w.scaled)
	vec.AddScaled(beta, beta, 1, c.mean)
	vec.Log(w.scaled, w.spread)
	for _, log := range w.scaled {
		logDet += log
	}
	return logDet + c.logDet
}

// backward follows forward. It turns the derivatives for beta into those for u, adds to
// each dLoad, and returns the derivative for log sigma.
func (c *coefficients) backward(w *work, grad, u []float64) (dLogSigma float64) {
	c.inverse.Mul(w.scaled, grad)
	for j, spread := range w.spread {
		grad[j] = w.scaled[j] * spread
		w.scaled[j] = (grad[j]*u[j] + 1) / (spread * spread) // twice the derivative for spread²
		dLogSigma += w.scaled[j] * (spread*spread - c.prior[j])
	}
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { add(s.dLoad, w.scaled[j]*w.sigma*w.sigma, product) })
	return dLogSigma
}

// standardize follows forward, and sets the u that gives beta. c may be nil.
func (c *coefficients) standardize(w *work, u, beta []float64) {
	if c == nil {
		return
	}
	vec.Diff(w.scaled, beta, c.mean)
	c.factor.MulT(u, w.scaled)
	for j, spread := range w.spread {
		u[j] /= spread
	}
}

// eachLoad visits M load for each step and coefficient.
func (c *coefficients) eachLoad(w *work, visit func(s *stepWork, j int, product []float64)) {
	for n, steps := range c.moments {
		for k, moments := range steps {
			s := &w.nests[n][k+1]
			d := len(s.load)
			for j := range c.mean {
				multiply(s.spare[:d], row(moments, j, d*d), s.load)
				visit(s, j, s.spare[:d])
			}
		}
	}
}

// newCoefficients takes the coefficients' normal prior and the response of the effects
// to them, at the loads and sigma in w.
func newCoefficients(w *work, nests []*nest, q *quadratic, r response, priorMean, priorPrecision []float64) *coefficients {
	p, precision := len(priorMean), 1/(w.sigma*w.sigma)
	matrix, pull := zeroRows(p, p), zeros(p)
	for j := range p {
		for k := range j + 1 {
			matrix[j][k] = precision * (q.xx[j][k] + vec.Dot(q.zx[j], r.effects[k]))
		}
		matrix[j][j] += priorPrecision[j]
		pull[j] = precision*(q.xy[j]-vec.Dot(q.zx[j], r.effects[p])) + priorPrecision[j]*priorMean[j]
	}
	factor := cholesky(matrix, priorPrecision)
	inverse := invertLower(factor)
	c := &coefficients{
		mean: zeros(p), prior: zeros(p), noise: zeros(p), moments: make([][][]float64, len(nests)),
		factor:  vec.NewLower(p, func(i, j int) float64 { return factor[i][j] }),
		inverse: vec.NewLower(p, func(i, j int) float64 { return inverse[i][j] }),
	}
	c.inverse.Mul(w.scaled, pull)
	c.inverse.MulT(c.mean, w.scaled)

	for n, nest := range nests {
		c.moments[n] = zeroRows(len(nest.steps), p*nest.width*nest.width)
	}
	weights := zeros(len(q.zy)) // with which the effects enter a direction's estimate
	for j, direction := range inverse {
		c.logDet += math.Log(direction[j])
		clear(weights)
		for k, v := range direction[:j+1] {
			c.prior[j] += v * v * priorPrecision[k]
			vec.AddScaled(weights, weights, v*precision, r.slopes[k])
		}
		for n, nest := range nests {
			nest.moments(c.moments[n], j, nest.part(weights))
		}
		c.noise[j] = (1 - c.prior[j]) * precision
	}
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { c.noise[j] -= dot(product, s.load) })
	for j, noise := range c.noise {
		c.noise[j] = max(noise, 0)
	}
	return c
}

// moments sums x, a vector over the leaves, within the levels of each step, and writes
// the sums' products with themselves into block j of that step's dst.
func (n *nest) moments(dst [][]float64, j int, x []float64) {
	d := n.width
	for k := len(n.steps) - 1; k >= 0; k-- {
		parent, parents := n.steps[k].parent, len(n.steps[max(k-1, 0)].parent)
		above := zeros(parents * d)
		for l := range d {
			element := row(x, l, len(parent))
			for i, p := range parent {
				above[l*parents+int(p)] += element[i]
			}
			for m := range d {
				dst[k][(j*d+l)*d+m] = vec.Dot(element, row(x, m, len(parent)))
			}
		}
		x = above
	}
}
