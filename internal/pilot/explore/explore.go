// Package explore is the first stage of the pilot. It finds where the mass is.
//
// It climbs to a first peak. Around those that it knows, it then climbs from dispersed starts, from
// their images under likely symmetries, and from the probes, at many scales, whose density is furthest
// above what the known regions predict. Such a probe may also lead to mass with no summit. It looks
// again for as long as it finds something.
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
	maxLooks = 6

	// negligible is the pull on the mean, in standard deviations, of a region that is dropped.
	negligible = 1e-4

	// Beyond so many standard deviations, a region matters by its share of the variance.
	outlying = 30

	// A summit so many standard deviations from another is kept behind any dip, however shallow. Its
	// mass may be small, and chains would then seldom cross to it.
	distant = 3.5
)

// Region is a point with the scale of the density around it.
type Region struct {
	Frame   *bijection.Frame
	LogProb float64

	// Summit is true at a local maximum. Otherwise it is only a point on the way up, as in a funnel.
	Summit bool

	// lookout is the most promising point far from the known regions that the climb to it passed.
	lookout lookout

	finds int // the starts that led to its summit
}

// Mass is the Laplace approximation of the log mass around the point.
func (r Region) Mass() float64 { return r.LogProb + r.Frame.LogScale() }

func (r Region) center() []float64 { return r.Frame.Spec.Center }

// Map is what the search found.
type Map struct {
	// Regions are those that hold enough mass to matter, heaviest first.
	Regions []Region

	// Plateaus are mass beside them that has no summit.
	Plateaus []Plateau

	// Noise is the standard deviation of the log density at one point of the first.
	Noise float64

	// Walls is true if zero density was met near them.
	Walls bool

	// Doubts are reasons to think that regions are missing.
	Doubts []warning.Warning
}

// Search explores from init, or from a random point if that is nil.
func Search(ctx context.Context, st *pilot.Study, init []float64) (Map, error) {
	origin, first, err := firstPeak(ctx, st, init)
	if err != nil {
		return Map{}, err
	}
	seen, finding := findings{regions: []Region{first}}, true
	for looks := 0; finding && looks < maxLooks && len(seen.regions) <= MaxRegions; looks++ {
		before := seen.regions
		if err := seen.look(ctx, st, origin, effortOf(st)*min(math.Ldexp(1, looks), 8)); err != nil {
			return Map{}, err
		}
		finding = len(seen.regions) > len(before) || seen.regions[0].Mass() >= before[0].Mass()+minor
	}
	return pilot.Alone(ctx, st, "check", func(scout *pilot.Scout) (Map, error) {
		s, regions := climber{Scout: scout}, seen.regions
		f := regions[0].Frame
		m := Map{Regions: regions[:min(len(regions), MaxRegions)], Walls: seen.walls, Doubts: doubts(regions, finding)}
		m.Noise = s.measureNoise(f.Spec.Center)
		if err := s.checkRays(regions[0]); err != nil {
			return m, err
		}
		m.Plateaus = s.findPlateaus(m.Regions, seen.lookouts)
		if m.Noise > 0 {
			return m, nil
		}
		// The climb may have ended in an odd place, so one point is not enough to blame the gradient.
		_, err := s.CheckGradient([][]float64{s.Draw(f, 1), s.Draw(f, 1), s.Draw(f, 1)}, f.ConditionalSD(), 2)
		return m, err
	})
}

// doubts returns the reason, if any, to think that regions are missing. finding is true if the last look found one.
func doubts(regions []Region, finding bool) []warning.Warning {
	// Images are found by design, but a summit that only one start reached suggests others that none did.
	byLuck := func(r Region) bool { return r.Summit && r.finds == 1 && twins(regions, r) == 1 }
	incomplete := len(regions) > 2 && (finding || slices.ContainsFunc(regions, byLuck))
	images := twins(regions, regions[0])
	switch {
	case incomplete && images > 2:
		return []warning.Warning{warning.LabelsSwitch(images)}
	case len(regions) > MaxRegions:
		return []warning.Warning{warning.ModesDropped(len(regions), MaxRegions)}
	case incomplete:
		return []warning.Warning{warning.ModesMissed(len(regions))}
	}
	return nil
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

// findings are those of the looks so far.
type findings struct {
	regions  []Region
	lookouts []lookout
	walls    bool
}

// look searches once around the regions.
func (f *findings) look(ctx context.Context, st *pilot.Study, origin []float64, effort float64) error {
	known := f.regions
	peaks, err := climbDispersed(ctx, st, known, origin, effort)
	if err != nil {
		return err
	}
	starts, err := probeImages(ctx, st, known)
	if err != nil {
		return err
	}
	if known[0].Summit {
		surprises, walls, err := probe(ctx, st, known, effort)
		if err != nil {
			return err
		}
		starts, f.walls = append(starts, surprises...), walls
	}
	more, err := pilot.Each(ctx, st, "follow-up", len(starts), func(s *pilot.Scout, i int) (Region, error) {
		return climbBeside(s, known, starts[i]), nil
	})
	if err != nil {
		return err
	}
	peaks = append(peaks, more...)
	for _, peak := range peaks {
		if peak.lookout.x != nil {
			f.lookouts = append(f.lookouts, peak.lookout)
		}
	}
	f.regions, err = pilot.Alone(ctx, st, "comparison", func(scout *pilot.Scout) ([]Region, error) {
		s := &climber{Scout: scout}
		s.noise = s.measureNoise(known[0].center())
		return s.cluster(known, peaks), nil
	})
	return err
}

func heaviestFirst(regions []Region) []Region {
	slices.SortStableFunc(regions, func(a, b Region) int { return cmp.Compare(b.Mass(), a.Mass()) })
	return regions
}

// cluster adds peaks to the known regions, and keeps those that matter.
func (s *climber) cluster(known, peaks []Region) []Region {
	all := heaviestFirst(slices.Concat(known, peaks))
	regions := all[:1:1]
	for _, c := range all[1:] {
		// A light mode still moves the mean if it is far away. The Laplace
		// approximation loses accuracy with dimension, hence the allowance.
		distance := all[0].Frame.Distance(c.center())
		pull := c.Mass() - all[0].Mass() + math.Log1p(distance*max(1, distance/outlying))
		neck := !all[0].Summit && c.Mass() < all[0].Mass()-minor
		if !c.Summit || neck || pull < math.Log(negligible)-0.05*float64(s.Dim()) {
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
	unlike := math.Abs(a.Frame.LogScale() - b.Frame.LogScale())
	toB, toA := a.Frame.Distance(b.center()), b.Frame.Distance(a.center())
	if max(toA, toB) < 1+2*s.noise {
		return false
	}
	depth := max(0.05, 2-unlike) + 5*s.noise
	if a.Summit && min(toA, toB) > distant {
		depth = 0.01 + 5*s.noise
	}
	dir := floats.SubTo(make([]float64, s.Dim()), b.center(), a.center())
	for i := 1; i < points; i++ {
		if s.Along(a.center(), float64(i)/points, dir) < min(a.LogProb, b.LogProb)-depth {
			return true
		}
	}
	return false
}
