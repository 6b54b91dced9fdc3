package estimator

import (
	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/lagged"
)

// Variates are the control variates that the pilot fits, for means, standard deviations and
// quantiles alike. Their fields are not part of the API; tune.Plan.Job supplies the function
// that they are read from.
type Variates = control.Set

// controller adds up the control variates of one replica.
type controller struct {
	*Variates
	terms [][control.Terms]float64
	ranks []*control.Ranks

	// The momentum counts once at each iteration that is averaged, for the leading chain alone.
	// Its terms have mean zero as they are, so they need no correction.
	iterations int
	momentum   []float64
}

func newController(d Design, width int) *controller {
	c := &controller{Variates: d.Variates, terms: make([][control.Terms]float64, len(d.Names)), ranks: make([]*control.Ranks, len(d.Names))}
	for i, v := range c.Variates.Variates {
		if v != nil && v.Rank > 0 {
			c.ranks[i] = control.NewRanks(c.Kind)
		}
	}
	if c.Kind == control.FromMomentum {
		c.iterations, c.momentum = d.M-d.K+1, make([]float64, width)
	}
	return c
}

// wantsMomentum reports whether an atom of a chain is one of the iterations that are averaged.
func (c *controller) wantsMomentum(chain lagged.Chain) bool {
	if c == nil || chain != lagged.X || c.iterations == 0 {
		return false
	}
	c.iterations--
	return true
}

// add adds a source vector. One of zeros comes from a chain that has not yet drawn a momentum.
func (c *controller) add(source []float64, weight int) {
	if c.Kind == control.FromMomentum && source[0] == 0 {
		return
	}
	w := float64(weight)
	for i, v := range c.Variates.Variates {
		if v == nil {
			continue
		}
		z, s := v.Read(c.Kind, source)
		for k, term := range control.Polynomials(z, s) {
			c.terms[i][k] += w * term
		}
		if c.ranks[i] != nil {
			c.ranks[i].Add(z, s, weight)
		}
	}
}

// apply takes the control variates of component i from its sums.
func (c *controller) apply(i int, m *marginal) {
	if c == nil || c.Variates.Variates[i] == nil {
		return
	}
	v := c.Variates.Variates[i]
	m.First -= control.Combine(v.Mean, c.terms[i])
	m.Second -= control.Combine(v.Square, c.terms[i])
	if m.Ranks = c.ranks[i]; m.Ranks != nil {
		m.Ranks.Trim()
	}
}

// addRanks pools the measure of a component's index, if the replica has one.
func (col *column) addRanks(r *control.Ranks) {
	if r == nil {
		return
	}
	if col.ranks == nil {
		col.ranks = new(control.Pooled)
	}
	col.ranks.Add(r)
}

// correctLevels sets how the quantiles of component c are read off its counts.
func (col *column) correctLevels(d Design, c int) {
	if col.ranks != nil && d.Variates != nil && d.Variates.Variates[c] != nil && col.skipped.Atoms == 0 {
		col.levels = col.ranks.Levels(d.Variates.Variates[c])
	}
}
