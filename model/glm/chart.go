package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// keepsGroups reports whether the first release could fit the model. Its coordinates are
// then those of type groups, and otherwise the plain ones of its chart.
func (b *builder) keepsGroups() bool {
	return b.family <= NegBinomial && b.link != Probit && b.d.Response.Trials == nil &&
		!slices.ContainsFunc(b.d.Groups, func(g formula.Group) bool { return len(g.Slopes) > 0 })
}

// chartName stands in stored plans for the chart of package mixed.
const chartName = "groups"

// setGroups gives the group terms their coordinates, and reports their effects if asked to.
func (b *builder) setGroups(report bool) {
	b.nameGroups(report)
	if len(b.d.Groups) == 0 {
		return
	}
	r := mixed.Regression{Coefficients: b.aux, Own: b.sd - b.aux, Concentration: b.terms.concentration, Gaussian: b.family == Gaussian}
	switch {
	case b.family.hasSigma():
		r.Noise = 1
	case b.family == GammaLog:
		r.Noise = -0.5
	}
	keep := b.keepsGroups()
	switch {
	case report || !r.Gaussian:
	case keep:
		r.Collapse = 1
	default:
		r.Collapse = len(b.d.Groups)
	}
	fitted := mixed.New(b.terms.layout, r, (*posterior)(b.Model), b.chartRows(r))
	b.terms.fitted, b.dim = fitted, fitted.Dim()
	if chart := (offeredChart{b.Model, fitted}); chart.sound() {
		b.chartOffer = bijection.NewOffer(b.Model, chartName, chart)
	}
	if keep {
		b.keepGroups()
	} else {
		b.chart = fitted.Plain()
	}
}

func (b *builder) chartRows(r mixed.Regression) mixed.Rows {
	ones := slices.Repeat([]float64{1}, blockRows)
	var start []float64
	for _, scale := range slices.Concat(b.terms.scales...) {
		start = append(start, math.Log(min(scale, 1))) // within the default prior, which is in the data's units
	}
	return mixed.Rows{
		Start: start,
		EachBlock: func(visit func(columns [][]float64, start int)) {
			b.eachBlock(0, func(block [][]float64, start int) {
				if b.beta > 0 {
					block = append([][]float64{ones[:min(blockRows, b.d.Rows-start)]}, block...)
				}
				visit(block, start)
			})
		},
		Working: func(row int, eta float64, x []float64) (weight, slope float64) {
			weight, slope = b.working(row, eta, x)
			if r.Noise == 0 || r.Gaussian {
				return weight, slope
			}
			variance := math.Exp(2 * r.Noise * x[b.aux])
			return variance * weight, variance * slope
		},
		NormalPrior: func(j int, beta float64) (mean, precision float64) {
			p := &b.prior.params[j]
			location, precision := p.prior.asNormal(p.shift + p.unit*beta)
			return (location - p.shift) / p.unit, precision * p.unit * p.unit
		},
	}
}

// asNormal returns the normal with the prior's center and with its slope at v.
func (p Prior) asNormal(v float64) (mean, precision float64) {
	mean, scale := p.args[0], p.args[1]
	if p.kind == studentT {
		mean, scale = p.args[1], p.args[2]
	}
	gap := max(math.Abs(v-mean), scale)
	_, slope := p.logProb(mean + gap)
	return mean, -slope / gap
}

// posterior is a Model as its chart sees it.
type posterior Model

func (p *posterior) LogLikelihood(grad, slopes, x, effects []float64) float64 {
	return (*Model)(p).logLikelihood(grad, slopes, x, effects)
}

func (p *posterior) LogPrior(grad, x []float64) float64 { return p.prior.logProb(grad, x) }

// chartOffer hides the name of the embedded field.
type chartOffer = bijection.Offer

// offeredChart ties a model's fitted chart to the model's own coordinates.
type offeredChart struct {
	m      *Model
	fitted *mixed.Chart
}

// sound reports whether the fit came near the mass, which absurd data can prevent.
func (c offeredChart) sound() bool {
	const steepest = 100 // a slope, in the mean over the coordinates
	grad := make([]float64, c.m.dim)
	value := c.LogProbGrad(grad, make([]float64, c.m.dim))
	return !math.IsInf(value, 0) && vec.Dot(grad, grad) < steepest*steepest*float64(c.m.dim)
}

func (c offeredChart) Dim() int { return c.m.dim }

func (c offeredChart) LogProb(u []float64) float64 { return c.LogProbGrad(nil, u) }

func (c offeredChart) LogProbGrad(grad, u []float64) float64 {
	return c.fitted.LogProb((*posterior)(c.m), grad, u)
}

func (c offeredChart) Forward(x, u []float64) (logDet float64) {
	g := c.m.groups
	if g == nil {
		return c.fitted.Forward(x, u)
	}
	w := g.get()
	defer g.put(w)
	logDet = c.fitted.Forward(w.bent, u)
	copy(x, w.bent[:c.m.effects])
	logDet -= g.inverse(w, x, w.bent)
	for _, t := range g.terms {
		x[t.sd] = t.coordinate(x[t.sd])
	}
	return logDet - g.unbend(nil, x)
}

func (c offeredChart) Inverse(u, x []float64) {
	if g := c.m.groups; g != nil {
		w := g.get()
		defer g.put(w)
		x = g.bend(w, x)
		g.forward(w, x)
		for _, t := range g.terms {
			if t.z >= 0 {
				copy(x[t.plain:], t.part(w.standard))
			}
		}
	}
	c.fitted.Inverse(u, x)
}

// groupsConstant returns what LogProb leaves out of the log density of the group
// effects. For an effect that is integrated out, the integral supplies it.
func (m *Model) groupsConstant() float64 { return -float64(m.dim-m.effects) * logSqrt2Pi }
