package audit

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Quantities are the functions whose expectations are wanted.
type Quantities struct {
	Count int

	// Eval writes them at a point of the study, or NaN where they fail. It is safe for concurrent use.
	Eval func(dst, x []float64)
}

// At returns the quantities at enough of the draws to locate them.
func (q Quantities) At(draws pilot.Rows) (values pilot.Rows) {
	const enough = 128
	n := min(len(draws), enough)
	for i := range n {
		values = append(values, make([]float64, q.Count))
		q.Eval(values[i], draws[i*len(draws)/n])
	}
	return values
}

// sounder evaluates a region in its whitened coordinates, for one goroutine.
type sounder struct {
	*pilot.Scout
	*auditor
	x, gradX, work []float64
}

func (a *auditor) sounder(s *pilot.Scout) *sounder {
	d := s.Dim()
	return &sounder{
		Scout: s, auditor: a,
		x: make([]float64, d), gradX: make([]float64, d), work: make([]float64, a.view.Frame.Work()),
	}
}

// visit moves to u, and reports whether that is in the region.
func (s *sounder) visit(u []float64) (logDet float64, inside bool) {
	logDet = s.view.Frame.Forward(s.x, u, s.work)
	return logDet, is.Finite(logDet) && (s.view.Admits == nil || s.view.Admits(s.x))
}

// height returns the log density of u, which is −Inf outside the region.
func (s *sounder) height(u []float64) float64 {
	logDet, inside := s.visit(u)
	if !inside {
		return math.Inf(-1)
	}
	return s.LogProb(s.x) + logDet
}

// difference is the step of the differences that stand in for a gradient. It is long enough
// for a density in single precision.
const difference = 0.005

// gradient is height that also writes the gradient. Where there is none to be had, it writes
// that of the picture.
func (s *sounder) gradient(grad, u []float64) float64 {
	floats.ScaleTo(grad, -1, u)
	if s.Gradient == nil {
		return s.differences(grad, u)
	}
	logDet, inside := s.visit(u)
	if !inside {
		return math.Inf(-1)
	}
	logProb, usable := s.LogProbGrad(s.gradX, s.x)
	if usable {
		s.view.Frame.Pull(grad, s.gradX, s.work)
	}
	return logProb + logDet
}

func (s *sounder) differences(grad, u []float64) float64 {
	height, moved := s.height(u), slices.Clone(u)
	for i := 0; i < len(u) && is.Finite(height) && s.Err() == nil; i++ {
		moved[i] += difference
		slope := (s.height(moved) - height) / difference
		moved[i] = u[i]
		if is.Finite(slope) {
			grad[i] = slope
		}
	}
	return height
}

// values returns the quantities at the point that was last evaluated.
func (s *sounder) values() []float64 {
	values := make([]float64, s.quantities.Count)
	s.quantities.Eval(values, s.x)
	return values
}

// valuesAt returns the quantities at u, without the cost of the density.
func (s *sounder) valuesAt(u []float64) []float64 {
	s.visit(u)
	return s.values()
}
