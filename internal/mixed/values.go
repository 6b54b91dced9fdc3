package mixed

import (
	"math"

	"github.com/umcmc/umcmc/internal/vec"
)

// Values writes the parameters at u. Unless effects is empty, it writes them too: by
// term, level and column, for the columns before they were centered. Those that are
// integrated out have no meaning.
func (c *Chart) Values(parameters, effects, u []float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	c.setParameters(w, u)
	c.values(w, parameters, effects, u)
}

// Forward is Values, with the effects, for a chart whose terms have one column each. It
// returns the log Jacobian of the parameters and of the effects over their standard deviations.
func (c *Chart) Forward(parameters, effects, u []float64) (logDet float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	logDet = c.setParameters(w, u)
	c.values(w, parameters, effects, u)
	for k, n := range c.nests {
		for j, s := range n.steps {
			if s.u >= 0 {
				logDet += w.nests[k][j+1].logDet()
			}
		}
	}
	return logDet
}

func (c *Chart) values(w *work, parameters, effects, u []float64) {
	for k := range c.covariances {
		c.covariances[k].correlations(&w.covariances[k], w.at)
	}
	copy(parameters, w.at)
	if len(effects) == 0 {
		return
	}
	clear(effects)
	for k, n := range c.nests {
		if n.steps[0].u < 0 {
			break
		}
		c.setNest(w, k, u)
		for j, s := range n.steps {
			step, q := &w.nests[k][j+1], len(s.places)
			dst, shift := effects[c.firstEffect[s.term]:c.firstEffect[s.term+1]], c.covariances[s.term].shift
			load := step.spare[:q]
			for i, place := range s.places {
				load[i] = step.load[place]
			}
			load[0] -= dot(load[1:], shift[1:])
			if q == 1 {
				vec.AddScaled(dst, dst, load[0], step.e)
				continue
			}
			for level, e := range step.e {
				add(row(dst, level, q), e, load)
			}
		}
	}
}

// Inverse undoes Forward.
func (c *Chart) Inverse(u, parameters, effects []float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	p := c.Coefficients
	clear(u)
	c.marginal.inverse(u[p:], parameters[p:])
	c.setParameters(w, u)
	if p > 0 {
		vec.Diff(w.scaled, parameters, c.coefficients.mean)
		c.coefficients.factor.MulT(u[:p], w.scaled)
		for j, spread := range w.spread {
			u[j] /= spread
		}
		copy(w.at[:p], parameters)
	}
	// Each step is linear in its coordinates, given those before it.
	for k, n := range c.nests {
		c.setNest(w, k, u)
		for j, s := range n.steps {
			if s.u < 0 {
				return
			}
			step, sd := &w.nests[k][j+1], math.Exp(parameters[c.covariances[s.term].sd])
			for i, e := range step.e {
				u[s.u+i] = (effects[c.firstEffect[s.term]+i]/sd - e/w.sigma) / step.unit[i]
			}
			c.setNest(w, k, u)
		}
	}
}
