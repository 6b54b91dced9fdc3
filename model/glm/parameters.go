package glm

import (
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/family"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// setParameters lays out the coordinates that are parameters, and gives them priors and names.
func (b *builder) setParameters() error {
	params := b.regressionParameters(b.traits.Mean, b.traits.Spread)
	params = append(params, b.groupParameters()...)
	if len(params) == 0 {
		return invalid.Errorf("the formula leaves no parameter to estimate")
	}
	if err := b.request.Priors.apply(params); err != nil {
		return err
	}
	params = b.settleGroupPriors(params)
	b.dim = len(params)
	b.restoreDigits(params)
	for _, p := range params {
		b.names, b.units = append(b.names, p.Name), append(b.units, p.Unit)
	}
	if b.ladder != nil {
		b.names = slices.Concat(b.names[b.Beta:b.Aux], b.cutpointNames(), b.names[b.SD:])
	}
	b.prior = prior.NewJoint(params, b.Aux, b.ladder)
	return nil
}

// regressionParameters returns the intercept, the coefficients and the family's own
// parameters, with default priors for a response of the given mean and spread.
func (b *builder) regressionParameters(mean, spread float64) []prior.Parameter {
	width := b.traits.Width
	var params []prior.Parameter
	own := b.response.Parameters()
	taken := b.cutpointNames()
	switch {
	case b.ladder != nil:
		cutpoints := prior.Parameter{Name: prior.CutpointsClass, Class: prior.CutpointsClass,
			Shift: b.Center, Unit: 1, Prior: prior.New(prior.Dirichlet, family.Concentration(len(b.traits.Levels)))}
		if b.request.earlier {
			cutpoints.Prior = prior.New(prior.Logistic, 0, 1)
		}
		params, taken = append(params, cutpoints), append(taken, cutpoints.Name)
	case b.d.Intercept:
		params = append(params, prior.Parameter{Name: formula.InterceptName, Class: "intercept",
			Shift: b.traits.Origin + b.Center, Unit: b.traits.Unit, Follows: b.traits.Follows, Prior: prior.New(prior.Normal, mean, width*spread)})
	}
	for _, p := range own {
		taken = append(taken, p.Name)
	}
	for j, name := range b.d.Names {
		if slices.Contains(taken, name) {
			name = "`" + name + "`"
		}
		params = append(params, prior.Parameter{Name: name, Class: "coefficients",
			Unit: b.traits.Unit / b.scales[j], Prior: prior.New(prior.Normal, 0, width*spread/b.sds[j])})
	}
	return append(params, own...)
}

func (b *builder) cutpointNames() []string {
	var names []string
	for k := 1; k < len(b.traits.Levels); k++ {
		names = append(names, b.traits.Levels[k-1]+"|"+b.traits.Levels[k])
	}
	return names
}

// restoreDigits lets a stored run go on whose default priors were scaled to a Gaussian
// response with its offset still in it. The run shows them to four digits but holds
// probes of the exact density, so a prior given as one of them is shown is that prior.
func (b *builder) restoreDigits(params []prior.Parameter) {
	if b.request.Family != Gaussian || !b.traits.Normal || b.d.Offset == nil {
		return
	}
	mean, spread, _ := dense.Moments(b.d.Response.Values, nil)
	stored := b.regressionParameters(mean, spread)
	stored[b.Aux].Prior = prior.New(prior.Exponential, 1/spread)
	for i, old := range stored {
		if p := &params[i]; p.Custom && p.Prior.String() == old.Prior.Format(prior.ShownDigits) {
			p.Prior, p.Rounded = old.Prior, true
		}
	}
}
