package explore

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/vec"
)

const (
	// randomRays is how many rays go in random directions, at the least effort.
	randomRays = 6

	// Mass along a ray is a region of its own if it rises by this much after a dip, in logs,
	// and lies behind a wall or is wider by the other.
	secondRise = 1.2
	wider      = 1.5

	// mostFromRays bounds the regions that one look adds in this way.
	mostFromRays = 3
)

// sighting is a point on a ray where the mass rises again.
type sighting struct {
	x      []float64
	mass   float64 // in logs, and beside that of the ray's region
	walled bool    // zero density lies between
}

// followRays adds the regions that rays from the heaviest show. They need no summit: a
// plateau under a vague prior has none, nor has a wide part around a narrow one.
func (s *climber) followRays(regions []Region, effort float64) []Region {
	home := regions[0]
	if !home.Summit {
		return regions
	}
	var sightings []sighting
	note := func(dir []float64, dims int) {
		if found, ok := s.ray(home, dir, dims); ok {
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

	slices.SortStableFunc(sightings, func(a, b sighting) int { return cmp.Compare(b.mass, a.mass) })
	tries := 2 * mostFromRays
	for most := len(regions) + mostFromRays; len(sightings) > 0 && len(regions) < most && tries > 0; sightings = sightings[1:] {
		x := sightings[0].x
		if slices.ContainsFunc(regions[1:], func(r Region) bool { return r.Frame.Distance(x) < math.Sqrt(float64(s.Dim()))+4 }) {
			continue
		}
		tries--
		found, err := (&climber{Scout: s.Scout}).survey(x)
		if err != nil || !resolved(found.Frame) {
			continue
		}
		growth := found.Frame.LogScale()
		for _, length := range lengths {
			growth -= math.Log(length)
		}
		if found.finds = 1; sightings[0].walled || growth > wider {
			regions = append(regions, found)
		}
	}
	return regions
}

// ray walks out from a summit, and weighs each doubling of the distance as if the ray stood
// for all directions among so many dimensions. For one region that mass rises and then falls.
func (s *climber) ray(from Region, dir []float64, dims int) (best sighting, ok bool) {
	k := float64(dims)
	typical := k/2*math.Log(k) - k/2 // the most that a normal has
	top, low, walled, ratio := typical, math.Inf(1), false, 2.0
	best.mass = math.Log(negligible)
	for r := math.Sqrt(k) + 1 + s.Rand.Float64(); r < 1e12; r *= ratio {
		mass := s.Along(from.center(), r, dir) - from.LogProb + k*math.Log(r)
		if mass < top-1 {
			low = min(low, mass)
		}
		if pull := mass - typical + math.Log(r/math.Sqrt(k)); mass > low+secondRise+4*s.noise && pull > math.Log(10*negligible) && mass-typical > best.mass {
			best, ok = sighting{x: make([]float64, len(dir)), mass: mass - typical, walled: walled}, true
			vec.AddScaled(best.x, from.center(), r, dir)
		}
		top = max(top, mass)
		switch {
		case !is.Finite(mass) && r < 50*math.Sqrt(k):
			walled, ratio = true, 1.3 // what lies behind a wall may be small
		case mass < typical-30-2*k:
			return best, ok
		}
	}
	return best, ok
}
