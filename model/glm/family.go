package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/formula"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/show"
)

// Family is the distribution of the response given the linear predictor eta.
type Family int

// The families. In text they are "gaussian", "binomial", "poisson" and "negbinomial".
const (
	Gaussian    Family = iota // mean eta, standard deviation sigma
	Binomial                  // one trial a row, with log odds eta
	Poisson                   // mean exp(eta)
	NegBinomial               // mean mu = exp(eta), variance mu + mu²/reciprocal_dispersion
)

var familyNames = []string{"gaussian", "binomial", "poisson", "negbinomial"}

func (f Family) check() error {
	if f < 0 || int(f) >= len(familyNames) {
		return invalid.Errorf("there is no family number %d", int(f))
	}
	return nil
}

// String returns the family's name.
func (f Family) String() string {
	if f.check() != nil {
		return fmt.Sprintf("Family(%d)", int(f))
	}
	return familyNames[f]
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
	i := slices.Index(familyNames, strings.ToLower(string(text)))
	if i < 0 {
		return invalid.Errorf("unknown family %q: choose from %s", text, strings.Join(familyNames, ", "))
	}
	*f = Family(i)
	return nil
}

// auxiliary names the family's own parameter, if it has one.
func (f Family) auxiliary() string {
	switch f {
	case Gaussian:
		return "sigma"
	case NegBinomial:
		return "reciprocal_dispersion"
	}
	return ""
}

// checkResponse refuses a response that the family cannot have produced.
func (f Family) checkResponse(d *formula.Design) error {
	r := d.Response
	switch k := len(r.Levels); {
	case f == Binomial && k > 2:
		return invalid.Errorf("the binomial family needs a response with two levels, but %s has %d: %s", r.Name, k, list(r.Levels))
	case f != Binomial && k > 2:
		return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s)", f, r.Name, list(r.Levels))
	case f != Binomial && k > 0:
		return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s): use the binomial family", f, r.Name, list(r.Levels))
	case f == Gaussian:
		return nil
	}
	for i, y := range r.Values {
		if f == Binomial && y != 0 && y != 1 {
			return invalid.Errorf("%s: the response %s is %v, but the binomial family needs 0 or 1, or text with two levels; for two other numbers write factor(%[2]s)", d.Where(i), r.Name, y)
		}
		if y < 0 || y != math.Trunc(y) || y > 1<<53 {
			return invalid.Errorf("%s: the response %s is %v, but the %s family needs a count (0, 1, 2, ...)", d.Where(i), r.Name, y, f)
		}
	}
	return nil
}

// working returns, for a row with linear predictor eta, the expected information
// about eta and the slope of the log likelihood, up to a common factor for the
// Gaussian family. Size is the reciprocal dispersion.
func (f Family) working(eta, y, size float64) (weight, slope float64) {
	if f == Gaussian {
		return 1, y - eta
	}
	mu := math.Exp(min(eta, 50))
	switch f {
	case Binomial:
		p := mu / (1 + mu)
		return p / (1 + mu), y - p
	case Poisson:
		return mu, y - mu
	}
	shrink := size / (mu + size)
	return mu * shrink, (y - mu) * shrink
}

// list joins the first few names for a message.
func list(names []string) string { return show.List(names, 8, ", ") }
