package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Family is the distribution of the response given the linear predictor eta.
type Family int

// The families. In text they are "gaussian", "binomial", "poisson", "negbinomial",
// "student", "gamma" and "ordered". [StudentT] and [Gamma] are priors.
const (
	Gaussian    Family = iota // mean eta, standard deviation sigma
	Binomial                  // one trial a row, or cbind(successes, failures); log odds eta, unless the link is Probit
	Poisson                   // mean exp(eta)
	NegBinomial               // mean mu = exp(eta), variance mu + mu²/reciprocal_dispersion
	Student                   // Student's t with location eta, scale sigma and nu > 1 degrees of freedom
	GammaLog                  // gamma with mean mu = exp(eta) and variance mu²/shape
	Ordered                   // the log odds of level k or a lower one are cutpoint k less eta
)

type familyForm struct {
	names []string // its own, then other programs'
	links []Link   // the default first
}

var familyForms = []familyForm{
	Gaussian:    {[]string{"gaussian"}, []Link{Identity}},
	Binomial:    {[]string{"binomial"}, []Link{Logit, Probit}},
	Poisson:     {[]string{"poisson"}, []Link{Log}},
	NegBinomial: {[]string{"negbinomial"}, []Link{Log}},
	Student:     {[]string{"student", "student_t", "student-t"}, []Link{Identity}},
	GammaLog:    {[]string{"gamma"}, []Link{Log}},
	Ordered:     {[]string{"ordered", "ordered_logistic", "ordinal", "cumulative"}, []Link{Logit}},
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
	return familyForms[f].names[0]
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
		if slices.Contains(form.names, name) {
			*f = Family(i)
			return nil
		}
		names = append(names, form.names[0])
	}
	if strings.Contains(name, Probit.String()) {
		return invalid.Errorf("unknown family %q: probit is a link, so give --family binomial --link probit", text)
	}
	return invalid.Errorf("unknown family %q: choose from %s", text, strings.Join(names, ", "))
}

// hasSigma reports whether eta is in the units of the response. The family's first
// parameter is then its scale.
func (f Family) hasSigma() bool { return f == Gaussian || f == Student }

// Link is the function of the expected response that equals the linear predictor.
// Only the binomial family has a choice.
type Link int

// The links. In text they are "default", "identity", "logit", "probit" and "log".
const (
	DefaultLink Link = iota // the one that [Family] describes
	Identity
	Logit
	Probit
	Log
)

var linkNames = []string{"default", "identity", "logit", "probit", "log"}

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
	links := familyForms[f].links
	if l == DefaultLink {
		return links[0], nil
	}
	if !slices.Contains(links, l) {
		var names []string
		for _, l := range links {
			names = append(names, l.String())
		}
		return 0, invalid.Errorf("the %s family has the link %s, not %s", f, strings.Join(names, " or "), l)
	}
	return l, nil
}

// inverseLink returns the mean of the response, or the probability of one trial,
// at a linear predictor in the units of the data.
func (m *Model) inverseLink(eta float64) float64 {
	switch m.link {
	case Logit:
		return 1 / (1 + math.Exp(-eta))
	case Probit:
		return math.Erfc(-eta/math.Sqrt2) / 2
	case Log:
		return math.Exp(eta)
	}
	return eta
}

// list joins the first few names for a message.
func list(names []string) string { return show.List(names, 8, ", ") }
