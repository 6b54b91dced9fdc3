package glm

import (
	"math"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// response is a family with its data, and all that building a model knows of either.
// Eta is a row's whole linear predictor in working units, and aux holds the
// coordinates of the family's own parameters.
type response interface {
	// parameters returns those of aux, with their default priors.
	parameters() []parameter

	// center returns an intercept that suits the data, given the offset or nil.
	center(offset []float64) float64

	// working returns the information that row i has on eta, and the slope of its
	// log likelihood. For the Gaussian family both lack the factor 1/sigma².
	working(i int, eta float64, aux []float64) (weight, slope float64)

	// constant returns what Model.logLikelihood leaves out.
	constant() float64
}

// setResponse refuses a response that the family cannot have produced, and otherwise loads it.
func (b *builder) setResponse() (err error) {
	r := b.d.Response
	if err := b.family.checkKind(r); err != nil {
		return err
	}
	b.y, b.offset = r.Values, b.d.Offset
	switch b.family {
	case Gaussian:
		b.response, err = b.newGaussian()
	case Binomial:
		b.response, err = b.newBinomial()
	case Poisson:
		b.response, err = poisson{b.y}, b.checkCounts()
	case NegBinomial:
		b.response, err = negBinomial{poisson{b.y}}, b.checkCounts()
	case Student:
		b.response, err = b.newStudent()
	case GammaLog:
		b.response, err = b.newGammaLog()
	case Ordered:
		b.response, err = b.newOrdered()
	}
	if err == nil && b.d.Intercept {
		b.center = b.response.center(b.offset)
	}
	return err
}

func (f Family) checkKind(r formula.Response) error {
	switch k := len(r.Levels); {
	case f != Binomial && r.Trials != nil:
		return invalid.Errorf("the response %s counts successes and failures, which the %s family cannot model: use the binomial family", r.Name, f)
	case f == Binomial && k > 2:
		return invalid.Errorf("the binomial family needs a response with two levels, but %s has %d: %s; if they have an order, use the ordered family", r.Name, k, list(r.Levels))
	case f == Binomial || f == Ordered:
	case k > 2:
		return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s)", f, r.Name, list(r.Levels))
	case k > 0:
		return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s): use the binomial family", f, r.Name, list(r.Levels))
	}
	return nil
}

// working is response.working at the coordinates x, for an eta without the center and the offset.
func (b *builder) working(i int, eta float64, x []float64) (weight, slope float64) {
	known := b.center
	if b.offset != nil {
		known += b.offset[i]
	}
	return b.response.working(i, known+eta, x[b.aux:b.sd])
}

// boundedExp keeps a rough fit from overflowing the weights.
func boundedExp(eta float64) float64 { return math.Exp(min(eta, 50)) }
