package glm

import (
	"cmp"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/text/shell"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
	"github.com/umcmc/umcmc/model/glm/internal/conflict"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// inspectPriors warns if default priors overrule the data.
func (b *builder) inspectPriors() {
	if centering := b.d.Center(); centering != nil && b.inspectCentering(centering) {
		return
	}
	if f := b.asChecked().Check(); f != nil {
		b.warnOfConflict(f, flagWords(f.Cure), nil)
	}
}

func (b *builder) warnOfConflict(f *conflict.Finding, cure, center []string) {
	b.warn(warning.PriorConflict(warning.Conflict{Culprits: f.Culprits, Symptoms: f.Symptoms, Cure: shell.Join(cure...), Center: center}))
}

func flagWords(flags []conflict.Flag) (words []string) {
	for _, f := range flags {
		words = append(words, "--prior", f.Name+"="+f.Prior.String())
	}
	return words
}

// inspectCentering judges the priors of a model with slopes far from zero, and reports whether it could.
//
// They are of the intercept at zero, whose correlation with such a slope must be nearly ±1
// if the slope is to vary at all. No wider prior of the sds cures that, so the model is
// compared with the centered one, itself cured of any conflict.
func (b *builder) inspectCentering(c *formula.Centering) bool {
	model := b.asChecked()
	defaults, slopes := b.placesOfTerms(c.Terms, model.Parameters)
	if defaults == nil {
		return false
	}
	r, err := b.centeredRequest(c)
	if err != nil {
		return false
	}
	centered, err := r.posterior()
	if err != nil {
		return false
	}
	centered.warnings, centered.overlap = b.warnings, b.overlap
	f := centered.asChecked().Check()
	if f == nil {
		f = &conflict.Finding{}
	} else {
		for _, flag := range f.Cure {
			r.Priors[flag.Name] = Prior{flag.Prior}
		}
		if centered, err = r.posterior(); err != nil {
			return false
		}
	}
	if symptoms := model.Against(centered.asChecked(), slopes); symptoms != nil {
		f.Symptoms = symptoms
		f.Culprits = append(model.Describe(defaults), slices.DeleteFunc(f.Culprits, isOfGroupTerm)...)
	}
	if f.Symptoms != nil {
		words := append([]string{"--formula", c.Formula}, flagWords(f.Cure)...)
		b.warnOfConflict(f, words, c.Variables)
	}
	return true
}

func isOfGroupTerm(culprit string) bool {
	return strings.HasPrefix(culprit, "sd(") || strings.HasPrefix(culprit, "cor(")
}

// placesOfTerms returns those of some group terms' parameters that have default priors, and those of the slopes' sds.
func (b *builder) placesOfTerms(terms []int, params []prior.Parameter) (defaults, slopes []int) {
	for _, k := range terms {
		for j, name := range priorKeys(b.d.Groups[k]) {
			i := slices.IndexFunc(params, func(p prior.Parameter) bool { return p.Name == name })
			if !params[i].Custom {
				defaults = append(defaults, i)
			}
			if j > 0 && params[i].Positive {
				slopes = append(slopes, i)
			}
		}
	}
	return defaults, slopes
}

// priorKeys returns the names of the standard deviations and the correlations of a term with several effects.
func priorKeys(g formula.Group) (keys []string) {
	for j := range g.Effects() {
		keys = append(keys, sdName(g, j))
	}
	return append(keys, corName(g, g.Effects()...))
}

// centeredRequest asks for the centered model, with the caller's priors under their names there.
func (b *builder) centeredRequest(c *formula.Centering) (request, error) {
	r := b.request
	r.formula, r.Predict, r.Outcomes, r.GroupEffects, r.Priors = c.Formula, nil, false, false, Priors{}
	d, err := formula.Build(c.Formula, r.data.table)
	if err != nil {
		return r, err
	}
	renamed := map[string]string{}
	for _, k := range c.Terms {
		for j, key := range priorKeys(b.d.Groups[k]) {
			renamed[key] = priorKeys(d.Groups[k])[j]
		}
	}
	for key, p := range b.request.Priors {
		r.Priors[cmp.Or(renamed[key], key)] = p
	}
	return r, nil
}

// asChecked returns the model as package conflict sees it.
func (b *builder) asChecked() *conflict.Model {
	scalars := len(b.prior.Parameters)
	return &conflict.Model{
		Layout: b.layout, Traits: b.traits,
		Parameters: slices.Concat(b.prior.Parameters, b.terms.correlations), Scalars: scalars,
		Chart: b.terms.fitted, Effects: b.effects, Dim: b.dim,
		Steps: b.steps(), Sizes: slices.Concat(b.terms.scales...), Overlap: b.overlap,
		Separated: b.warned(warning.CodeSeparation)+b.warned(warning.CodeNoEvents) > 0,
		Under: func(chart *mixed.Chart, params []prior.Parameter) climb.Objective {
			m := *b.Model
			m.wide, m.groups, m.prior = nil, nil, prior.NewJoint(params[:scalars], b.Aux, b.ladder)
			if chart != nil {
				m.chart = chart.WithConcentration(b.concentrations(params[scalars:]))
			}
			return m.logProb
		},
	}
}
