package mixed

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// normal is the distribution of the coefficients at the fit, with the effects integrated out.
type normal struct {
	mean       []float64
	factor     [][]float64 // the rows of L, where L Lᵀ is the precision
	directions [][]float64 // those of its inverse, which are independent and have the variance 1
	logDet     float64     // of the inverse

	priorMean, priorPrecision []float64
	response                  response
}

// newNormal takes the coefficients' normal prior and the response of the effects to them, at the sigma in w.
func newNormal(w *work, q *quadratic, r response, priorMean, priorPrecision []float64) normal {
	p, precision := len(priorMean), 1/(w.sigma*w.sigma)
	matrix, pull := zeroRows(p, p), zeros(p)
	for j := range p {
		for k := range j + 1 {
			matrix[j][k] = precision * (q.xx[j][k] + vec.Dot(q.zx[j], r.effects[k]))
		}
		matrix[j][j] += priorPrecision[j]
		pull[j] = precision*(q.xy[j]-vec.Dot(q.zx[j], r.effects[p])) + priorPrecision[j]*priorMean[j]
	}
	n := normal{mean: zeros(p), factor: cholesky(matrix, priorPrecision), priorMean: priorMean, priorPrecision: priorPrecision, response: r}
	n.directions = invertLower(n.factor)
	for j, direction := range n.directions {
		vec.AddScaled(n.mean, n.mean, vec.Dot(direction, pull), direction)
		n.logDet += math.Log(direction[j])
	}
	return n
}

// weights returns those with which the leaves' effects enter the estimate along a direction.
func (n normal) weights(direction []float64, precision float64) []float64 {
	weights := zeros(len(n.response.slopes[0]))
	for k, v := range direction {
		if v != 0 {
			vec.AddScaled(weights, weights, v*precision, n.response.slopes[k])
		}
	}
	return weights
}

// variances splits that of the estimate along each of some directions. An estimator with
// fixed weights has a variance that is linear in those of the noise and the effects:
//
//	prior + sigma² (noise + Σ loadᵀ M load)
//
// over all steps. It is 1 at the fit.
type variances struct {
	prior, noise []float64
	moments      [][][]float64 // M, by nest and step, for one direction after another
}

// newVariances works at the loads and sigma in w.
func newVariances(w *work, nests []*nest, n normal, directions [][]float64) variances {
	p, precision := len(directions), 1/(w.sigma*w.sigma)
	c := variances{prior: zeros(p), noise: zeros(p), moments: make([][][]float64, len(nests))}
	for k, nest := range nests {
		c.moments[k] = zeroRows(len(nest.steps), p*nest.width*nest.width)
	}
	for j, direction := range directions {
		for k, v := range direction {
			c.prior[j] += v * v * n.priorPrecision[k]
		}
		weights := n.weights(direction, precision)
		for k, nest := range nests {
			nest.moments(c.moments[k], j, nest.part(weights))
		}
		c.noise[j] = (1 - c.prior[j]) * precision
	}
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { c.noise[j] -= dot(product, s.load) })
	for j, noise := range c.noise {
		c.noise[j] = max(noise, 0)
	}
	return c
}

// setRelative writes each direction's noise + Σ loadᵀ M load.
func (c *variances) setRelative(w *work, dst []float64) {
	copy(dst, c.noise)
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { dst[j] += dot(product, s.load) })
}

// addToLoads adds to each dLoad, given twice the derivative for each direction's variance.
func (c *variances) addToLoads(w *work, twice []float64) {
	c.eachLoad(w, func(s *stepWork, j int, product []float64) { add(s.dLoad, twice[j]*w.sigma*w.sigma, product) })
}

// eachLoad visits M load for each step and direction.
func (c *variances) eachLoad(w *work, visit func(s *stepWork, j int, product []float64)) {
	for n, steps := range c.moments {
		for k, moments := range steps {
			s := &w.nests[n][k+1]
			d := len(s.load)
			for j := range c.prior {
				multiply(s.spare[:d], row(moments, j, d*d), s.load)
				visit(s, j, s.spare[:d])
			}
		}
	}
}

// moments writes the products with themselves of the sums of eachSum into block j of each step's dst.
func (n *nest) moments(dst [][]float64, j int, x []float64) {
	d := n.width
	n.eachSum(x, func(k int, sums []float64) {
		levels := len(n.steps[k].parent)
		for lm := range d * d {
			dst[k][j*d*d+lm] = vec.Dot(row(sums, lm/d, levels), row(sums, lm%d, levels))
		}
	})
}

// eachSum visits the sums of x, a vector over the leaves, within the levels of each step.
func (n *nest) eachSum(x []float64, visit func(step int, sums []float64)) {
	for k := len(n.steps) - 1; k >= 0; k-- {
		visit(k, x)
		parent, parents := n.steps[k].parent, len(n.steps[max(k-1, 0)].parent)
		above := zeros(parents * n.width)
		for l := range n.width {
			element := row(x, l, len(parent))
			for i, p := range parent {
				above[l*parents+int(p)] += element[i]
			}
		}
		x = above
	}
}
