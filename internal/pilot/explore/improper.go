package explore

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// endless reports whether the density's integral along the ray from x is infinite,
// going by whether the mass in each stretch of it ever starts to fall.
func (s *climber) endless(x []float64, here float64, dir []float64) bool {
	const factor = 30
	length := floats.Norm(dir, 2)
	if length == 0 {
		return false
	}
	end := 1e20 * (1 + floats.Norm(x, 2)) / length
	top, last, rise := here, here, 0.0
	for t := float64(factor); t < end; t *= factor {
		mass := s.Along(x, t, dir) + math.Log(t)
		if mass < top-20 {
			return false
		}
		top, last, rise = max(top, mass), mass, mass-last
	}
	// Far below the summit, rounding can hide a fall.
	return rise > -0.01 && last != here && last > -1e12
}

// someAxes returns all axes, or in high dimension as many as a dense frame could have: the
// widest and the narrowest, which are seldom among the many that are alike.
func someAxes(lengths []float64) []int {
	axes := make([]int, len(lengths))
	for i := range axes {
		axes[i] = i
	}
	if len(axes) <= pilot.MaxDense {
		return axes
	}
	slices.SortStableFunc(axes, func(i, j int) int { return cmp.Compare(lengths[j], lengths[i]) })
	return slices.Delete(axes, pilot.MaxDense/2, len(axes)-pilot.MaxDense/2)
}

// checkRays looks for random rays from a summit along which the mass at each doubling of the
// distance, taken for all directions, never starts to fall.
func (s *climber) checkRays(home Region) error {
	const rays, fallen = 4, 20
	if !home.Summit {
		return nil
	}
	d := float64(s.Dim())
	for range rays {
		dir := make([]float64, s.Dim())
		home.Frame.Inner.Mul(dir, s.Normal(1))
		top, mass := math.Inf(-1), math.Inf(-1)
		for r := 1.0; r < 1e12 && mass >= top-fallen; r *= 4 {
			mass = s.Along(home.center(), r, dir) + d*math.Log(r)
			top = max(top, mass)
		}
		if mass == top && is.Finite(mass) {
			return pilot.Improper("the density dies away too slowly")
		}
	}
	return nil
}

// checkAxes looks for an endless ray along the axes from the center of f, which
// must be a random point: a proper density can have such a ray from a special one.
func (s *climber) checkAxes(f *bijection.Frame) error {
	x, lengths := f.Spec.Center, f.ConditionalSD()
	here, dir := s.LogProb(x), make([]float64, f.Dim())
	for _, i := range someAxes(lengths) {
		for _, sign := range []float64{1, -1} {
			if dir[i] = sign * lengths[i]; s.endless(x, here, dir) {
				return pilot.Improper(fmt.Sprintf("the density does not die away as %s goes to %v", s.Name(i), math.Inf(int(sign))))
			}
		}
		dir[i] = 0
	}
	return nil
}
