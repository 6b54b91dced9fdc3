package tune

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const maxModes = 8

// dispersedStarts is larger in few dimensions, where climbs are cheap.
func dispersedStarts(dim int) int { return max(24, min(96, 480/dim)) }

// mode is a peak, with the number of starts that found it.
type mode struct {
	peak
	finds int
}

// firstPeak checks the target, and climbs from Init or from a random point.
func (p *pilot) firstPeak(ctx context.Context) (first peak, origin []float64, err error) {
	err = p.alone(ctx, "pilot climb", func(s *scout) (err error) {
		if origin = p.Init; origin == nil {
			if origin, err = s.firstPoint(); err != nil {
				return err
			}
		}
		around, err := s.axes(origin, s.logProb(origin), nil)
		if err != nil {
			return err
		}
		random := around.movedTo(s.draw(around, 0.1))
		if err := s.checkGradient(random.Center, around.Diagonal, p.name); err != nil {
			return err
		}
		if err := s.checkAxes(random, p.name); err != nil {
			return err
		}
		if first, err = s.climb(origin, 12); err != nil {
			return err
		}
		// Data that separate leave a cone open, and the climb has gone into it.
		if s.endless(random.Center, s.logProb(random.Center), first.Center) {
			return improper("the density does not die away as the parameters grow together")
		}
		return s.checkGradient(s.draw(first.frame, 1), first.conditionalSD(), p.name)
	})
	return first, origin, err
}

// findModes returns the separate modes that hold enough mass to matter, heaviest first.
func (p *pilot) findModes(ctx context.Context) ([]mode, error) {
	first, origin, err := p.firstPeak(ctx)
	if err != nil {
		return nil, err
	}
	// If the first peak was a poor one, the search is made again around the best.
	peaks := []peak{first}
	for range 3 {
		more, err := each(ctx, p, "pilot start", dispersedStarts(first.dim()), func(ctx context.Context, i int, rng *rand.Rand) (peak, int64, error) {
			s := newScout(ctx, p.target, rng)
			found, err := s.climbBeside(first, s.disperse(i, first.frame, origin))
			return found, s.calls, err
		})
		if err != nil {
			return nil, err
		}
		peaks = append(more, peaks...)
		slices.SortStableFunc(peaks, func(a, b peak) int { return cmp.Compare(b.mass(), a.mass()) })
		if !peaks[0].summit || peaks[0].mass() < first.mass()+5 {
			break
		}
		first = peaks[0]
	}

	var modes []mode
	err = p.alone(ctx, "pilot comparison", func(s *scout) error {
		modes = s.cluster(peaks)
		return nil
	})
	switch {
	case len(modes) > maxModes:
		p.warnModes(fmt.Sprintf("The pilot found %d separate modes and samples across only the heaviest %d.", len(modes), maxModes))
		modes = modes[:maxModes]
	case len(modes) > 2 && slices.ContainsFunc(modes, func(m mode) bool { return m.finds == 1 }):
		p.warnModes(fmt.Sprintf("The pilot found %d separate modes, some from one start only, so it has probably missed others.", len(modes)))
	}
	return modes, err
}

// disperse returns start i: the first peak's mirror image, a point at the scale of
// the parameters as written, or one at the scale of the first peak.
func (s *scout) disperse(i int, first frame, origin []float64) []float64 {
	x := make([]float64, first.dim())
	switch {
	case i == 0:
		floats.ScaleTo(x, -1, first.Center)
	case i == 1: // the origin, where shrinkage priors put a spike
	case i%6 == 5 && len(x) > 1: // labels switched
		copy(x, first.Center)
		for range 1 + s.rng.IntN(len(x)) {
			a, b := s.rng.IntN(len(x)), s.rng.IntN(len(x))
			x[a], x[b] = x[b], x[a]
		}
	case i%2 == 0:
		width := []float64{2, 2, 6, 20}[i/2%4]
		for j := range x {
			x[j] = width * (2*s.rng.Float64() - 1)
		}
	default:
		return s.draw(first, []float64{5, 15, 60, 1000}[i/2%4])
	}
	return s.retreat(x, origin)
}

// climbBeside climbs from x, and gives up as soon as it nears a peak that is known.
func (s *scout) climbBeside(known peak, x []float64) (peak, error) {
	arrived := func(x []float64) bool { return known.distance(x) < 1+math.Sqrt(float64(len(x)))/2 }
	if known.summit {
		if x, _ = s.ascend(known.movedTo(x), s.logProb(x), 100, arrived); arrived(x) {
			return known, nil
		}
	}
	found, err := s.climb(x, 4)
	if err != nil {
		// A scale measured far out in the tails proves nothing about the target.
		return known, s.ctx.Err()
	}
	return found, nil
}

// cluster reduces peaks, sorted by mass, to the modes that matter.
func (s *scout) cluster(peaks []peak) []mode {
	modes := []mode{{peak: peaks[0], finds: 1}}
	for _, c := range peaks[1:] {
		// A light mode still moves the mean if it is far away. The Laplace
		// approximation loses accuracy with dimension, hence the allowance.
		pull := c.mass() - peaks[0].mass() + math.Log1p(peaks[0].distance(c.Center))
		if !c.summit || pull < math.Log(1e-4)-0.05*float64(c.dim()) {
			continue
		}
		if i := slices.IndexFunc(modes, func(m mode) bool { return !s.separated(m.peak, c) }); i >= 0 {
			modes[i].finds++
		} else {
			modes = append(modes, mode{c, 1})
		}
	}
	return modes
}

// separated reports whether a valley lies on the line between two peaks.
func (s *scout) separated(a, b peak) bool {
	const points = 24
	// Between peaks of unlike widths a chain is held back by volume, without a deep valley.
	depth := max(0.05, 2-math.Abs(a.scale.LogDet()-b.scale.LogDet()))
	if a.distance(b.Center) < 1 && b.distance(a.Center) < 1 {
		return false
	}
	dir := floats.SubTo(make([]float64, a.dim()), b.Center, a.Center)
	for i := 1; i < points; i++ {
		if s.along(a.Center, float64(i)/points, dir) < min(a.logProb, b.logProb)-depth {
			return true
		}
	}
	return false
}
