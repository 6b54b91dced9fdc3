package glm

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/table"
	"github.com/umcmc/umcmc/internal/vec"
)

// Priors replaces default priors. A key is a parameter's name, such as "dist",
// "sigma" or "sd(county)", or one of these, which a name overrides:
//
//	"intercept"     the same as "(Intercept)"
//	"coefficients"  every coefficient but the intercept
//	"sd"            the standard deviation of every group term
//
// The intercept's prior applies with the predictors at their means. A key that
// matches no parameter is an error. A *Priors is a flag.Value.
//
// Let s and m be the response's standard deviation and mean for the Gaussian
// family, and 1 and 0 for the others. The defaults are:
//
//	intercept                normal(m, 2.5 s)
//	coefficient of column x  normal(0, 2.5 s / sd(x))
//	sigma                    exponential with mean s
//	reciprocal_dispersion    exponential with mean 1
//	sd(group)                exponential with mean sigma, or 1 if there is no sigma
type Priors map[string]Prior

// Set adds a prior written as in "dist=normal(0, 1)".
func (p *Priors) Set(text string) error {
	i := strings.LastIndexByte(text, '=')
	if i < 0 || table.Clean(text[:i]) == "" {
		return invalid.Errorf("prior %q: write it as NAME=DISTRIBUTION, such as coefficients=normal(0,1)", text)
	}
	var prior Prior
	if err := prior.UnmarshalText([]byte(text[i+1:])); err != nil {
		return err
	}
	if *p == nil {
		*p = Priors{}
	}
	(*p)[table.Clean(text[:i])] = prior
	return nil
}

// String lists the priors in the form that Set reads, separated by semicolons.
func (p Priors) String() string {
	var parts []string
	for _, key := range slices.Sorted(maps.Keys(p)) {
		parts = append(parts, key+"="+p[key].String())
	}
	return strings.Join(parts, "; ")
}

// parameter ties one coordinate x to its prior. The prior's argument is
// shift + unit x, or unit exp(x) for a positive parameter.
type parameter struct {
	name        string
	class       string // the key of Priors that covers it, if any
	shift, unit float64
	positive    bool
	prior       Prior
	custom      bool
	perSigma    bool // the default prior applies to its ratio to sigma
}

func (p *parameter) describe() string {
	switch {
	case p.custom:
		return p.prior.String()
	case p.perSigma:
		return "exponential(1/sigma)"
	}
	return p.prior.format(4)
}

// apply puts the caller's priors in place of the defaults.
func (p Priors) apply(params []parameter) error {
	var names []string
	for i := range params {
		names = append(names, params[i].name)
	}
	// Classes go first, so that names override them.
	for _, byName := range []bool{false, true} {
		for _, key := range slices.Sorted(maps.Keys(p)) {
			if slices.Contains(names, key) != byName {
				continue
			}
			found := false
			for i := range params {
				if q := &params[i]; q.name == key || !byName && key != "" && q.class == key {
					found = true
					if err := q.setPrior(p[key]); err != nil {
						return err
					}
				}
			}
			if !found {
				return invalid.Errorf("there is a prior for %q, but no such parameter: the model has %s", key, list(names))
			}
		}
	}
	return nil
}

func (p *parameter) setPrior(prior Prior) error {
	if prior.kind == unset {
		return nil
	}
	if err := prior.check(); err != nil {
		return fmt.Errorf("%s: %w", p.name, err)
	}
	if priorForms[prior.kind].positive && !p.positive {
		return invalid.Errorf("%s may be negative, so it cannot have the prior %s: use normal, student_t or cauchy", p.name, prior)
	}
	p.prior, p.custom, p.perSigma = prior, true, false
	return nil
}

// jointPrior is the prior density of the coordinates that are parameters.
type jointPrior struct {
	params []parameter
	// The normal priors of the leading, unconstrained coordinates are kept as
	// vectors, with a zero precision where the prior is another.
	mean, precision []float64
	others          []int
	sigma           int // the coordinate of sigma, if any
}

func newJointPrior(params []parameter, sigma int) jointPrior {
	j := jointPrior{params: params, sigma: sigma}
	for i, p := range params {
		var mean, precision float64
		if p.prior.kind == normal && !p.positive {
			sd := p.prior.args[1] / p.unit
			mean, precision = (p.prior.args[0]-p.shift)/p.unit, 1/(sd*sd)
		} else {
			j.others = append(j.others, i)
		}
		if !p.positive {
			j.mean, j.precision = append(j.mean, mean), append(j.precision, precision)
		}
	}
	return j
}

// logProb returns the log density with its Jacobian, and adds its gradient to grad unless that is nil.
func (j *jointPrior) logProb(grad, x []float64) float64 {
	sum := vec.NormalLogProb(j.mean, j.precision, x, grad)
	for _, i := range j.others {
		var logp, slope float64
		switch p := &j.params[i]; {
		case p.perSigma:
			ratio := math.Exp(x[i] - x[j.sigma])
			logp, slope = x[i]-x[j.sigma]-ratio, 1-ratio
			if grad != nil {
				grad[j.sigma] -= slope
			}
		case p.positive:
			v := p.unit * math.Exp(x[i])
			logp, slope = p.prior.logProb(v)
			logp, slope = logp+x[i], slope*v+1
		default:
			logp, slope = p.prior.logProb(p.shift + p.unit*x[i])
			slope *= p.unit
		}
		sum += logp
		if grad != nil {
			grad[i] += slope
		}
	}
	return sum
}
