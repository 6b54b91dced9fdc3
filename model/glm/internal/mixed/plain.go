package mixed

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Plain returns the chart that rests on no fit, and so can be stored: a fit's last
// digits differ between processors. Its coordinates are the coefficients, the family's
// parameters, those of type covariance, and each step's e over sigma, which is standard
// normal in the prior. Either no term or a whole nest must be integrated out.
func (c *Chart) Plain() *Chart {
	size := c.leaves
	plain := &Chart{frame: c.frame, quadratic: c.quadratic}
	plain.scratch.New = func() any { return plain.newWork() }
	m := message{share: zeros(size), base: zeros(size)}
	for k, n := range c.nests {
		info := zeros(len(c.message.info[k]))
		if n.steps[0].u < 0 { // the message is exact, and rests on no fit either
			info, m.slope = c.message.info[k], zeroRows(c.Coefficients, size)
			copy(n.part(m.share), n.part(c.message.share))
			copy(n.part(m.base), n.part(c.message.base))
			for j, slope := range c.message.slope {
				copy(n.part(m.slope[j]), n.part(slope))
			}
		}
		m.info = append(m.info, info)
	}
	plain.message = m
	return plain
}

// WithConcentration returns the chart with other LKJ priors, one for each term.
func (c *Chart) WithConcentration(concentration []float64) *Chart {
	other := &Chart{frame: c.frame, quadratic: c.quadratic, message: c.message, marginal: c.marginal, bases: c.bases, coefficients: c.coefficients}
	other.scratch.New = func() any { return other.newWork() }
	other.Concentration, other.covariances = concentration, nil
	for k, old := range c.covariances {
		other.covariances = append(other.covariances, newCovariance(old.size, old.sd, old.cor, concentration[k]))
	}
	return other
}

// First returns the first coordinate of a term's effects, or -1 if they are integrated out.
func (c *Chart) First(term int) int {
	for _, n := range c.nests {
		if j := slices.IndexFunc(n.steps, func(s step) bool { return s.term == term }); j >= 0 {
			return n.steps[j].u
		}
	}
	return -1
}

// Forward writes the plain coordinates x of the point u, and returns the log Jacobian.
func (c *Chart) Forward(x, u []float64) (logDet float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	logDet, _ = c.setParameters(w, u)
	copy(x, w.x)
	for k, n := range c.nests {
		if n.steps[0].u < 0 {
			break
		}
		c.setNest(w, k, u)
		for j, s := range n.steps {
			if step := &w.nests[k][j+1]; s.u >= 0 {
				vec.AddScaled(s.coordinates(x, nil), step.nothing, 1/w.sigma, step.e)
				logDet += step.logDet()
			}
		}
	}
	return logDet
}

// Inverse undoes Forward.
func (c *Chart) Inverse(u, x []float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	p := c.Coefficients
	clear(u)
	copy(w.x, x)
	for k := range c.bases {
		c.bases[k].inverse(&w.bases[k], w.x)
	}
	c.marginal.inverse(w, u[p:], w.x[p:])
	c.setParameters(w, u)
	if c.coefficients != nil {
		c.coefficients.standardize(w, u[:p], x)
	}
	copy(w.x[:p], x)
	// Each step is linear in its coordinates, given those before it.
	for k, n := range c.nests {
		c.setNest(w, k, u)
		for j, s := range n.steps {
			if s.u < 0 {
				return
			}
			step := &w.nests[k][j+1]
			for i, e := range step.e {
				u[s.u+i] = (x[s.u+i] - e/w.sigma) / step.unit[i]
			}
			c.setNest(w, k, u)
		}
	}
}
