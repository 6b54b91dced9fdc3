package glm

import (
	"fmt"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/family"
	"github.com/umcmc/umcmc/model/glm/internal/link"
)

// Family is the distribution of the response given the linear predictor eta.
type Family int

// The families. In text they are "gaussian", "binomial", "poisson", "negbinomial",
// "student", "gamma", "ordered", "lognormal", "weibull", "beta", "zero_inflated_poisson" and
// "zero_inflated_negbinomial". [StudentT], [Gamma], [LogNormal] and [Beta] are priors.
const (
	Gaussian    Family = iota // mean eta, standard deviation sigma
	Binomial                  // one trial a row, or cbind(successes, failures); log odds eta, unless the link is another
	Poisson                   // mean exp(eta)
	NegBinomial               // mean mu = exp(eta), variance mu + mu²/reciprocal_dispersion
	Student                   // Student's t with location eta, scale sigma and nu > 1 degrees of freedom
	GammaLog                  // gamma with mean mu = exp(eta) and variance mu²/shape
	Ordered                   // the log odds of level k or a lower one are cutpoint k less eta
	LogGaussian               // lognormal: the log of the response has the mean eta and the standard deviation sigma
	Weibull                   // the response exceeds t with probability exp(-(t/exp(eta))^shape)
	BetaLogit                 // beta, with the mean mu whose log odds are eta, and variance mu(1 - mu)/(1 + phi)

	ZeroInflatedPoisson     // zero with probability zi, and otherwise Poisson
	ZeroInflatedNegBinomial // zero with probability zi, and otherwise NegBinomial
)

var familyForms = []*family.Form{
	Gaussian:    &family.Gaussian,
	Binomial:    &family.Binomial,
	Poisson:     &family.Poisson,
	NegBinomial: &family.NegBinomial,
	Student:     &family.Student,
	GammaLog:    &family.Gamma,
	Ordered:     &family.Ordered,
	LogGaussian: &family.LogNormal,
	Weibull:     &family.Weibull,
	BetaLogit:   &family.Beta,

	ZeroInflatedPoisson:     &family.ZeroInflatedPoisson,
	ZeroInflatedNegBinomial: &family.ZeroInflatedNegBinomial,
}

func (f Family) check() error {
	if f < 0 || int(f) >= len(familyForms) {
		return invalid.Errorf("there is no family number %d", int(f))
	}
	return nil
}

// String returns the family's name.
func (f Family) String() string {
	if f.check() != nil {
		return fmt.Sprintf("Family(%d)", int(f))
	}
	return familyForms[f].Names[0]
}

// MarshalText returns the family's name.
func (f Family) MarshalText() ([]byte, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	return []byte(f.String()), nil
}

// UnmarshalText reads a family's name, in any letter case.
func (f *Family) UnmarshalText(text []byte) error {
	name := strings.ToLower(string(text))
	var names []string
	for i, form := range familyForms {
		if slices.Contains(form.Names, name) {
			*f = Family(i)
			return nil
		}
		names = append(names, form.Names[0])
	}
	for _, l := range []Link{Probit, CLogLog} {
		if strings.Contains(name, l.String()) {
			return invalid.Errorf("unknown family %q: %s is a link, so give --family binomial --link %[2]s, or the same with ordered", text, l)
		}
	}
	return invalid.Errorf("unknown family %q: choose from %s", text, strings.Join(names, ", "))
}

// Link is the function of the expected response that equals the linear predictor.
// The binomial and ordered families have a choice of Logit, Probit and CLogLog.
type Link int

// The links. In text they are "default", "identity", "logit", "probit", "log" and "cloglog".
const (
	DefaultLink Link = iota // the one that [Family] describes
	Identity
	Logit
	Probit
	Log
	CLogLog // log(-log(1 - p))
)

var linkNames = []string{"default", "identity", "logit", "probit", "log", "cloglog"}

func (l Link) check() error {
	if l < 0 || int(l) >= len(linkNames) {
		return invalid.Errorf("there is no link number %d", int(l))
	}
	return nil
}

// String returns the link's name.
func (l Link) String() string {
	if l.check() != nil {
		return fmt.Sprintf("Link(%d)", int(l))
	}
	return linkNames[l]
}

// MarshalText returns the link's name.
func (l Link) MarshalText() ([]byte, error) {
	if err := l.check(); err != nil {
		return nil, err
	}
	return []byte(l.String()), nil
}

// UnmarshalText reads a link's name, in any letter case.
func (l *Link) UnmarshalText(text []byte) error {
	i := slices.Index(linkNames, strings.ToLower(string(text)))
	if i < 0 {
		return invalid.Errorf("unknown link %q: choose from %s", text, strings.Join(linkNames[1:], ", "))
	}
	*l = Link(i)
	return nil
}

// resolve returns the link in use, if the family and the link go together.
func (f Family) resolve(l Link) (Link, error) {
	if err := f.check(); err != nil {
		return 0, err
	}
	links := familyForms[f].Links
	if l == DefaultLink {
		return Link(links[0]), nil
	}
	if !slices.Contains(links, link.Link(l)) {
		var names []string
		for _, l := range links {
			names = append(names, Link(l).String())
		}
		return 0, invalid.Errorf("the %s family has the link %s, not %s", f, strings.Join(names, " or "), l)
	}
	return l, nil
}

// list joins the first few names for a message.
func list(names []string) string { return show.List(names, 8, ", ") }
