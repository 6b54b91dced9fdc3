// Package family holds the distributions of a regression's response, one to a file.
//
// To add one, write a [Form] and a [Response], and list the form in package glm. Group
// terms, predictions, the evidence and the checks of the priors need nothing else.
package family

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Form is a family before it has data. Every family takes weights.
type Form struct {
	Names []string    // its own, then other programs'
	Links []link.Link // the default first

	trials   bool // the response may be cbind(successes, failures)
	censored bool // it may be censored
	errors   bool // it may have known standard errors
	levels   int  // the most that a text response may have
	load     func(Data) (Response, error)
}

// Data is what a family is loaded from.
type Data struct {
	*formula.Design
	Link link.Link

	// Earlier asks for the model of the second release, where that differs. Stored runs hold it.
	Earlier bool

	family string
}

// Response is a family with its data.
//
// Its methods are in working units: eta is a row's whole linear predictor, and aux holds
// the coordinates of the family's own parameters. Those of a [Law] are in the data's.
type Response interface {
	Law

	// Traits returns what is fixed about it.
	Traits() *Traits

	// Parameters returns those of aux, with their default priors.
	Parameters() []prior.Parameter

	// Center returns an intercept that suits the data.
	Center() float64

	// Working returns the information that row i has on eta, and the slope of its
	// log likelihood, if it counts once. For a normal response both lack the factor 1/sigma².
	Working(i int, eta float64, aux []float64) (weight, slope float64)

	// Constant returns what the sum over the rows leaves out of the log likelihood.
	Constant() float64

	// LogDensity returns the whole log likelihood of row i, if it counts once. Its arguments
	// are those of a [Law], and the density is that of the response as the formula writes it.
	LogDensity(i int, eta float64, own []float64) float64
}

// Summer is a Response that sums its own rows, as each must that is neither Normal nor Fused.
type Summer interface {
	// Sum returns the log likelihood less its constant, and replaces w.Eta with the
	// derivatives for it. Unless dAux is nil, it writes there those for aux.
	Sum(w *Scratch, dAux, aux []float64) float64
}

// Law is the distribution of one response, given its linear predictor eta and the
// family's own parameters as they are reported.
type Law interface {
	// Means writes the expected response for each eta, to which a normal term of the
	// given variance is added.
	Means(dst, eta, variance, own []float64)

	// Draw returns a new response, uncensored. Given is the row's number of trials or its
	// standard error, if the data have such, and otherwise 1.
	Draw(rng *rand.Rand, eta, given float64, own []float64) float64
}

// Leveled is the Law of a response with ordered levels.
type Leveled interface {
	// Chances writes each level's probability, and returns what Means gives for the row.
	Chances(dst []float64, eta, variance float64, own []float64) (mean float64)
}

// Scratch has an element for each row in each slice.
type Scratch struct {
	Eta           []float64
	a, b, c, d, e []float64
	lifted        [1]float64 // the coordinate of a dispersion that follows zi
}

// NewScratch returns the working space of a sum over some rows.
func NewScratch(rows int) *Scratch {
	c := dense.Zeros(rows, 6)
	return &Scratch{Eta: c[0], a: c[1], b: c[2], c: c[3], d: c[4], e: c[5]}
}

// Load refuses a response that the family cannot have produced, and otherwise returns it.
func (f *Form) Load(d Data) (Response, error) {
	d.family = f.Names[0]
	if err := f.checkKind(d.Response); err != nil {
		return nil, err
	}
	// A standard deviation needs two rows. Weights that sum to less were meant as something else.
	if w := d.Response.Weights; w != nil && !(floats.Sum(w) >= 2 && floats.Sum(w) < 1<<53) {
		return nil, invalid.Errorf("the weights sum to %.3g, but each says how many times its row counts, so the sum must be a number of rows from 2 to 2^53", floats.Sum(w))
	}
	return f.load(d)
}

func (f *Form) checkKind(r formula.Response) error {
	name, levels := f.Names[0], show.List(r.Levels, 8, ", ")
	switch k := len(r.Levels); {
	case r.Trials != nil && !f.trials:
		return invalid.Errorf("the response %s counts successes and failures, which the %s family cannot model: use the binomial family", r.Name, name)
	case r.Censored != nil && !f.censored:
		return invalid.Errorf("the response %s is censored, which the %s family cannot model: use gaussian, lognormal or weibull", r.Name, name)
	case r.SE != nil && !f.errors:
		return invalid.Errorf("the response %s has known standard errors, which the %s family cannot model: use the gaussian family", r.Name, name)
	case k <= f.levels:
		return nil
	case f.levels == 2:
		return invalid.Errorf("the %s family needs a response with two levels, but %s has %d: %s; if they have an order, use the ordered family", name, r.Name, k, levels)
	case k > 2:
		return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s)", name, r.Name, levels)
	}
	return invalid.Errorf("the %s family needs numbers, but the response %s is text (%s): use the binomial family", name, r.Name, levels)
}

// require returns an error for the first response that is not what the family needs.
func (d Data) require(what string, ok func(y float64) bool) error {
	for i, y := range d.Response.Values {
		if !ok(y) {
			return invalid.Errorf("%s: the response %s is %v, but the %s family needs %s", d.Where(i), d.Response.Name, y, d.family, what)
		}
	}
	return nil
}

// requireVariation refuses a constant response, which would have no noise.
func (d Data) requireVariation() error {
	if y := d.Response.Values; d.Offset == nil && floats.Min(y) == floats.Max(y) {
		return invalid.Errorf("the response %s is constant (%v in every row used), so there is nothing to fit", d.Response.Name, y[0])
	}
	return nil
}

// logs returns the logarithms of a positive response.
func (d Data) logs() ([]float64, error) {
	logs := make([]float64, d.Rows)
	for i, y := range d.Response.Values {
		logs[i] = math.Log(y)
	}
	return logs, d.require("a positive number", func(y float64) bool { return y > 0 })
}

// maxExponent keeps a rough fit from overflowing the weights.
const maxExponent = 50

func boundedExp(eta float64) float64 { return math.Exp(min(eta, maxExponent)) }
