package family

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Traits is what a model needs to know of a response, besides its likelihood.
type Traits struct {
	// Y and Offset are in working units, in which the linear predictor of the data is
	// Origin + Unit eta. Offset is nil if there is none, or if it was taken out of Y.
	Y, Offset    []float64
	Origin, Unit float64

	// Weights says how many times each row counts, or is nil for once. Count is their sum.
	Weights []float64
	Count   float64

	// The intercept's default prior is normal(Mean, Width Spread), and the others' are as wide.
	Mean, Spread, Width float64
	// GroupSD is the prior mean of a group term's standard deviation, unless there is a sigma.
	GroupSD float64

	// Follows is the intercept's, as in prior.Lift. Working and Sum take an eta without it.
	Follows float64

	// Sigma says that the first parameter is a scale of the response, in the units of eta.
	Sigma bool
	// Noise times the first coordinate is log s, where a row's information goes as 1/s².
	// It is 0 if there is no such thing.
	Noise float64
	// Information is about what one row has on eta.
	Information float64
	// Robust says that a fit may discard half of the rows.
	Robust bool
	// KnownVariance says that eta fixes a row's variance, so that an effect for each row can be estimated.
	KnownVariance bool
	// Bounded says that the expected response has a finite range.
	Bounded bool

	// Normal says that Y is normal around eta with the sd sigma, so that a sum of squares serves.
	Normal bool
	// Fused is nil unless a vec.Design can sum the rows.
	Fused *Fused

	// Events is nil unless a column can separate the rows.
	Events *Events

	// These are nil unless the response has ordered levels.
	Ladder *prior.Ladder
	Levels []string
	// UnusedLevels says that some of them have no rows.
	UnusedLevels bool

	Facts []string // lines for Model.Describe
	Notes []table.Note
}

// Fused names the routine of a vec.Design that sums a response.
type Fused struct {
	Link   vec.Link
	Rising *Rising // the rest of a negative binomial likelihood
}

// base is embedded in each Response.
type base struct {
	t       *Traits
	link    link.Link
	values  []float64 // of the response, as the formula gives them
	weights []float64 // never nil
}

// newBase returns that of a response whose linear predictor has no units.
func newBase(d Data) base {
	r := base{link: d.Link, values: d.Response.Values, weights: d.Response.Weights}
	if r.weights == nil {
		r.weights = slices.Repeat([]float64{1}, d.Rows)
	}
	r.t = &Traits{
		Y: r.values, Offset: d.Offset, Unit: 1, Weights: d.Response.Weights, Count: floats.Sum(r.weights),
		Spread: 1, Width: 2.5, GroupSD: 1, Information: 1,
	}
	if d.Link == link.Probit {
		r.t.Width *= 4 / math.Sqrt(2*math.Pi) // rstanarm's factor: the ratio of the links' slopes at zero
	}
	if r.t.Weights != nil {
		r.t.Facts = []string{fmt.Sprintf("sum of the weights: %.10g", r.t.Count)}
	}
	return r
}

func (r base) Traits() *Traits { return r.t }

// Means takes the expected response for the inverse of the link.
func (r base) Means(dst, eta, variance, _ []float64) { r.link.Means(dst, eta, variance) }

// weighted returns each row's x times its weight.
func (r base) weighted(x []float64) []float64 {
	return floats.MulTo(make([]float64, len(x)), x, r.weights)
}

func (r base) meanOffset() float64 {
	if r.t.Offset == nil {
		return 0
	}
	return stat.Mean(r.t.Offset, r.t.Weights)
}

// logTotal returns the log of the weighted sum of exp(x).
func (r base) logTotal(x []float64) float64 {
	logs := slices.Clone(x)
	for i, weight := range r.t.Weights {
		logs[i] += math.Log(weight)
	}
	return floats.LogSumExp(logs)
}
