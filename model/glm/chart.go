package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/intercepts"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/wide"
)

// keepsGroups reports whether the first release could fit the model. Its coordinates are
// then those of package intercepts, and otherwise the plain ones of its chart.
func (b *builder) keepsGroups() bool {
	r := b.d.Response
	oldFamily := b.request.Family <= NegBinomial && b.link != Probit && b.link != CLogLog
	oneColumn := r.Trials == nil && r.Weights == nil && r.SE == nil && r.Censored == nil
	slopes := slices.ContainsFunc(b.d.Groups, func(g formula.Group) bool { return len(g.Slopes) > 0 })
	return oldFamily && oneColumn && !slopes
}

// chartName stands in stored plans for the chart of package mixed.
const chartName = "groups"

// setGroups gives the group terms their coordinates, and reports their effects if asked to.
func (b *builder) setGroups(report bool) {
	b.nameGroups(report)
	if len(b.d.Groups) == 0 {
		return
	}
	r := mixed.Regression{Coefficients: b.Aux, Own: b.SD - b.Aux, Concentration: b.concentrations(b.terms.correlations), Noise: b.traits.Noise, Gaussian: b.traits.Normal, Count: b.traits.Count}
	r.FewRows = r.Noise != 0 && wide.Few(b.d.Rows, b.Aux)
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
	if fitted.Sound((*posterior)(b.Model)) {
		b.chartOffer = bijection.NewOffer(b.Model, chartName, offeredChart{b.Model, fitted})
	}
	if keep {
		x, effects := b.roughFit()
		b.groups = intercepts.New(&intercepts.Regression{
			Rows: b.rows(), Terms: b.d.Groups, Columns: b.x, Chart: fitted, X: x, Effects: effects, Expand: b.working,
		})
	} else {
		b.chart = fitted.Plain()
	}
}

func (b *builder) chartRows(r mixed.Regression) mixed.Rows {
	ones := slices.Repeat([]float64{1}, dense.BlockRows)
	var start []float64
	for _, scale := range slices.Concat(b.terms.scales...) {
		start = append(start, math.Log(min(scale, 1))) // within the default prior, which is in the data's units
	}
	return mixed.Rows{
		Start: start,
		EachBlock: func(visit func(columns [][]float64, start int)) {
			b.x.EachBlock(0, func(block [][]float64, start int) {
				if b.Beta > 0 {
					block = append([][]float64{ones[:min(dense.BlockRows, b.d.Rows-start)]}, block...)
				}
				visit(block, start)
			})
		},
		Working: func(row int, eta float64, x []float64) (weight, slope float64) {
			weight, slope = b.working(row, eta, x)
			if r.Noise == 0 || r.Gaussian {
				return weight, slope
			}
			variance := math.Exp(2 * r.Noise * x[b.Aux])
			return variance * weight, variance * slope
		},
		NormalPrior: func(j int, beta float64) (mean, precision float64) {
			p := &b.prior.Parameters[j]
			location, precision := p.Prior.AsNormal(p.Shift + p.Unit*beta)
			return (location - p.Shift) / p.Unit, precision * p.Unit * p.Unit
		},
	}
}

// posterior is a Model as its chart sees it.
type posterior Model

func (p *posterior) LogLikelihood(grad, slopes, x, effects []float64) float64 {
	return p.likelihood.LogProb(grad, slopes, x, effects)
}

func (p *posterior) LogPrior(grad, x []float64) float64 { return p.prior.LogProb(grad, x) }

// chartOffer hides the name of the embedded field.
type chartOffer = bijection.Offer

// offeredChart ties a model's fitted chart to the model's own coordinates.
type offeredChart struct {
	m      *Model
	fitted *mixed.Chart
}

func (c offeredChart) Dim() int { return c.m.dim }

func (c offeredChart) LogProb(u []float64) float64 { return c.LogProbGrad(nil, u) }

func (c offeredChart) LogProbGrad(grad, u []float64) float64 {
	return c.fitted.LogProb((*posterior)(c.m), grad, u)
}

func (c offeredChart) Forward(x, u []float64) (logDet float64) {
	if c.m.groups != nil {
		return c.m.groups.FromChart(x, c.fitted, u)
	}
	return c.fitted.Forward(x, u)
}

func (c offeredChart) Inverse(u, x []float64) {
	if c.m.groups != nil {
		c.m.groups.ToChart(u, c.fitted, x)
	} else {
		c.fitted.Inverse(u, x)
	}
}

// groupsConstant returns what LogProb leaves out of the log density of the group
// effects. For an effect that is integrated out, the integral supplies it.
func (m *Model) groupsConstant() float64 { return -float64(m.dim-m.effects) * special.LogRootTwoPi }
