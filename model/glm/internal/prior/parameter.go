package prior

import (
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Parameter ties one coordinate x to its prior. The prior's argument is
// Shift + Unit x, or Shift + Unit exp(x) for a positive parameter, or Φ(Shift + x) for
// a probability. The gaps between cutpoints have no name and no prior of their own.
type Parameter struct {
	Name        string
	Class       string // the key of Priors that covers it, if any
	Shift, Unit float64
	Positive    bool
	Probability bool
	Follows     float64 // see Lift
	Prior       Prior
	Custom      bool
	Rounded     bool // custom, but shown like a default
	PerSigma    bool // the default prior applies to its ratio to sigma
	Trace       Span // the standard deviations that share the default prior, in a term with slopes
}

// These keys cover every correlation matrix, and the ordered family's cutpoints.
const (
	CorrelationClass = "cor"
	CutpointsClass   = "cutpoints"
)

// ShownDigits is how many digits of a default prior are shown.
const ShownDigits = 4

// Describe states the prior for the user.
func (p *Parameter) Describe() string {
	switch {
	case p.Custom && !p.Rounded:
		return p.Prior.String()
	case p.Trace.Count > 1:
		alone := Parameter{Prior: p.Prior, PerSigma: p.PerSigma}
		return fmt.Sprintf("%s for the root mean square of its term's %d sds, with uniform shares of the variance", alone.Describe(), p.Trace.Count)
	case p.PerSigma:
		return "exponential(1/sigma)"
	}
	return p.Prior.Format(ShownDigits)
}

// Apply puts the caller's priors in place of the defaults.
func Apply(p map[string]Prior, params []Parameter) error {
	var names []string
	for i := range params {
		if params[i].Name != "" {
			names = append(names, params[i].Name)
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
				if q := &params[i]; key != "" && (q.Name == key || !byName && q.Class == key) {
					found = true
					if err := q.setPrior(p[key]); err != nil {
						return err
					}
				}
			}
			if !found {
				return invalid.Errorf("there is a prior for %q, but no such parameter: the model has %s", key, show.List(names, 8, ", "))
			}
		}
	}
	return nil
}

func (p *Parameter) setPrior(prior Prior) error {
	if prior.Kind == Unset {
		return nil
	}
	if err := prior.check(); err != nil {
		return fmt.Errorf("%s: %w", p.Name, err)
	}
	switch correlation := p.Class == CorrelationClass; {
	case correlation && prior.Kind != LKJ:
		return invalid.Errorf("%s is a correlation, so it cannot have the prior %s: use lkj(concentration)", p.Name, prior)
	case !correlation && prior.Kind == LKJ:
		return invalid.Errorf("%s is no correlation, so it cannot have the prior %s", p.Name, prior)
	case p.Probability && prior.Kind != Beta:
		return invalid.Errorf("%s is a probability, so it cannot have the prior %s: use beta(shape1, shape2)", p.Name, prior)
	case !p.Probability && prior.Kind == Beta:
		return invalid.Errorf("%s is no probability, so it cannot have the prior %s", p.Name, prior)
	case p.Class != CutpointsClass && prior.Kind == Dirichlet:
		return invalid.Errorf("%s cannot have the prior %s, which is for the cutpoints of the ordered family", p.Name, prior)
	case forms[prior.Kind].positive && !p.Positive:
		return invalid.Errorf("%s may be negative, so it cannot have the prior %s: use normal, student_t or cauchy", p.Name, prior)
	}
	p.Prior, p.Custom, p.PerSigma = prior, true, false
	return nil
}

// Replace gives the parameter a prior that is its own.
func (p *Parameter) Replace(prior Prior) { p.Prior, p.PerSigma, p.Trace = prior, false, Span{} }

// Value returns what the prior applies to, at the coordinate x.
func (p *Parameter) Value(x float64) float64 {
	switch {
	case p.Positive:
		return p.Shift + p.Unit*math.Exp(x)
	case p.Probability:
		return distuv.UnitNormal.CDF(p.Shift + x)
	}
	return p.Shift + p.Unit*x
}

// MaxLog bounds the logs of positive parameters, whose fourth powers must be finite.
const MaxLog = 150

// OutOfRange reports whether some such logarithm is past MaxLog.
func OutOfRange(logs []float64) bool {
	return slices.ContainsFunc(logs, func(v float64) bool { return math.Abs(v) > MaxLog })
}
