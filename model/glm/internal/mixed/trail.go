package mixed

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"

	"github.com/umcmc/umcmc/internal/validate/is"
)

// station is the peak of a density where one coordinate is held at t. In its place the
// peak has a standard normal.
type station struct {
	*peak
	t      float64
	factor [][]float64 // of the covariance
	mass   float64     // the log of the marginal density, by Laplace's method
}

// newStation climbs from a guess.
func newStation(f density, lead int, t float64, guess []float64) station {
	held := func(grad, x []float64) float64 {
		at := slices.Clone(x)
		at[lead] = t
		height := f(grad, at) - x[lead]*x[lead]/2
		grad[lead] = -x[lead]
		return height
	}
	guess = slices.Clone(guess)
	guess[lead] = 0
	s := station{peak: newPeak(held, guess), t: t}
	s.climb()
	s.factor, s.mass = cholesky(s.covariance, slices.Repeat([]float64{1e-16}, len(guess))), s.height
	for k, line := range s.factor {
		s.mass += math.Log(line[k])
	}
	return s
}

// negligibleMass is how far below its highest a log density has none.
const negligibleMass = 20

// trail lists the stations along a coordinate, in order.
type trail []station

// newTrail goes both ways from a peak, and on through any valley that might hide another mode.
func newTrail(top *peak, lead int) trail {
	const (
		hopeless, farthest = 2000, 25 // the depth and the distance that end the search
		still              = 0.01     // once the others move less than this, the lead has left them and is in its tail
		growth, longest    = 1.5, 0.5 // of a step; one in a valley may be twice that
		maxStations        = 60
	)
	first := newStation(top.f, lead, top.x[lead], top.x)
	all, best := trail{first}, first.mass
	shortest := min(max(math.Sqrt(top.covariance[lead][lead])/2, 1e-3), longest/2)
	for _, direction := range []float64{-1, 1} {
		here, size := first, shortest
		for range maxStations {
			next := newStation(top.f, lead, here.t+direction*size, here.x)
			if !is.Finite(next.mass) {
				break
			}
			fall := math.Abs(here.mass - next.mass)
			settled := floats.Distance(here.x, next.x, math.Inf(1)) < still && next.mass < here.mass
			here, all, best = next, append(all, next), max(best, next.mass)
			depth, limit := best-here.mass, longest
			if depth > negligibleMass {
				limit *= 2
				if settled || depth > hopeless || math.Abs(here.t-first.t) > farthest {
					break
				}
			}
			size = min(max(size*min(growth, max(1, depth/4)/fall), shortest), limit)
		}
	}
	slices.SortFunc(all, func(a, b station) int { return cmp.Compare(a.t, b.t) })
	return all
}

// heaviest returns the station with the highest marginal density.
func (all trail) heaviest() station {
	return slices.MaxFunc(all, func(a, b station) int { return cmp.Compare(a.mass, b.mass) })
}

// ridge interpolates the stations that have mass, and those between. It returns nil if they are too few.
func (all trail) ridge(lead int) *ridge {
	const fewest, parts = 5, 8
	best := all.heaviest()
	for len(all) > 1 && all[1].mass < best.mass-negligibleMass {
		all = all[1:]
	}
	for len(all) > 1 && all[len(all)-2].mass < best.mass-negligibleMass {
		all = all[:len(all)-1]
	}
	if len(all) < fewest {
		return nil
	}
	places, knots := zeros(len(all)), []float64{all[0].t}
	for k, s := range all {
		places[k] = s.t
		if k > 0 {
			knots = append(knots, floats.Span(zeros(parts+1), places[k-1], s.t)[1:]...)
		}
	}
	// smooth gives a value of the stations at the knots. A monotone curve stays between its points.
	smooth := func(curve interp.FittablePredictor, value func(s station) float64) []float64 {
		values, atKnots := zeros(len(all)), zeros(len(knots))
		for k, s := range all {
			values[k] = value(s)
		}
		_ = curve.Fit(places, values) // it fails only for places that do not increase
		for k, t := range knots {
			atKnots[k] = curve.Predict(t)
		}
		return atKnots
	}
	// A floor keeps the quantile of a deep valley from being a jump.
	masses := smooth(&interp.AkimaSpline{}, func(s station) float64 { return max(s.mass-best.mass, -negligibleMass-5) })

	n, inverse := len(best.x), invertLower(best.factor)
	r := &ridge{lead: lead, quantile: newQuantile(knots, masses), center: best.x, frames: zeroRows(len(knots), n*(n+1))}
	set := func(place int, value func(s station) float64) {
		for k, v := range smooth(&interp.FritschButland{}, value) {
			r.frames[k][place] = v
		}
	}
	for i := range n {
		set(i, func(s station) float64 { return s.x[i] })
		for j := range i + 1 {
			set((i+1)*n+j, func(s station) (product float64) {
				switch {
				case i == lead && j == lead:
					return 1
				case i == lead || j == lead:
					return 0
				}
				for k := j; k <= i; k++ {
					product += s.factor[i][k] * inverse[k][j]
				}
				return product
			})
		}
	}
	return r
}
