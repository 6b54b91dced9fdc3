// Package explore is the first stage of the pilot. It finds where the mass is.
//
// It climbs to a first peak. Around the heaviest that it knows, it then looks for more in
// three ways: it climbs from dispersed starts; it probes at many scales, and climbs from the
// points whose density is furthest above what the known regions predict; and it follows
// rays, along which mass that has no summit shows as a second rise. It looks again for as
// long as it finds something.
package explore

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/warning"
)

const (
	// MaxRegions bounds the cost of a jump, which looks at each.
	MaxRegions = 8

	// maxLooks bounds the search where there is no end to the modes.
	maxLooks = 4

	// negligible is the pull on the mean, in standard deviations, of a region that is dropped.
	negligible = 1e-4
)

// Region is a point with the scale of the density around it.
type Region struct {
	Frame   *bijection.Frame
	LogProb float64

	// Summit is true at a local maximum.
	Summit bool

	sighted bool // found along a ray
	finds   int  // the starts that led to its summit
}

// Mass is the Laplace approximation of the log mass around the point.
func (r Region) Mass() float64 { return r.LogProb + r.Frame.LogScale() }

// passing reports whether it is only a point on the way up, as in a funnel.
func (r Region) passing() bool { return !r.Summit && !r.sighted }

func (r Region) center() []float64 { return r.Frame.Spec.Center }

// Map is what the search found.
type Map struct {
	// Regions are those that hold enough mass to matter, heaviest first.
	Regions []Region

	// Noise is the standard deviation of the log density at one point of the first.
	Noise float64

	// Walls is true if zero density was met near them.
	Walls bool

	// Doubt, if it has a code, is a reason to think that regions are missing.
	Doubt warning.Warning
}

// Search explores from init, or from a random point if that is nil.
func Search(ctx context.Context, st *pilot.Study, init []float64) (Map, error) {
	origin, first, err := firstPeak(ctx, st, init)
	if err != nil {
		return Map{}, err
	}
	regions, effort, walls := []Region{first}, effortOf(st), false
	for range maxLooks {
		before := regions
		if regions, walls, err = look(ctx, st, regions, origin, effort); err != nil {
			return Map{}, err
		}
		if len(regions) <= len(before) && regions[0].Mass() < before[0].Mass()+minor || len(regions) > MaxRegions {
			break
		}
		effort *= 2
	}
	return pilot.Alone(ctx, st, "check", func(scout *pilot.Scout) (Map, error) {
		s := climber{Scout: scout}
		f := regions[0].Frame
		m := Map{Regions: regions, Walls: walls, Noise: s.measureNoise(f.Spec.Center)}
		if len(regions) > 2 && slices.ContainsFunc(regions, func(r Region) bool { return r.Summit && r.finds == 1 }) {
			m.Doubt = warning.ModesMissed(len(regions))
		}
		if len(regions) > MaxRegions {
			m.Regions = regions[:MaxRegions]
			m.Doubt = warning.ModesDropped(len(regions), MaxRegions)
		}
		if m.Noise > 0 {
			return m, nil
		}
		// The climb may have ended in an odd place, so one point is not enough to blame the gradient.
		_, err := s.CheckGradient([][]float64{s.Draw(f, 1), s.Draw(f, 1), s.Draw(f, 1)}, f.ConditionalSD(), 2)
		return m, err
	})
}

// effortOf scales the search with the least that the run will cost.
func effortOf(st *pilot.Study) float64 {
	effort := max(1, min(0.01/st.Precision, 10))
	switch {
	case st.Gradient == nil:
		return 4 * effort
	case !st.Smooth:
		return 2 * effort
	}
	return effort
}

// firstPeak checks that the target is proper, and climbs from init or from a random point.
func firstPeak(ctx context.Context, st *pilot.Study, init []float64) (origin []float64, first Region, err error) {
	first, err = pilot.Alone(ctx, st, "climb", func(scout *pilot.Scout) (_ Region, err error) {
		s := &climber{Scout: scout}
		if origin = init; origin == nil {
			if origin, err = s.firstPoint(); err != nil {
				return Region{}, err
			}
		}
		start, err := s.survey(origin)
		if err != nil {
			return Region{}, err
		}
		random := start.Frame.MovedTo(s.Draw(start.Frame, 0.1))
		if err := s.checkAxes(random); err != nil {
			return Region{}, err
		}
		first, err := s.climb(start, firstRounds)
		// Data that separate leave a cone open, and the climb has gone into it.
		if x := random.Spec.Center; err == nil && s.endless(x, s.LogProb(x), first.center()) {
			err = pilot.Improper("the density does not die away as the parameters grow together")
		}
		return first, err
	})
	return origin, first, err
}

// look returns the regions with any more that one search around them finds, and whether it met a wall.
func look(ctx context.Context, st *pilot.Study, known []Region, origin []float64, effort float64) (regions []Region, walls bool, err error) {
	peaks, err := climbDispersed(ctx, st, known, origin, effort)
	var surprises [][]float64
	if err == nil && known[0].Summit {
		surprises, walls, err = probe(ctx, st, known, effort)
	}
	if err != nil {
		return nil, false, err
	}
	more, err := pilot.Each(ctx, st, "follow-up", len(surprises), func(s *pilot.Scout, i int) (Region, error) {
		return (&climber{Scout: s}).climbBeside(known, surprises[i]), nil
	})
	if err != nil {
		return nil, false, err
	}
	regions, err = pilot.Alone(ctx, st, "comparison", func(scout *pilot.Scout) ([]Region, error) {
		s := &climber{Scout: scout}
		s.noise = s.measureNoise(known[0].center())
		return s.followRays(s.cluster(known, slices.Concat(peaks, more)), effort, walls)
	})
	return regions, walls, err
}

// cluster adds peaks to the known regions, and keeps those that matter.
func (s *climber) cluster(known, peaks []Region) []Region {
	all := slices.Concat(known, peaks)
	slices.SortStableFunc(all, func(a, b Region) int { return cmp.Compare(b.Mass(), a.Mass()) })
	regions := all[:1:1]
	for _, c := range all[1:] {
		// A light mode still moves the mean if it is far away. The Laplace
		// approximation loses accuracy with dimension, hence the allowance.
		pull := c.Mass() - all[0].Mass() + math.Log1p(all[0].Frame.Distance(c.center()))
		neck := all[0].passing() && c.Mass() < all[0].Mass()-minor
		if c.passing() || neck || pull < math.Log(negligible)-0.05*float64(s.Dim()) {
			continue
		}
		if i := slices.IndexFunc(regions, func(r Region) bool { return !s.separated(r, c) }); i >= 0 {
			regions[i].finds += c.finds
		} else {
			regions = append(regions, c)
		}
	}
	return regions
}

// separated reports whether a chain would be held back between two regions: by a valley
// on the line between their summits, or by unlike widths.
func (s *climber) separated(a, b Region) bool {
	const points = 24
	if a.Frame.Distance(b.center()) < 1+2*s.noise && b.Frame.Distance(a.center()) < 1+2*s.noise {
		return false
	}
	unlike := math.Abs(a.Frame.LogScale() - b.Frame.LogScale())
	if (a.sighted && b.Summit || a.Summit && b.sighted) && unlike > wider {
		return true
	}
	depth := max(0.05, 2-unlike) + 5*s.noise
	dir := floats.SubTo(make([]float64, s.Dim()), b.center(), a.center())
	for i := 1; i < points; i++ {
		if s.Along(a.center(), float64(i)/points, dir) < min(a.LogProb, b.LogProb)-depth {
			return true
		}
	}
	return false
}
