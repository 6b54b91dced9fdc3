package glm

import (
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
	"github.com/umcmc/umcmc/model/glm/internal/conflict"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// inspectPriors warns if default priors overrule the data.
func (b *builder) inspectPriors() {
	if message := b.asChecked().Check(); message != "" {
		b.warn(warning.CodePriorConflict, "%s", message)
	}
}

// asChecked returns the model as package conflict sees it.
func (b *builder) asChecked() *conflict.Model {
	var sizes []float64 // of each effect's column
	for _, g := range b.d.Groups {
		if g.Intercept {
			sizes = append(sizes, 1)
		}
		for _, x := range g.Slopes {
			_, _, size := dense.Moments(x, nil)
			sizes = append(sizes, size)
		}
	}
	return &conflict.Model{
		Layout: b.layout, Traits: b.traits, Parameters: b.prior.Parameters,
		Chart: b.terms.fitted, Effects: b.effects, Dim: b.dim,
		Steps: b.steps(), Sizes: sizes, Overlap: b.overlap,
		Separated: b.warned(warning.CodeSeparation)+b.warned(warning.CodeNoEvents) > 0,
		Under: func(params []prior.Parameter) climb.Objective {
			m := *b.Model
			m.wide, m.groups, m.chart = nil, nil, b.terms.fitted
			m.prior = prior.NewJoint(params, b.Aux, b.ladder)
			return m.logProb
		},
	}
}
