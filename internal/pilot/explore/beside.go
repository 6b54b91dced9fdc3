package explore

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// room is the factor by which a climb may go beyond the coordinates that the density is known to bear.
const room = 1.2

// errand is a climb that looks for other summits than those that are known.
type errand struct {
	known   []Region
	lookout lookout

	// fence bounds the size of the coordinates, until the climb has shown reason to go further.
	fence float64
}

// hopeless reports whether nothing can lie further out than a point with this log density.
func (e *errand) hopeless(logProb float64) bool { return pilot.Hopeless(logProb, e.known[0].LogProb) }

// forbids reports whether a climb whose highest point so far is best must keep away from x. It goes
// outward in steps, and not at all from where the density is hopeless. It may cross such a valley
// toward the known regions.
func (e *errand) forbids(x, best []float64, logProb float64) bool {
	if e == nil {
		return false
	}
	fence := e.fence
	if !e.hopeless(logProb) {
		fence = max(fence, room*largest(best))
	}
	return largest(x) > fence
}

func largest(x []float64) float64 { return floats.Norm(x, math.Inf(1)) }

// passed is told each point at which the climb gets higher.
func (e *errand) passed(x []float64, logProb float64) {
	if e != nil && len(x) <= mostForPlateau {
		e.lookout.consider(e.known, x, logProb)
	}
}

// reached returns the number of the known summit that x is near, or −1.
func (e *errand) reached(x []float64) int {
	return slices.IndexFunc(e.known, func(r Region) bool {
		return r.Summit && r.Frame.Distance(x) < 1+math.Sqrt(float64(len(x)))/2
	})
}

// climbBeside climbs from x, and stops as soon as it nears a summit that is known. It
// returns a region of no mass if it comes to nothing.
func climbBeside(scout *pilot.Scout, known []Region, x []float64) Region {
	fence := room * max(usualWidth, largest(x), largest(known[0].center()))
	s := &climber{Scout: scout, errand: &errand{known: known, fence: fence}}
	found, ok := s.run(x)
	if !ok {
		found = Region{Frame: known[0].Frame, LogProb: math.Inf(-1)}
	}
	found.lookout = s.errand.lookout
	return found
}

// run does the climber's errand from x.
func (s *climber) run(x []float64) (Region, bool) {
	e := s.errand
	if e.known[0].Summit {
		s.noise = s.measureNoise(x)
		var logProb float64
		x, logProb = s.ascend(e.known[0].Frame.MovedTo(x), math.Inf(-1), 100, func(x []float64) bool { return e.reached(x) >= 0 })
		i := e.reached(x)
		if i >= 0 {
			again := e.known[i]
			again.finds = 1
			return again, true
		}
		if e.hopeless(logProb) {
			return Region{}, false
		}
	}
	start, err := s.survey(x)
	if err != nil || !is.Finite(start.LogProb) {
		return Region{}, false
	}
	// A scale measured far out in the tails proves nothing about the target, so an error is none.
	found, err := s.climb(start, otherRounds)
	return found, err == nil
}
