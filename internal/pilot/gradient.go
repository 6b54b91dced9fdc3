package pilot

import (
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// An adaptive solver gives a slightly different density when it also differentiates.
	// A gap beyond maxGap is a mistake, such as a constant that one of the two leaves out.
	maxGap = 0.1

	// A derivative is wrong if it is off by this share of its usual size, and exact enough
	// for Stein's identity if it is within the other.
	wrongShare = 0.01
	exactShare = 1e-3
)

// GradientError is a tune.GradientError.
type GradientError struct {
	Index     int
	Name      string
	At        []float64
	Got, Want float64
}

func (e *GradientError) Error() string {
	return fmt.Sprintf("the gradient is wrong in coordinate %d (%s): at %s it is %.6g, but finite differences give %.6g",
		e.Index, e.Name, show.Point(e.At), e.Got, e.Want)
}

// CheckGradient compares the gradient with finite differences at some points, whose
// coordinates vary by about the given lengths. It fails if the gradient is wrong at as
// many points as needed.
//
// One random direction serves for all coordinates, so they are tried singly only where
// something looks wrong.
func (s *Scout) CheckGradient(points [][]float64, lengths []float64, needed int) (exact bool, err error) {
	if s.Gradient == nil || optional.Differenced(s.Target) {
		return false, nil
	}
	exact = true
	grad := make([]float64, len(lengths))
	for _, x := range points {
		here := s.LogProb(x)
		// A second call on the same slice shows up code that adds to it.
		s.LogProbGrad(grad, x)
		value, _ := s.LogProbGrad(grad, x)
		var fault error
		switch {
		case !is.Finite(here):
		case !(math.Abs(value-here) <= maxGap+1e-9*math.Abs(here)):
			fault = invalid.Errorf("at %s LogProb gives %v but LogProbGrad gives %v; they must agree", show.Point(x), here, value)
		case !s.agreesAtRandom(x, here, grad, lengths):
			var near bool
			near, fault = s.checkAxes(x, here, grad, lengths)
			exact = exact && near
		}
		if fault != nil {
			if needed--; needed == 0 {
				return false, fault
			}
		}
	}
	return exact, nil
}

func (s *Scout) agreesAtRandom(x []float64, here float64, grad, lengths []float64) bool {
	const h = 3e-4
	dir := s.Normal(1)
	vec.Mul(dir, dir, lengths)
	want := (s.Along(x, h, dir) - s.Along(x, -h, dir)) / (2 * h)
	return math.Abs(vec.Dot(grad, dir)-want) <= exactShare/4+1e-14*math.Abs(here)/h
}

// checkAxes returns whether every derivative is exact, and an error if one is wrong.
func (s *Scout) checkAxes(x []float64, here float64, grad, lengths []float64) (exact bool, err error) {
	exact = true
	other := slices.Clone(grad)
	for i, length := range lengths {
		if err := s.Err(); err != nil {
			return false, err
		}
		_, off := s.compare(x, i, grad[i], here, length)
		if exact = exact && off <= exactShare; off <= wrongShare {
			continue
		}
		// A kink excuses one point, but not a second close by.
		near := slices.Clone(x)
		near[i] += 0.05 * length
		s.LogProbGrad(other, near)
		if want, off := s.compare(near, i, other[i], here, length/4); off > wrongShare/4 {
			return false, &GradientError{Index: i, Name: s.Name(i), At: near, Got: other[i], Want: want}
		}
	}
	return exact, nil
}

// compare returns the derivative along axis i by differences, and how far got is from it
// beyond their own error, as a share of its usual size.
func (s *Scout) compare(x []float64, i int, got, here, length float64) (want, off float64) {
	moved := slices.Clone(x)
	difference := func(h float64) float64 {
		high, low := x[i]+h, x[i]-h
		moved[i] = high
		up := s.LogProb(moved)
		moved[i] = low
		return (up - s.LogProb(moved)) / (high - low)
	}
	h := 0.004 * length
	coarse := difference(h)
	usual, slack := math.Abs(coarse)+1/length, 1e-13*math.Abs(here)/h
	if !is.Finite(coarse) || math.Abs(got-coarse) <= slack+exactShare*usual {
		return coarse, 0
	}
	// A density that is rounded, as in single precision, is a staircase up close.
	for wide := length; wide > 2*h && (coarse == 0 || math.Abs(got-coarse) > usual/4); wide /= 3 {
		if slope := difference(wide); math.Abs(got-slope) < math.Abs(got-coarse)/4 || coarse == 0 && slope != 0 {
			return coarse, 2 * exactShare
		}
	}
	fine, finer := difference(h/3), difference(h/10)
	switch slack += 5 * (math.Abs(fine-coarse) + math.Abs(finer-fine)); {
	case !is.Finite(slack):
		return fine, 0
	case !is.Finite(got):
		return fine, math.Inf(1)
	}
	return fine, (math.Abs(got-fine) - slack) / usual
}
