package conflict

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// defaultCorrelations returns the places of the correlation matrices that have the default
// prior, or nil if no term's columns overlap: a correlation then hardly affects a coefficient.
func (b *Model) defaultCorrelations(params []prior.Parameter) (places []int) {
	if b.Chart == nil || b.Chart.Orthogonal() == nil {
		return nil
	}
	for i := b.Scalars; i < len(params); i++ {
		if !params[i].Custom {
			places = append(places, i)
		}
	}
	return places
}

// ofCorrelations finds what lkj(1) does to the coefficients by keeping correlations from ±1,
// which slopes of overlapping columns need. A wider prior of both these and the standard
// deviations would have its mode where the prior has room, not where the data are. So they
// are judged only against REML.
func (m *modes) ofCorrelations() *conflict {
	places := m.defaultCorrelations(m.held.params)
	if places == nil {
		return nil
	}
	_, neutral := m.references()
	c := &conflict{cures: map[int]prior.Prior{}}
	for _, i := range places {
		c.cures[i] = prior.New(prior.LKJ, 0.2) // nearly flat in the coordinates
		neutral[i].Replace(c.cures[i])
	}
	// Where the prior holds the variances near zero the likelihood is flat, and a climb from there would stay.
	turned := *m.Model
	turned.Chart = m.Chart.Orthogonal()
	l := turned.under(neutral)
	start := make([]float64, len(l.steps))
	copy(start[m.Aux:], turned.Chart.Guess())
	mode, _ := l.summit(start)
	got, want := m.posterior(), l.laplace(mode)
	if got == nil || want == nil {
		return nil
	}
	widest := &summary{want.means, slices.Repeat([]float64{math.Inf(1)}, m.Aux)} // REML cannot tell what is too wide
	c.symptoms = m.compare(got, band{want, widest, deflated}, theData)
	if c.symptoms == nil {
		return nil
	}
	return c
}
