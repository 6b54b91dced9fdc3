package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// cutpointsName is the key of the one prior that the ordered family's cutpoints share.
const cutpointsName = "cutpoints"

// setParameters lays out the coordinates that are parameters, and gives them priors and names.
func (b *builder) setParameters(priors Priors) error {
	params := b.regressionParameters(b.priorMean, b.spread)
	b.sd = len(params)
	params = append(params, b.groupParameters()...)
	if len(params) == 0 {
		return invalid.Errorf("the formula leaves no parameter to estimate")
	}
	if err := priors.apply(params); err != nil {
		return err
	}
	params = b.settleGroupPriors(params)
	b.dim = len(params)
	b.restoreDigits(params)
	for _, p := range params {
		b.names, b.units = append(b.names, p.name), append(b.units, p.unit)
	}
	if b.ladder != nil {
		b.names = slices.Concat(b.names[b.beta:b.aux], b.cutpointNames(), b.names[b.sd:])
	}
	b.prior = newJointPrior(params, b.aux, b.ladder)
	return nil
}

// regressionParameters returns the intercept, the coefficients and the family's own
// parameters, with default priors for a response of the given mean and spread.
func (b *builder) regressionParameters(mean, spread float64) []parameter {
	width := 2.5 // of the default priors, in standard deviations
	if b.link == Probit {
		width *= 4 / math.Sqrt(2*math.Pi) // rstanarm's factor: the ratio of the links' slopes at zero
	}
	var params []parameter
	own := b.response.parameters()
	taken := b.cutpointNames()
	switch {
	case b.ladder != nil:
		params = append(params, parameter{name: cutpointsName, shift: b.center, unit: 1, prior: Logistic(0, 1)})
		taken = append(taken, cutpointsName)
	case b.d.Intercept:
		params = append(params, parameter{name: formula.InterceptName, class: "intercept",
			shift: b.origin + b.center, unit: b.unit, prior: Normal(mean, width*spread)})
	}
	for _, p := range own {
		taken = append(taken, p.name)
	}
	b.beta = len(params)
	for j, name := range b.d.Names {
		if slices.Contains(taken, name) {
			name = "`" + name + "`"
		}
		params = append(params, parameter{name: name, class: "coefficients",
			unit: b.unit / b.scales[j], prior: Normal(0, width*spread/b.sds[j])})
	}
	b.aux = len(params)
	return append(params, own...)
}

func (b *builder) cutpointNames() []string {
	var names []string
	for k := 1; k < len(b.levels); k++ {
		names = append(names, b.levels[k-1]+"|"+b.levels[k])
	}
	return names
}

// restoreDigits lets a stored run go on whose default priors were scaled to a Gaussian
// response with its offset still in it. The run shows them to four digits but holds
// probes of the exact density, so a prior given as one of them is shown is that prior.
func (b *builder) restoreDigits(params []parameter) {
	if b.family != Gaussian || b.d.Offset == nil {
		return
	}
	mean, spread, _ := moments(b.d.Response.Values)
	stored := b.regressionParameters(mean, spread)
	stored[b.aux].prior = Exponential(1 / spread)
	for i, old := range stored {
		if p := &params[i]; p.custom && p.prior.String() == old.prior.format(shownDigits) {
			p.prior, p.rounded = old.prior, true
		}
	}
}
