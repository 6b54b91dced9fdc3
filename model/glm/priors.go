package glm

import (
	"maps"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Priors replaces default priors. A key is a parameter's name, such as "dist",
// "sigma" or "sd(county)", or one of these, which a name overrides:
//
//	"intercept"     the same as "(Intercept)"
//	"coefficients"  every coefficient but the intercept
//	"sd"            every standard deviation of the group terms
//	"cor"           the correlations of every group term, which take an [LKJ] prior
//	"cutpoints"     the ordered family's, which take a [Dirichlet] prior or are sorted draws from another
//
// The intercept's prior applies with the predictors at their means. A key that
// matches no parameter is an error. A *Priors is a flag.Value.
//
// For the Gaussian and Student families, let s and m be the standard deviation and
// mean of the response less its offset, and for LogGaussian and Weibull those of its log.
// For the others m is 0 and s is 1, or 1.596 with the probit link. The defaults are:
//
//	intercept                normal(m, 2.5 s)
//	coefficient of column x  normal(0, 2.5 s / sd(x))
//	sigma                    exponential with mean s
//	reciprocal_dispersion    exponential with mean 1
//	shape                    exponential with mean 1; for Weibull, lognormal(-log s, 2)
//	phi                      lognormal(2, 3)
//	zi                       beta(1, 1)
//	nu                       gamma(2, 0.1); any prior for it is cut off at 1
//	cutpoints                dirichlet(1/levels), with the predictors at their means
//	sd(group)                exponential with mean sigma, or else s, or 1 with the probit link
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
	var read Prior
	if err := read.UnmarshalText([]byte(text[i+1:])); err != nil {
		return err
	}
	if *p == nil {
		*p = Priors{}
	}
	(*p)[table.Clean(text[:i])] = read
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

// apply puts the caller's priors in place of the defaults.
func (p Priors) apply(params []prior.Parameter) error {
	given := map[string]prior.Prior{}
	for key, one := range p {
		given[key] = one.inner
	}
	return prior.Apply(given, params)
}
