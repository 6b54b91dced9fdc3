package likelihood

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/family"
)

// Fused makes one pass over the columns for the likelihood and its gradient together.
type Fused struct {
	Layout
	Design *vec.Design
	rising *family.Rising // nil unless the family is the negative binomial
}

// NewFused takes a response that has a fused routine. It calls column once for each, in order, and copies the result.
func NewFused(r Rows, column func(j int) []float64) *Fused {
	t := r.Traits()
	return &Fused{r.Layout, vec.NewDesign(t.Fused.Link, r.Aux-r.Beta, column, t.Y, t.Offset, r.Groups), t.Fused.Rising}
}

// LogProb implements Likelihood.
func (f *Fused) LogProb(grad, slopes, x, effects []float64) float64 {
	at := f.arguments(x, effects)
	if grad == nil {
		return f.complete(&at, f.Design.Sum(nil, &at))
	}
	g := vec.Point{Beta: grad[f.Beta:f.Aux], Effects: slopes}
	sum := f.Design.Sum(&g, &at)
	if f.rising != nil {
		logRising, slope := f.rising.Sum(at.Size)
		sum += logRising
		grad[f.Aux] = at.Size*(g.Size+slope) - g.Shift
	}
	f.setIntercept(grad, g.Shift)
	return sum
}

// LogProbPair is LogProb at two points, without gradients or effects.
func (f *Fused) LogProbPair(a, b []float64) (logProbA, logProbB float64) {
	atA, atB := f.arguments(a, nil), f.arguments(b, nil)
	sumA, sumB := f.Design.SumPair(&atA, &atB)
	return f.complete(&atA, sumA), f.complete(&atB, sumB)
}

func (f *Fused) arguments(x, effects []float64) vec.Point {
	at := f.point(x, effects)
	if f.rising != nil {
		at.Shift -= x[f.Aux]
		at.Size = math.Exp(x[f.Aux])
	}
	return at
}

// complete turns the design's sum into the log likelihood.
func (f *Fused) complete(at *vec.Point, sum float64) float64 {
	if f.rising == nil {
		return sum
	}
	logRising, _ := f.rising.Sum(at.Size)
	return sum + logRising
}
