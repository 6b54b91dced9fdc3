package explore

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// randomRays is how many rays go in random directions, at the least effort.
	randomRays = 6

	// Mass along a ray is sighted where it rises by secondRise after a dip, in logs. It is a
	// region of its own if it lies behind a wall. So it is if it is wider than the known one,
	// and the mass around the dip is less than around either by the barrier.
	secondRise = 1.2
	wider      = 1.5
	barrier    = 2

	// mostFromRays bounds the regions that one look adds in this way.
	mostFromRays = 3
)

// sighting is a point on a ray where the mass rises again.
type sighting struct {
	x, dip []float64
	mass   float64 // in logs, and beside that of the ray's region
	dims   int     // those that the ray stands for
	walled bool    // zero density lies between
}

// followRays adds the regions that rays from the heaviest show. They need no summit: a
// plateau under a vague prior has none, nor has a wide part around a narrow one.
func (s *climber) followRays(regions []Region, effort float64, walls bool) ([]Region, error) {
	home := regions[0]
	if !home.Summit {
		return regions, nil
	}
	var sightings []sighting
	endless := false
	note := func(dir []float64, dims int) {
		found, rising := s.ray(home, dir, dims, walls)
		if endless = endless || rising && dims == s.Dim(); found.x != nil {
			sightings = append(sightings, found)
		}
	}
	lengths := home.Frame.ConditionalSD()
	for _, i := range someAxes(lengths) {
		for _, sign := range []float64{1, -1} {
			dir := make([]float64, s.Dim())
			dir[i] = sign * lengths[i]
			note(dir, 1)
		}
	}
	for range int(randomRays * effort) {
		u, dir := s.Normal(1), make([]float64, s.Dim())
		floats.Scale(1/floats.Norm(u, 2), u)
		home.Frame.Inner.Mul(dir, u)
		note(dir, s.Dim())
	}
	if endless {
		return nil, pilot.Improper("the density dies away too slowly")
	}

	slices.SortStableFunc(sightings, func(a, b sighting) int { return cmp.Compare(b.mass, a.mass) })
	tries := 2 * mostFromRays
	for most := len(regions) + mostFromRays; len(sightings) > 0 && len(regions) < most && tries > 0; sightings = sightings[1:] {
		x := sightings[0].x
		if slices.ContainsFunc(regions[1:], func(r Region) bool { return r.Frame.Distance(x) < math.Sqrt(float64(s.Dim()))+4 }) {
			continue
		}
		tries--
		if found, ok := s.confirm(home, sightings[0]); ok {
			if !sightings[0].walled && found.Mass() > home.Mass()+minor {
				found.sighted = false
				return []Region{found}, nil // the summit was the neck of a funnel
			}
			regions = append(regions, found)
		}
	}
	return regions, nil
}

// confirm returns the region at a sighting, unless chains from home would get there by themselves,
// as they do along a funnel or a curved ridge.
func (s *climber) confirm(home Region, seen sighting) (Region, bool) {
	found, err := (&climber{Scout: s.Scout}).survey(seen.x)
	if found.sighted = true; err != nil || !resolved(found.Frame) {
		return found, false
	}
	// A random direction can only show what is wider in most directions.
	if seen.walled || axesVolume(found.Frame) < axesVolume(home.Frame)+wider*math.Pow(float64(seen.dims), 0.8) {
		return found, seen.walled
	}
	// The ray's steps are long, so the narrowest place may lie well short of its dip.
	for _, share := range []float64{1, 0.75, 0.55} {
		x := slices.Clone(home.center())
		floats.Scale(1-share, x)
		floats.AddScaled(x, share, seen.dip)
		if dip, err := (&climber{Scout: s.Scout}).survey(x); err == nil && dip.Mass() < home.LogProb+axesVolume(home.Frame)+min(seen.mass, 0)-barrier {
			return found, true
		}
	}
	return found, false
}

// ray walks out from a summit, and weighs each doubling of the distance as if the ray stood
// for all directions among so many dimensions. For one region that mass rises and then falls.
// It returns the heaviest point of a second rise, if any, and whether the mass rose to the end.
func (s *climber) ray(from Region, dir []float64, dims int, walls bool) (best sighting, endless bool) {
	k := float64(dims)
	typical := k/2*math.Log(k) - k/2 // the most that a normal has
	top, low, dip, walled, ratio := typical, math.Inf(1), 0.0, false, 2.0
	at := func(r float64) []float64 { return floats.AddScaledTo(make([]float64, len(dir)), from.center(), r, dir) }
	best.mass = math.Log(negligible)
	r := math.Sqrt(k) + 1 + s.Rand.Float64()
	if walls || s.Dim() <= 2 { // a gap may be near and narrow
		r, ratio = r/8, 1.4
	}
	if dims > 1 { // along one direction the frame may be far off, and the first rise then comes late
		top = s.Along(from.center(), math.Sqrt(k), dir) - from.LogProb + k/2*math.Log(k)
	}
	for ; r < 1e12; r *= ratio {
		mass := s.Along(from.center(), r, dir) - from.LogProb + k*math.Log(r)
		if mass < min(low, top-1) && (r > math.Sqrt(k) || !is.Finite(mass)) {
			low, dip = mass, r
		}
		if pull := mass - typical + math.Log(1+r/math.Sqrt(k)); mass > low+secondRise+4*s.noise && pull > math.Log(10*negligible) && mass-typical > best.mass {
			best = sighting{at(r), at(dip), mass - typical, dims, walled}
		}
		top, endless = max(top, mass), mass > top
		switch {
		case !is.Finite(mass) && r < 50*math.Sqrt(k):
			walled, ratio = true, 1.4 // what lies behind a wall may be small
		case mass < typical-30-2*k:
			return best, false
		}
	}
	return best, endless
}
