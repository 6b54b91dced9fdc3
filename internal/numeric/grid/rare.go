package grid

import "math"

// RareSpread returns the spread of an event of chance 1e-4 that changes a quantity by so much from
// its usual value. It is 0 for a mere loss of digits, which a constant suffers far from the mass.
func RareSpread(usual, change float64) float64 {
	size := max(1, math.Abs(usual))
	if change > 1e-6*size {
		return min(change, size) / 100
	}
	return 0
}
