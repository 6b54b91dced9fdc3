package mixed

import (
	"math"
	"slices"
	"sort"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/stat/distuv"
)

// reach is the last whole number at which a warp has a knot.
const reach = 3

// warp is an increasing function that takes a standard normal to about some other
// distribution: a cubic between whole numbers, and straight beyond ±reach.
//
// The log of a standard deviation needs it most. Where the data cannot tell that from
// zero it has a long, shallow tail, in which a chain would stay so long that its replica
// swamped the others.
type warp struct{ value, slope [2*reach + 1]float64 }

func straightWarp(center, slope float64) (w warp) {
	for k := range w.value {
		w.value[k], w.slope[k] = center+slope*float64(k-reach), slope
	}
	return w
}

// at returns the value, its derivative, and the derivative of the log of that.
func (w *warp) at(u float64) (value, slope, curve float64) {
	switch {
	case u >= reach:
		return w.value[2*reach] + (u-reach)*w.slope[2*reach], w.slope[2*reach], 0
	case !(u > -reach):
		return w.value[0] + (u+reach)*w.slope[0], w.slope[0], 0
	}
	k := int(math.Floor(u)) + reach
	t, rise, a, b := u-float64(k-reach), w.value[k+1]-w.value[k], w.slope[k], w.slope[k+1]
	square, cube := 3*rise-2*a-b, a+b-2*rise
	slope = a + t*(2*square+3*t*cube)
	return w.value[k] + t*(a+t*(square+t*cube)), slope, (2*square + 6*t*cube) / slope
}

func (w *warp) inverse(value float64) float64 {
	switch {
	case value >= w.value[2*reach]:
		return reach + (value-w.value[2*reach])/w.slope[2*reach]
	case !(value > w.value[0]):
		return -reach + (value-w.value[0])/w.slope[0]
	}
	var u float64
	for step := reach / 2.0; step > 1e-16; step /= 2 {
		v, _, _ := w.at(u)
		u += math.Copysign(step, value-v)
	}
	return u
}

// maxSlope is the steepest that a knot may be, over the rise to either neighbor. Below
// 3, the cubic increases (Fritsch and Carlson 1980).
const maxSlope = 2.5

// newWarp matches the quantiles of a density, whose log is given at increasing points
// that cover its mass. It reports false if they are too few for that.
func newWarp(x, logDensity []float64) (w warp, ok bool) {
	const fewest, parts = 5, 16
	var curve interp.NaturalCubic
	if len(x) < fewest || curve.Fit(x, logDensity) != nil {
		return w, false
	}
	top := slices.Max(logDensity)
	density := func(at float64) float64 { return math.Exp(curve.Predict(at) - top) }
	grid, mass := []float64{x[0]}, []float64{0}
	for i := 1; i < len(x); i++ {
		width := (x[i] - x[i-1]) / parts
		for k := range parts {
			from := x[i-1] + width*float64(k)
			grid, mass = append(grid, from+width), append(mass, mass[len(mass)-1]+width*density(from+width/2))
		}
	}
	total := mass[len(mass)-1]
	if !(total > 0 && total < math.Inf(1)) {
		return w, false
	}
	floats.Scale(1/total, mass)
	for k := range w.value {
		u := float64(k - reach)
		share := distuv.UnitNormal.CDF(u)
		i := sort.SearchFloat64s(mass, share)
		w.value[k] = grid[i] - (grid[i]-grid[i-1])*(mass[i]-share)/(mass[i]-mass[i-1])
		w.slope[k] = distuv.UnitNormal.Prob(u) * total / density(w.value[k])
	}
	for k := range 2 * reach {
		steepest := maxSlope * (w.value[k+1] - w.value[k])
		w.slope[k], w.slope[k+1] = min(w.slope[k], steepest), min(w.slope[k+1], steepest)
	}
	return w, true
}
