package glm

import (
	"maps"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// stirlingFrom is where four terms of Stirling's series reach double precision.
const stirlingFrom = 16

// rising sums log Γ(y + size) - log Γ(size) over the counts y. The first factors
// of each rising factorial are taken one by one and the rest by Stirling's
// series, so the cost is one vector logarithm for each distinct count, and there
// is no cancellation at a large size.
type rising struct {
	above         [stirlingFrom]float64 // how many counts exceed 0, 1, ...
	excess, times []float64             // the distinct y - stirlingFrom > 0, and how often each occurs
}

func newRising(counts []float64) rising {
	times := map[float64]float64{}
	for _, y := range counts {
		times[y]++
	}
	var r rising
	for _, y := range slices.Sorted(maps.Keys(times)) {
		for j := range int(min(y, stirlingFrom)) {
			r.above[j] += times[y]
		}
		if y > stirlingFrom {
			r.excess, r.times = append(r.excess, y-stirlingFrom), append(r.times, times[y])
		}
	}
	return r
}

// stirling returns log Γ(z) - (z - ½) log z + z - ½ log 2π and the digamma
// function less log z, given 1/z.
func stirling(inverse float64) (logGamma, digamma float64) {
	s := inverse * inverse
	return inverse * (1.0/12 - s*(1.0/360-s*(1.0/1260-s*(1.0/1680)))),
		-inverse/2 - s*(1.0/12-s*(1.0/120-s*(1.0/252-s*(1.0/240))))
}

// sum returns the sum and its derivative.
func (r *rising) sum(size float64) (sum, slope float64) {
	const chunk = 64
	var logs [chunk]float64
	for j, n := range r.above {
		logs[j] = size + float64(j)
		slope += n / logs[j]
	}
	vec.Log(logs[:stirlingFrom], logs[:])
	sum = vec.Dot(r.above[:], logs[:])

	a := size + stirlingFrom
	logA, inverseA := math.Log(a), 1/a
	gammaA, digammaA := stirling(inverseA)
	for start := 0; start < len(r.excess); start += chunk {
		excess := r.excess[start:min(start+chunk, len(r.excess))]
		for i, m := range excess {
			logs[i] = 1 + float64(m*inverseA) // not fused, so that it rounds as below
		}
		vec.Log(logs[:len(excess)], logs[:])
		for i, m := range excess {
			inverse, x := 1/(a+m), float64(m*inverseA)
			log1p := logs[i] + (x-(1+x-1))*a*inverse // put back what 1 + x rounded off
			gamma, digamma := stirling(inverse)
			sum += r.times[start+i] * ((a+m-0.5)*log1p + m*(logA-1) + gamma - gammaA)
			slope += r.times[start+i] * (log1p + digamma - digammaA)
		}
	}
	return sum, slope
}
