package glm

import (
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// groupTerms is what building a model knows of its group terms, in the formula's order.
type groupTerms struct {
	layout       *mixed.Layout
	fitted       *mixed.Chart
	scales       [][]float64       // the working unit of each effect's column
	correlations []prior.Parameter // one for each term that has any: they share a prior
}

// maxEffects is the most that one level may have. The work grows as its cube.
const maxEffects = 24

// loadTerms scales the slopes' columns, and sets what the likelihood adds to each row.
func (b *builder) loadTerms() error {
	if len(b.d.Groups) == 0 {
		return nil
	}
	var terms []mixed.Term
	effects := map[string]int{}
	for _, g := range b.d.Groups {
		if effects[g.Name] += len(g.Effects()); effects[g.Name] > maxEffects {
			return invalid.Errorf("each level of %s would have more than %d effects: give it fewer slopes, and for a factor f with many levels write (1 | %[1]s:f)", g.Name, maxEffects)
		}
		t, scales, err := scaleTerm(g, b.d.Response.Weights)
		if err != nil {
			return err
		}
		terms, b.terms.scales = append(terms, t), append(b.terms.scales, scales)
		b.hash.Indices(g.Index)
		for _, x := range g.Slopes {
			b.hash.Numbers(x)
		}
	}
	layout := mixed.NewLayout(terms)
	if b.keepsGroups() {
		layout.KeepTerms()
	}
	b.terms.layout, b.effectsIndex, b.effectCount = layout, layout.Index, layout.Sites
	return nil
}

// scaleTerm gives the slopes' columns a root mean square of 1.
func scaleTerm(g formula.Group, weights []float64) (t mixed.Term, scales []float64, err error) {
	t = mixed.Term{Index: g.Index, Levels: len(g.Levels)}
	if g.Intercept {
		t.Columns, scales = []mixed.Column{nil}, []float64{1}
	}
	for j, x := range g.Slopes {
		_, _, scale := dense.Moments(x, weights)
		if scale == 0 {
			scale = 1
		}
		if !dense.Representable(scale) {
			return t, nil, invalid.Errorf("%s varies on a scale of %.0e: change its units", g.Names[j], scale)
		}
		column := slices.Clone(x)
		floats.Scale(1/scale, column)
		t.Columns, scales = append(t.Columns, column), append(scales, scale)
	}
	return t, scales, nil
}

// effectName returns g for the intercept of a term, and x|g for a slope.
func effectName(g formula.Group, j int) string {
	if g.Intercept && j == 0 {
		return g.Name
	}
	return g.Effects()[j] + "|" + g.Name
}

func sdName(g formula.Group, j int) string { return "sd(" + effectName(g, j) + ")" }

func corName(g formula.Group, effects ...string) string {
	return "cor(" + strings.Join(effects, ",") + "|" + g.Name + ")"
}

// groupParameters returns the standard deviations, and then one entry for each correlation matrix.
func (b *builder) groupParameters() []prior.Parameter {
	var sds, correlations []prior.Parameter
	for k, g := range b.d.Groups {
		for j, scale := range b.terms.scales[k] {
			sds = append(sds, prior.Parameter{Name: sdName(g, j), Class: "sd",
				Unit: b.traits.Unit / scale, Positive: true, Prior: prior.New(prior.Exponential, 1/b.traits.GroupSD), PerSigma: b.traits.Sigma})
		}
		if effects := g.Effects(); len(effects) > 1 {
			correlations = append(correlations, prior.Parameter{Name: corName(g, effects...), Class: prior.CorrelationClass, Prior: prior.New(prior.LKJ, 1)})
		}
	}
	return append(sds, correlations...)
}

// settleGroupPriors takes the parameters with the caller's priors in place, and returns
// them without the correlation matrices, whose priors the chart counts.
func (b *builder) settleGroupPriors(params []prior.Parameter) []prior.Parameter {
	if i := slices.IndexFunc(params, func(p prior.Parameter) bool { return p.Class == prior.CorrelationClass }); i >= 0 {
		params, b.terms.correlations = params[:i:i], params[i:]
	}
	first := b.SD
	for _, g := range b.d.Groups {
		sds := params[first:][:len(g.Effects())]
		apart := slices.ContainsFunc(sds, func(p prior.Parameter) bool { return p.Custom })
		for j := range sds {
			switch {
			case sds[j].Custom || len(g.Slopes) == 0:
			case apart:
				sds[j].Trace = prior.Span{First: first + j, Count: 1}
			default:
				sds[j].Trace = prior.Span{First: first, Count: len(sds)}
			}
		}
		first += len(sds)
	}
	return params
}

// concentrations returns that of each term's LKJ prior, given those of the terms that have correlations.
func (b *builder) concentrations(correlations []prior.Parameter) (all []float64) {
	for _, g := range b.d.Groups {
		concentration := 1.0
		if len(g.Effects()) > 1 {
			concentration, correlations = correlations[0].Prior.Args[0], correlations[1:]
		}
		all = append(all, concentration)
	}
	return all
}

// nameGroups adds the correlations to the reported parameters, and the effects if they are wanted.
func (b *builder) nameGroups(effects bool) {
	for _, g := range b.d.Groups {
		names := g.Effects()
		for j, name := range names {
			for _, other := range names[j+1:] {
				b.names, b.units = append(b.names, corName(g, name, other)), append(b.units, 1)
			}
		}
	}
	b.effects = len(b.names)
	if !effects {
		return
	}
	for k, g := range b.d.Groups {
		for _, level := range g.Levels {
			for j, scale := range b.terms.scales[k] {
				b.names, b.units = append(b.names, effectName(g, j)+"["+level+"]"), append(b.units, b.traits.Unit/scale)
			}
		}
	}
}
