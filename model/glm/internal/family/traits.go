package family

import (
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// Traits is what a model needs to know of a response, besides its likelihood.
type Traits struct {
	// Y and Offset are in working units, in which the linear predictor of the data is
	// Origin + Unit eta. Offset is nil if there is none, or if it was taken out of Y.
	Y, Offset    []float64
	Origin, Unit float64

	// The intercept's default prior is normal(Mean, Width Spread), and the others' are as wide.
	Mean, Spread, Width float64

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

	Facts []string // lines for Model.Describe
	Notes []table.Note
}

// Fused names the routine of a vec.Design that sums a response.
type Fused struct {
	Link   vec.Link
	Rising *Rising // the rest of a negative binomial likelihood
}

// traits is embedded in each Response.
type traits struct{ t *Traits }

func (t traits) Traits() *Traits { return t.t }

// newTraits returns those of a response whose linear predictor has no units.
func newTraits(d Data) traits {
	return traits{&Traits{Y: d.Response.Values, Offset: d.Offset, Unit: 1, Spread: 1, Width: d.Link.width(), Information: 1}}
}

func (t traits) meanOffset() float64 {
	if t.t.Offset == nil {
		return 0
	}
	return stat.Mean(t.t.Offset, nil)
}
