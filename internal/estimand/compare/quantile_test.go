package compare

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
)

// The chance of each count is found by recursion, and its log falls at the rate surprise gives.
func TestSurpriseIsTheRateOfAnExactCount(t *testing.T) {
	const steps, p = 2000, 0.2
	for _, renewal := range []float64{1, 0.3} {
		outside, inside := make([]float64, steps+1), make([]float64, steps+1)
		outside[0] = 1
		for range steps {
			for count := steps; count >= 0; count-- {
				if count < steps {
					inside[count+1] = outside[count]*renewal*p + inside[count]*(1-renewal*(1-p))
				}
				outside[count] = outside[count]*(1-renewal*p) + inside[count]*renewal*(1-p)
			}
		}
		for _, seen := range []float64{0, 0.02, 0.1, 0.35} {
			count := int(seen * steps)
			exact := -math.Log(outside[count] + inside[count])
			assert.InDelta(t, exact, steps*surprise(seen, p, renewal), math.Log(steps), "renewal %v, share %v", renewal, seen)
		}
	}
}
