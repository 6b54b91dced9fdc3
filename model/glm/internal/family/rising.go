package family

import (
	"maps"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Rising sums log Γ(y + size) - log Γ(size) over the counts y. The first factors
// of each rising factorial are taken one by one and the rest by Stirling's
// series, so the cost is one vector logarithm for each distinct count, and there
// is no cancellation at a large size.
type Rising struct {
	above         [special.StirlingFrom]float64 // how many counts exceed 0, 1, ...
	excess, times []float64                     // the distinct y - special.StirlingFrom > 0, and how often each occurs
}

func newRising(counts, weights []float64) *Rising {
	times := map[float64]float64{}
	for i, y := range counts {
		times[y] += weights[i]
	}
	r := &Rising{}
	for _, y := range slices.Sorted(maps.Keys(times)) {
		for j := range int(min(y, special.StirlingFrom)) {
			r.above[j] += times[y]
		}
		if y > special.StirlingFrom {
			r.excess, r.times = append(r.excess, y-special.StirlingFrom), append(r.times, times[y])
		}
	}
	return r
}

// Sum returns the sum and its derivative.
func (r *Rising) Sum(size float64) (sum, slope float64) {
	const chunk = 64
	var logs [chunk]float64
	for j, n := range r.above {
		logs[j] = size + float64(j)
		slope += n / logs[j]
	}
	vec.Log(logs[:special.StirlingFrom], logs[:])
	sum = vec.Dot(r.above[:], logs[:])

	a := size + special.StirlingFrom
	logA, inverseA := math.Log(a), 1/a
	restA, dRestA := special.Stirling(inverseA)
	for start := 0; start < len(r.excess); start += chunk {
		excess := r.excess[start:min(start+chunk, len(r.excess))]
		for i, m := range excess {
			logs[i] = 1 + float64(m*inverseA) // not fused, so that it rounds as below
		}
		vec.Log(logs[:len(excess)], logs[:])
		for i, m := range excess {
			inverse, x := 1/(a+m), float64(m*inverseA)
			log1p := logs[i] + (x-(1+x-1))*a*inverse // put back what 1 + x rounded off
			rest, dRest := special.Stirling(inverse)
			sum += r.times[start+i] * ((a+m-0.5)*log1p + m*(logA-1) + rest - restA)
			slope += r.times[start+i] * (log1p + (inverseA-inverse)/2 + dRest - dRestA)
		}
	}
	return sum, slope
}
