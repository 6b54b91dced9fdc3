package mixed

import "github.com/umcmc/umcmc/internal/numeric/vec"

// Values writes the parameters at u. Unless effects is empty, it writes them too: by
// term, level and column. No term may then be integrated out.
func (c *Chart) Values(parameters, effects, u []float64) {
	w := c.scratch.Get().(*work)
	defer c.scratch.Put(w)
	c.setParameters(w, u)
	for k := range c.covariances {
		c.covariances[k].correlations(&w.covariances[k], w.x)
	}
	copy(parameters, w.x)
	if len(effects) == 0 {
		return
	}
	clear(effects)
	for k, n := range c.nests {
		c.setNest(w, k, u)
		for j, s := range n.steps {
			step, q := &w.nests[k][j+1], len(s.places)
			dst, load := effects[c.firstEffect[s.term]:c.firstEffect[s.term+1]], step.spare[:q]
			for i, place := range s.places {
				load[i] = step.load[place]
			}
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
