package glm

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Priors replaces default priors. A key is a parameter's name, such as "dist",
// "sigma" or "sd(county)", or one of these, which a name overrides:
//
//	"intercept"     the same as "(Intercept)"
//	"coefficients"  every coefficient but the intercept
//	"sd"            every standard deviation of the group terms
//	"cor"           the correlations of every group term, which take an [LKJ] prior
//	"cutpoints"     the ordered family's, which are sorted draws from this one prior
//
// The intercept's prior applies with the predictors at their means. A key that
// matches no parameter is an error. A *Priors is a flag.Value.
//
// For the Gaussian and Student families, let s and m be the standard deviation and
// mean of the response less its offset. For the others m is 0 and s is 1, or 1.596
// with the probit link. The defaults are:
//
//	intercept                normal(m, 2.5 s)
//	coefficient of column x  normal(0, 2.5 s / sd(x))
//	sigma                    exponential with mean s
//	reciprocal_dispersion    exponential with mean 1
//	shape                    exponential with mean 1
//	nu                       gamma(2, 0.1); any prior for it is cut off at 1
//	cutpoints                logistic(0, 1), with the predictors at their means
//	sd(group)                exponential with mean sigma, or 1 if there is no sigma
//	correlations             lkj(1)
//
// In a term with slopes, the prior of sd(group) is that of the root mean square of the
// standard deviations, and the variances' shares of their sum are uniform. Once any of
// them is given a prior they are independent, and the rest have that of sd(group).
// A term's correlations share one key, which lists its effects: "cor((Intercept),x,z|g)".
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
// shift + unit x, or shift + unit exp(x) for a positive parameter. The gaps
// between cutpoints have no name and no prior of their own.
type parameter struct {
	name        string
	class       string // the key of Priors that covers it, if any
	shift, unit float64
	positive    bool
	prior       Prior
	custom      bool
	rounded     bool // custom, but shown like a default
	perSigma    bool // the default prior applies to its ratio to sigma
	trace       span // the standard deviations that share the default prior, in a term with slopes
}

// shownDigits is how many digits of a default prior are shown.
const shownDigits = 4

func (p *parameter) describe() string {
	switch {
	case p.custom && !p.rounded:
		return p.prior.String()
	case p.trace.count > 1:
		alone := parameter{prior: p.prior, perSigma: p.perSigma}
		return fmt.Sprintf("%s for the root mean square of its term's %d sds, with uniform shares of the variance", alone.describe(), p.trace.count)
	case p.perSigma:
		return "exponential(1/sigma)"
	}
	return p.prior.format(shownDigits)
}

// apply puts the caller's priors in place of the defaults.
func (p Priors) apply(params []parameter) error {
	var names []string
	for i := range params {
		if params[i].name != "" {
			names = append(names, params[i].name)
		}
	}
	// Classes go first, so that names override them.
	for _, byName := range []bool{false, true} {
		for _, key := range slices.Sorted(maps.Keys(p)) {
			if slices.Contains(names, key) != byName {
				continue
			}
			found := false
			for i := range params {
				if q := &params[i]; key != "" && (q.name == key || !byName && q.class == key) {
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
	switch correlation := p.class == correlationClass; {
	case correlation && prior.kind != lkj:
		return invalid.Errorf("%s is a correlation, so it cannot have the prior %s: use lkj(concentration)", p.name, prior)
	case !correlation && prior.kind == lkj:
		return invalid.Errorf("%s is no correlation, so it cannot have the prior %s", p.name, prior)
	case priorForms[prior.kind].positive && !p.positive:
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
	aux             int     // the first of the family's coordinates, such as sigma's
	ladder          *ladder // if not nil, the first parameter has the prior of the cutpoints
}

func newJointPrior(params []parameter, aux int, ladder *ladder) jointPrior {
	j := jointPrior{params: params, aux: aux, ladder: ladder}
	for i, p := range params {
		var mean, precision float64
		switch {
		case j.isCutpoint(i):
		case p.prior.kind == normal && !p.positive:
			sd := p.prior.args[1] / p.unit
			mean, precision = (p.prior.args[0]-p.shift)/p.unit, 1/(sd*sd)
		default:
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
		case p.trace.count > 0:
			if i == p.trace.first {
				logp = j.traceLogProb(grad, x, p.trace)
			}
		case p.perSigma:
			ratio := math.Exp(x[i] - x[j.aux])
			logp, slope = x[i]-x[j.aux]-ratio, 1-ratio
			if grad != nil {
				grad[j.aux] -= slope
			}
		case p.positive:
			v := p.unit * math.Exp(x[i])
			logp, slope = p.prior.logProb(p.shift + v)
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
	if j.ladder != nil {
		var dAux []float64
		if grad != nil {
			dAux = grad[j.aux:]
		}
		logp, slope := j.ladder.logPrior(j.params[0].prior, dAux, j.params[0].shift+x[0], x[j.aux:])
		if sum += logp; grad != nil {
			grad[0] += slope
		}
	}
	return sum
}

// isCutpoint reports whether coordinate i is one of those that place the cutpoints.
func (j *jointPrior) isCutpoint(i int) bool {
	return j.ladder != nil && (i == 0 || i >= j.aux && i < j.aux+len(j.ladder.units))
}

// constant returns what logProb leaves out.
func (j *jointPrior) constant() (sum float64) {
	for i, p := range j.params {
		switch {
		case p.perSigma || p.trace.count > 0:
		case j.isCutpoint(i):
			sum += j.params[0].prior.constant(math.Inf(-1)) + math.Log(p.unit)
		case p.positive:
			sum += p.prior.constant(p.shift) + math.Log(p.unit)
		default:
			sum += p.prior.constant(math.Inf(-1)) + math.Log(p.unit)
		}
	}
	if j.ladder != nil {
		sum += logFactorial(float64(len(j.ladder.units) + 1)) // the orders that sorting merges
	}
	return sum
}
