package tune

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"
)

// ErrImproper reports a density whose integral is infinite.
var ErrImproper = errors.New("the posterior looks improper")

func improper(how string) error {
	return fmt.Errorf("%w: %s; give the parameters proper priors, or drop one that the data cannot tell from the others", ErrImproper, how)
}

// endless reports whether the density's integral along the ray from x is infinite,
// going by whether the mass in each stretch of it ever starts to fall.
func (s *scout) endless(x []float64, here float64, dir []float64) bool {
	const factor = 30
	length := floats.Norm(dir, 2)
	if length == 0 {
		return false
	}
	end := 1e20 * (1 + floats.Norm(x, 2)) / length
	top, last, rise := here, here, 0.0
	for t := float64(factor); t < end; t *= factor {
		mass := s.along(x, t, dir) + math.Log(t)
		if mass < top-20 {
			return false
		}
		top, last, rise = max(top, mass), mass, mass-last
	}
	// Far below the summit, rounding can hide a fall.
	return rise > -0.01 && last != here && last > -1e12
}

// checkAxes looks for an endless ray along each axis from the center of f, which
// must be a random point: a proper density can have such a ray from a special one.
func (s *scout) checkAxes(f frame, name func(int) string) error {
	here, dir := s.logProb(f.Center), make([]float64, f.dim())
	for i, sd := range f.conditionalSD() {
		for _, sign := range []float64{1, -1} {
			if dir[i] = sign * sd; s.endless(f.Center, here, dir) {
				return improper(fmt.Sprintf("the density does not die away as %s goes to %v", name(i), math.Inf(int(sign))))
			}
		}
		dir[i] = 0
	}
	return nil
}

// checkRidge fails if a coordinate ranges so much wider than it does with the others
// held that only rounding can be holding it back.
func checkRidge(f frame) error {
	conditional := f.conditionalSD()
	for i, sd := range f.marginalSD() {
		if sd > 1e11*conditional[i] {
			return improper("the density is flat along a combination of parameters")
		}
	}
	return nil
}
