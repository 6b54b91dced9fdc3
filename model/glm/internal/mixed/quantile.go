package mixed

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
)

// quantile takes a standard normal to the distribution whose log density is straight
// between some knots, and beyond them. Unlike a warp it can follow several modes.
type quantile struct {
	knots, logs  []float64 // the log density is normalized
	slopes       []float64 // of the log density before each knot, and after the last
	below, above []float64 // the mass on each side of each knot
}

// newQuantile takes increasing knots, at least two.
func newQuantile(knots, logDensity []float64) *quantile {
	const gentlest = 0.5 // slope of a tail
	n := len(knots)
	q := &quantile{knots: knots, logs: slices.Clone(logDensity), slopes: zeros(n + 1), below: zeros(n), above: zeros(n)}
	floats.AddConst(-slices.Max(logDensity), q.logs)
	masses := zeros(n + 1)
	for k := 1; k < n; k++ {
		width, rise := knots[k]-knots[k-1], q.logs[k]-q.logs[k-1]
		q.slopes[k], masses[k] = rise/width, width*math.Exp(q.logs[k-1])
		if rise != 0 {
			masses[k] *= math.Expm1(rise) / rise
		}
	}
	q.slopes[0], q.slopes[n] = max(q.slopes[1], gentlest), min(q.slopes[n-1], -gentlest)
	masses[0], masses[n] = math.Exp(q.logs[0])/q.slopes[0], -math.Exp(q.logs[n-1])/q.slopes[n]
	total := floats.Sum(masses)
	floats.AddConst(-math.Log(total), q.logs)
	floats.Scale(1/total, masses)
	floats.CumSum(q.below, masses[:n])
	slices.Reverse(masses)
	floats.CumSum(q.above, masses[:n])
	slices.Reverse(q.above)
	return q
}

// at returns the value, the log of its derivative, the derivative of that, and the number
// of knots below the value. It works from the nearer tail, whose mass keeps its digits.
func (q *quantile) at(u float64) (value, logSlope, curve float64, piece int) {
	logTail, _ := special.LogNormalCDF(-math.Abs(u))
	tail, last := math.Exp(logTail), len(q.knots)-1
	var from int     // a knot of the piece
	var mass float64 // from there to the value, with a sign
	if u < 0 {
		piece = sort.SearchFloat64s(q.below, tail)
		from = max(piece-1, 0)
		mass = tail - q.below[from]
	} else {
		piece = sort.Search(last+1, func(k int) bool { return q.above[k] < tail })
		from = min(piece, last)
		mass = q.above[from] - tail
	}
	slope, flat := q.slopes[piece], mass/math.Exp(q.logs[from]) // the distance, if the density were flat
	rise := math.Log1p(slope * flat)
	if piece == 0 && u < 0 || piece > last && u >= 0 {
		rise = logTail + math.Log(math.Abs(slope)) - q.logs[from]
	}
	value = q.knots[from] + flat
	if slope != 0 {
		value = q.knots[from] + rise/slope
	}
	logSlope = -u*u/2 - special.LogRootTwoPi - q.logs[from] - rise
	return value, logSlope, -u - slope*math.Exp(logSlope), piece
}

func (q *quantile) inverse(value float64) (u float64) {
	for step := 512.0; step > 1e-16; step /= 2 {
		v, _, _, _ := q.at(u)
		u += math.Copysign(step, value-v)
	}
	return u
}
