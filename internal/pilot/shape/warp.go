package shape

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

const (
	// maxWarps bounds the cost of a step, and mostWarped the draws that one is fitted to.
	maxWarps   = 128
	mostWarped = 200

	// A coordinate is warped if that takes away this share of its score's variance, and
	// half of what is not linear in it.
	leastCurve = 0.03

	// The powers of the tails stay in this range. A lower one could turn a normal tail into
	// a heavy one, out where no draw has been.
	lowestPower, highestPower = 0.7, 3.5
)

// marginal is one coordinate along the draws, with its score: a derivative of the log density
// whose mean, given the coordinate, is that of its own distribution. A normal's is linear.
type marginal struct {
	index     int
	x, score  []float64
	nonlinear float64
}

// fitWarps returns the warps of the coordinates that are far from normal. f is an affine frame
// of the sample. The derivative along its regression line is the score with the least noise.
func fitWarps(f *bijection.Frame, s sample) (warps []bijection.Warp) {
	var some sample
	for i := range min(len(s.x), mostWarped) {
		j := i * len(s.x) / min(len(s.x), mostWarped)
		some.x, some.grad = append(some.x, s.x[j]), append(some.grad, s.grad[j])
	}
	white, _ := some.in(f)
	scores, sd := white.grad.Map(f.Dim(), f.Inner.Mul).Columns(), f.MarginalSD()
	var curved []marginal
	powers := make(pilot.Rows, 4).Map(len(some.x), func(_, _ []float64) {})
	for i, x := range some.x.Columns() {
		floats.Scale(1/(sd[i]*sd[i]), scores[i])
		if m := (marginal{i, x, scores[i], nonlinear(x, scores[i])}); m.nonlinear > leastCurve && m.cubicHelps(powers) {
			curved = append(curved, m)
		}
	}
	slices.SortStableFunc(curved, func(a, b marginal) int { return cmp.Compare(b.nonlinear, a.nonlinear) })
	normal := make([]float64, len(some.x))
	for i := range normal {
		normal[i] = distuv.UnitNormal.Quantile((float64(i) + 0.5) / float64(len(normal)))
	}
	for _, m := range curved[:min(len(curved), maxWarps)] {
		if w, left := m.warp(normal); left < min(m.nonlinear-leastCurve, 0.6*m.nonlinear) {
			warps = append(warps, w)
		}
	}
	return warps
}

// nonlinear returns the share of a score's variance that a falling line in x leaves.
func nonlinear(x, score []float64) float64 {
	if r := stat.Correlation(x, score, nil); r < 0 {
		return 1 - r*r
	}
	return 1
}

// cubicHelps is a cheap sign that what is not linear is a curve, and not noise. It overwrites powers.
func (m marginal) cubicHelps(powers pilot.Rows) bool {
	mean, sd := stat.MeanStdDev(m.x, nil)
	for i, v := range m.x {
		z := (v - mean) / sd
		powers[0][i], powers[1][i], powers[2][i], powers[3][i] = 1, z, z*z, z*z*z
	}
	left := vec.SquaredDistance(m.score, powers.Combine(pilot.NewRegression(powers).Fit(m.score)))
	return left/float64(len(m.x)) < (0.7*m.nonlinear-leastCurve/2)*stat.Variance(m.score, nil)
}

// warp returns the warp that leaves the least of the score nonlinear, and that share. A warp that
// bends further out, and then more sharply, suits a tail that falls as a power.
func (m marginal) warp(normal []float64) (best bijection.Warp, left float64) {
	left = m.nonlinear
	for _, bendsAt := range []float64{1, 3} {
		if w, less := m.searchPowers(normal, bendsAt); less < left {
			best, left = w, less
		}
	}
	return best, left
}

// searchPowers is warp among those that bend at so many standard deviations.
func (m marginal) searchPowers(normal []float64, bendsAt float64) (best bijection.Warp, left float64) {
	sorted, y, score := slices.Sorted(slices.Values(m.x)), make([]float64, len(m.x)), make([]float64, len(m.x))
	try := func(leftPower, rightPower float64) bool {
		w := bijection.Warp{Index: m.index, Scale: 1, Left: leftPower, Right: rightPower}
		if min(leftPower, rightPower) < lowestPower || max(leftPower, rightPower) > highestPower*bendsAt {
			return false
		}
		// The center and the scale match its quantiles to those of the draws.
		for i, z := range normal {
			y[i], _, _ = w.Forward(z / bendsAt)
		}
		w.Center, w.Scale = stat.LinearRegression(y, sorted, nil, false)
		for i, x := range m.x {
			y[i] = w.Inverse(x)
			_, slope, bend := w.Forward(y[i])
			score[i] = slope*m.score[i] + bend
		}
		less := nonlinear(y, score)
		if less < left {
			best, left = w, less
		}
		return less == left
	}
	best, left = bijection.Warp{Left: 1, Right: 1}, m.nonlinear
	for _, factor := range []float64{2, math.Sqrt2, 1.15} {
		for range 6 {
			l, r := best.Left, best.Right
			if !try(l*factor, r) && !try(l, r*factor) && !try(l/factor, r) && !try(l, r/factor) {
				break
			}
		}
	}
	return best, left
}
