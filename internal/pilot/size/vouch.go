package size

import (
	"math"

	"github.com/umcmc/umcmc/internal/pilot/audit"
)

// leastLinger is about the steps that even the best kernel takes to leave a rare place.
const leastLinger = 3

// Vouch returns the steps that a precision of 1 needs for the run to see the rare places that the
// audit found. An effective draw of those takes linger steps.
//
// It also returns the steps that each quantity needs in all, or nil if any run of the planned length
// has far more. A quantity that needs too many is left to be warned of, since a longer run
// that is still too short would only cost.
func Vouch(doubts []audit.Doubt, linger, precision float64) (steps float64, needs []float64) {
	for c, d := range doubts {
		if audit.Affordable(d.Draws, precision) {
			steps = max(steps, max(linger, leastLinger)*d.Hidden, linger*d.Draws*precision*precision)
		}
		if audit.Unusual(d.Draws, precision) {
			if needs == nil {
				needs = make([]float64, len(doubts))
			}
			needs[c] = math.Round(min(linger*d.Draws, maxSteps))
		}
	}
	return steps, needs
}
