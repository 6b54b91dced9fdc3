// Package conflict finds the default priors of a regression that overrule its data.
//
// A default prior is judged by comparing two modes: the posterior's, and the one under
// priors so wide that the data decide. A look at the posterior alone would miss a prior
// that holds the mass in another mode.
package conflict

import (
	"cmp"
	"math"
	"slices"

	"github.com/umcmc/umcmc/model/glm/internal/climb"
	"github.com/umcmc/umcmc/model/glm/internal/family"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

const (
	// agreement is the gap in log density between the modes below which no parameter
	// can have moved by a standard error. All that most fits pay is to find that out.
	agreement = 0.5
	// blamed is how far a prior must favor the posterior's mode to be named beside a stronger one.
	blamed = 1
	// overruled is how far a parameter's profile falls at about 2.5 standard errors.
	overruled = 3
	// suspects is how many coefficients are examined, and how many get a flag each.
	suspects = 3
)

// Model is a regression as the checks see it.
type Model struct {
	likelihood.Layout
	Traits *family.Traits
	// Parameters has one for each of the first Scalars coordinates, and then the correlation matrices.
	Parameters []prior.Parameter
	Scalars    int

	// Chart is nil unless there are group terms. Then it gives the coordinates, which are
	// otherwise the parameters in working units.
	Chart *mixed.Chart
	// Effects is the first coordinate of a group's effect, and Dim is their end.
	Effects, Dim int
	// Under returns the log density under other priors, in a chart that may be nil. Its grad may be too.
	Under func(chart *mixed.Chart, params []prior.Parameter) climb.Objective

	Steps     []float64 // typical ones of the parameters, where there is no chart
	Sizes     []float64 // of the column of each effect of the group terms
	Overlap   float64   // the largest share of one column that others explain
	Separated bool      // the data ask for infinite coefficients
}

// conflict is what some default priors do to a posterior.
type conflict struct {
	symptoms []string
	cures    map[int]prior.Prior // for the parameters whose priors are to blame
}

// Finding is what some default priors do to a posterior, and how to cure it.
type Finding struct {
	Culprits []string // the priors, as they are described
	Symptoms []string
	Cure     []Flag
}

// Flag is a prior for a name, or for a class.
type Flag struct {
	Name  string
	Prior prior.Prior
}

// Check returns nil unless default priors overrule the data.
func (b *Model) Check() *Finding {
	rows := len(b.Traits.Y)
	if b.Traits.Robust {
		rows /= 2 // it may fit half of the rows and discard the rest
	}
	if b.Aux >= rows {
		return nil // the likelihood has no maximum
	}
	params := slices.Clone(b.Parameters)
	var symptoms []string
	var culprits []int
	// One prior can hide the next, so the cure is tried until nothing is left.
	for range 4 {
		c := b.findConflict(params)
		if c == nil {
			break
		}
		if symptoms == nil {
			symptoms = c.symptoms
		}
		for i, cure := range c.cures {
			params[i].Replace(cure)
			params[i].Custom, culprits = true, append(culprits, i)
		}
	}
	if culprits == nil {
		return nil
	}
	slices.Sort(culprits)
	return &Finding{b.Describe(culprits), symptoms, b.flags(params, culprits)}
}

// Describe names some parameters, with their priors.
func (b *Model) Describe(places []int) (names []string) {
	for _, i := range places {
		p := &b.Parameters[i]
		name := p.Name
		if i >= p.Trace.First+p.Trace.Count-1 { // the last of those that share it
			name += " ~ " + p.Describe()
		}
		names = append(names, name)
	}
	return names
}

// defaultScale returns the scale of a normal or exponential default prior.
func defaultScale(p *prior.Parameter) float64 {
	switch {
	case p.Class == "sd":
		return p.Unit
	case p.Positive:
		return 1 / p.Prior.Args[0]
	}
	return p.Prior.Args[1]
}

// widen returns params with default priors that yield to any data. It leaves that of nu,
// whose large values all mean the same, the flat one of zi, and those of the correlations,
// which are judged apart.
func (b *Model) widen(params []prior.Parameter) []prior.Parameter {
	wide := slices.Clone(params)
	for i := range wide {
		switch p := &wide[i]; {
		case p.Custom:
		case p.Prior.Kind == prior.Exponential:
			// Not flat, since a likelihood may level off, as a dispersion's does for Poisson counts.
			p.Replace(prior.New(prior.Cauchy, 0, 10*defaultScale(p)))
		case p.Prior.Kind == prior.LogNormal:
			p.Replace(prior.New(prior.LogNormal, 0, 50))
		case b.Separated: // the data ask for infinite coefficients, which has its own warning
		case p.Prior.Kind == prior.Normal:
			p.Prior.Args[1] *= 1e12
		case p.Prior.Kind == prior.Dirichlet && !b.Traits.UnusedLevels: // only the prior places an unused level
			p.Replace(prior.New(prior.Dirichlet, 1e-4))
		}
	}
	return wide
}

// modes are the posterior's and the data's.
type modes struct {
	*Model
	held, free *landscape // under the priors, and under their wide forms
	from, to   []float64  // the mode of each
	top        float64    // free's height at its own
}

// findConflict returns nil if the default priors among params leave the data their say.
func (b *Model) findConflict(params []prior.Parameter) *conflict {
	wide := b.widen(params)
	if slices.Equal(wide, params) && b.defaultCorrelations(params) == nil {
		return nil
	}
	m := modes{Model: b, held: b.under(params), free: b.under(wide)}
	m.from, _ = m.held.summit(make([]float64, len(m.held.steps)))
	m.to, m.top = m.free.summit(m.from)
	if m.unbounded() {
		return nil
	}
	if c := m.ofScalars(); c != nil {
		return c
	}
	return m.ofCorrelations()
}

func (m *modes) ofScalars() *conflict {
	params, gap := m.held.params, m.drop(m.from)
	if !(gap > agreement) {
		return nil
	}
	c := &conflict{cures: map[int]prior.Prior{}}
	order, pull := m.pulls()
	for k, i := range order {
		isNumber := params[i].Class != prior.CutpointsClass // those show only through the coefficients
		examined := k < suspects && c.symptoms == nil || params[i].Positive
		if isNumber && examined && m.profile(i) > overruled {
			c.symptoms = append(c.symptoms, m.describeMove(i, m.values(m.from)[i], m.values(m.to)[i], theData))
		}
		if k == 0 || pull[i] > max(blamed, pull[order[0]]/100) {
			c.cures[i] = m.cure(i)
		}
	}
	c.symptoms = append(c.symptoms, m.effectOnCoefficients()...)
	if c.symptoms == nil {
		return nil
	}
	if other, height := m.held.summit(m.to); m.drop(other) < gap/2 && height > m.held.height(nil, m.from) {
		c.symptoms[0] = "the posterior has two modes, and in the lower one, which can trap the chains, " + c.symptoms[0]
	}
	return c
}

// unbounded reports whether the data have no mode, because the group effects complete a separation.
func (m *modes) unbounded() bool {
	const endless = 100 // on the scale of a logarithm
	if m.Traits.Sigma {
		return false
	}
	for i, size := range m.Sizes {
		if size*m.values(m.to)[m.SD+i] > endless {
			return true
		}
	}
	return false
}

// drop returns how much less the data think of x than of their own mode.
func (m *modes) drop(x []float64) float64 { return m.top - m.free.height(nil, x) }

// pulls returns the parameters whose priors were widened, strongest first, and for each
// parameter how much more than its wide form its prior favors the posterior's mode.
func (m *modes) pulls() (order []int, pull []float64) {
	params, wide, gap := m.held.params, m.free.params, m.drop(m.from)
	pull = make([]float64, len(params))
	for i, p := range params {
		if wide[i] == p {
			continue
		}
		one := slices.Clone(wide)
		one[i] = p
		copy(one[p.Trace.First:][:p.Trace.Count], params[p.Trace.First:])
		l := m.under(one)
		pull[i], order = l.height(nil, m.from)-l.height(nil, m.to)+gap, append(order, i)
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(pull[j], pull[i]) })
	return order, pull
}

// profile returns the least drop with parameter i where the posterior has it. A narrow
// prior holds it there, since it may be no coordinate.
func (m *modes) profile(i int) float64 {
	params := slices.Clone(m.free.params)
	place, pin := func(x []float64) float64 { return m.values(x)[i] }, prior.Normal
	if params[i].Positive {
		place, pin = func(x []float64) float64 { return math.Log(m.values(x)[i]) }, prior.LogNormal
	}
	at := place(m.from)
	slack := math.Abs(place(m.to)-at) / 20
	if slack < 1e-9*math.Abs(at) || slack == 0 {
		return 0
	}
	params[i].Replace(prior.New(pin, at, slack))
	pinned, least := m.under(params), math.Inf(1)
	for _, start := range [][]float64{m.from, m.to} { // a correlation may have a mode of each sign
		x, _ := pinned.summit(start)
		slip := (place(x) - at) / slack
		least = min(least, max(m.drop(x), 0)+slip*slip/2)
	}
	return least
}

// cure returns a prior for parameter i that is wider than its default, and than what
// the data say. Its tails are light, so that the posterior keeps its moments.
func (m *modes) cure(i int) prior.Prior {
	p := &m.held.params[i]
	if p.Prior.Kind != prior.Normal && p.Prior.Kind != prior.Exponential {
		return m.free.params[i].Prior
	}
	reach := max(math.Abs(m.values(m.to)[i]), defaultScale(p))
	if !p.Positive {
		reach = max(reach, math.Abs(p.Prior.Args[0]))
	}
	return centered(3 * reach)
}

// centered returns a normal prior around zero, with its sd rounded up to a power of ten.
func centered(sd float64) prior.Prior {
	return prior.New(prior.Normal, 0, math.Pow10(int(math.Ceil(math.Log10(sd)-1e-9))))
}

// flags lists the priors of the culprits. Many coefficients share the widest.
func (b *Model) flags(params []prior.Parameter, culprits []int) (flags []Flag) {
	add := func(name string, p prior.Prior) { flags = append(flags, Flag{name, p}) }
	isCoefficient := func(i int) bool { return i >= b.Beta && i < b.Aux }
	others := slices.DeleteFunc(slices.Clone(culprits), isCoefficient)
	if len(culprits)-len(others) > suspects {
		var widest float64
		for i := b.Beta; i < b.Aux; i++ {
			if !b.Parameters[i].Custom {
				widest = max(widest, params[i].Prior.Args[1])
			}
		}
		add("coefficients", centered(widest))
		culprits = others
	}
	for _, i := range culprits {
		add(params[i].Name, params[i].Prior)
	}
	return flags
}
