package tune

import (
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/show"
)

// GradientError reports a gradient that disagrees with finite differences of the
// log density.
type GradientError struct {
	// Index and Name say which coordinate is wrong. Index counts from 0.
	Index int
	Name  string

	// At is the point, Got the target's value there and Want that of the differences.
	At        []float64
	Got, Want float64
}

func (e *GradientError) Error() string {
	return fmt.Sprintf("the gradient is wrong in coordinate %d (%s): at %s it is %.6g, but finite differences give %.6g",
		e.Index, e.Name, show.Point(e.At), e.Got, e.Want)
}

// checkGradient compares the gradient at x with finite differences, taking steps
// that are small beside the lengths given for each axis.
func (s *scout) checkGradient(x, lengths []float64, name func(int) string) error {
	if s.gradient == nil {
		return nil
	}
	here, grad := s.logProb(x), make([]float64, len(x))
	// A second call on the same slice shows up code that adds to it.
	s.gradient.LogProbGrad(grad, x)
	value := s.gradient.LogProbGrad(grad, x)
	s.calls += 2
	if is.Finite(here) && !(math.Abs(value-here) <= 1e-6+1e-9*math.Abs(here)) {
		return invalid.Errorf("at %s LogProb gives %v but LogProbGrad gives %v; they must agree", show.Point(x), here, value)
	}
	for i, length := range lengths {
		if _, wrong := s.compare(x, i, grad[i], here, length); !wrong {
			continue
		}
		// A kink excuses one point, but not a second close by.
		near := slices.Clone(x)
		near[i] += 0.05 * length
		s.gradient.LogProbGrad(s.grad, near)
		s.calls++
		got := s.grad[i]
		if want, wrong := s.compare(near, i, got, here, length/4); wrong {
			return &GradientError{Index: i, Name: name(i), At: near, Got: got, Want: want}
		}
	}
	return nil
}

// compare returns the derivative along axis i by differences, and whether got is
// further from it than their own error allows.
func (s *scout) compare(x []float64, i int, got, here, length float64) (want float64, wrong bool) {
	difference := func(h float64) float64 {
		copy(s.x, x)
		high, low := x[i]+h, x[i]-h
		s.x[i] = high
		up := s.logProb(s.x)
		s.x[i] = low
		return (up - s.logProb(s.x)) / (high - low)
	}
	h := 0.004 * length
	coarse := difference(h)
	slack := 1e-3*(math.Abs(coarse)+1/length) + 1e-13*math.Abs(here)/h
	if !is.Finite(coarse) || math.Abs(got-coarse) <= slack {
		return coarse, false
	}
	if coarse == 0 && difference(length) != 0 {
		return coarse, false // the density is rounded, as in single precision
	}
	fine, finer := difference(h/3), difference(h/10)
	slack += 5 * (math.Abs(fine-coarse) + math.Abs(finer-fine))
	return fine, is.Finite(slack) && !(math.Abs(got-fine) <= slack)
}
