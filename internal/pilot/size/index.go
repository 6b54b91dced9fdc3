package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/bijection"
	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/vec"
)

const (
	// An index that leaves this share of a quantity's variance cannot be improved, and one
	// that leaves the other is no use.
	exact   = 1e-3
	useless = 0.7

	// mostEntries bounds an index in high dimension, which keeps the plan and each step
	// linear in it. mostScanned bounds the products that the search for them takes.
	mostEntries = 12
	mostScanned = 3e8
)

// indexer finds, for each quantity, the direction along which it varies.
type indexer struct {
	frame   *bijection.Frame
	entries pilot.Rows // each entry of L·u along the draws, centered and of norm 1
	norms   []float64  // what they were divided by

	// With enough draws for a regression on all coordinates:
	all     *pilot.Regression // on u, where it is well conditioned
	white   pilot.Rows
	inverse pilot.Rows // the columns of L⁻¹

	next    int // quantities tend to follow the coordinates
	scanned float64
}

func newIndexer(d *Draws) *indexer {
	centered := d.Positions.Centered()
	x := &indexer{frame: d.Frame, entries: centered.Columns()}
	for _, entry := range x.entries {
		x.norms = append(x.norms, floats.Norm(entry, 2))
		floats.Scale(1/x.norms[len(x.norms)-1], entry)
	}
	if dim := d.Frame.Dim(); dim <= pilot.MaxDense && 3*dim <= len(centered) {
		x.white = centered.Map(dim, d.Frame.Inner.Solve).Columns()
		x.all = pilot.NewRegression(x.white)
		for j := range dim {
			x.inverse = append(x.inverse, d.Frame.InverseColumn(j))
		}
	}
	return x
}

// index returns the Variate of h with its index alone, or nil if h follows none.
func (x *indexer) index(h []float64) *control.Variate {
	h = slices.Clone(h)
	floats.AddConst(-floats.Sum(h)/float64(len(h)), h)
	v := &control.Variate{At: []int{x.next % len(x.entries)}}
	if math.Abs(vec.Dot(h, x.entries[v.At[0]])) < 0.9*floats.Norm(h, 2) {
		v.At[0] = x.nearest(h, v.At[0])
	}
	weights, left := fitIndex(h, pilot.NewRegression(x.entries[v.At[0]:v.At[0]+1]), x.entries[v.At[0]:v.At[0]+1])
	x.next = v.At[0] + 1
	switch {
	case left < exact:
	case x.all != nil:
		if a, less := fitIndex(h, x.all, x.white); less < left {
			v.At, left = nil, less
			floats.Scale(1/floats.Norm(a, 2), a)
			v.Weights = x.inverse.Dots(a)
		}
	default:
		v.At, weights, left = x.grow(h, v.At, weights, left)
	}
	if !(left < useless) {
		return nil
	}
	if v.At != nil {
		x.normalize(v, weights)
	}
	return v
}

// nearest returns the entry that is most correlated with h, or fallback if searches have cost enough.
func (x *indexer) nearest(h []float64, fallback int) int {
	if x.scanned += float64(len(h) * len(x.entries)); x.scanned > mostScanned {
		return fallback
	}
	dots := x.entries.Dots(h)
	vec.Mul(dots, dots, dots)
	return floats.MaxIdx(dots)
}

// grow adds entries one at a time, for as long as each takes away much of what is left.
func (x *indexer) grow(h []float64, at []int, weights []float64, left float64) ([]int, []float64, float64) {
	chosen := pilot.Rows{x.entries[at[0]]}
	// The best of many entries takes away some by chance.
	needed := 0.9 - 4*math.Log(float64(len(x.entries)))/float64(len(h))
	for len(at) < mostEntries && left > exact {
		rest := floats.SubTo(make([]float64, len(h)), h, chosen.Combine(weights))
		j := x.nearest(rest, at[0])
		chosen = append(chosen, x.entries[j])
		more, less := fitIndex(h, pilot.NewRegression(chosen), chosen)
		if !(less < needed*left) {
			break
		}
		at, weights, left = append(at, j), more, less
	}
	return at, weights, left
}

// normalize sets the weights so that the index is a·u for a unit vector a.
func (x *indexer) normalize(v *control.Variate, weights []float64) {
	spread, a := make([]float64, len(x.entries)), make([]float64, len(x.entries))
	for i, j := range v.At {
		weights[i] /= x.norms[j]
		spread[j] = weights[i]
	}
	x.frame.Inner.MulT(a, spread)
	floats.Scale(1/floats.Norm(a, 2), weights)
	v.Weights = weights
}

// fitIndex fits a centered h as a cubic of an index, which is a sum of the predictors. It returns
// their weights, and the share of the variance that fresh draws would have left.
func fitIndex(h []float64, linear *pilot.Regression, predictors pilot.Rows) (weights []float64, left float64) {
	n, p := float64(len(h)), float64(len(predictors))
	target := h
	for range min(len(predictors), 3) { // each pass takes out the curve that the last found
		weights = linear.Fit(target)
		z := predictors.Combine(weights)
		square, cube := make([]float64, len(h)), make([]float64, len(h))
		vec.Mul(square, z, z)
		vec.Mul(cube, square, z)
		powers := pilot.Rows{slices.Repeat([]float64{1}, len(h)), z, square, cube}
		target = floats.SubTo(make([]float64, len(h)), h, powers.Combine(pilot.NewRegression(powers).Fit(h)))
		if left = vec.Dot(target, target) / vec.Dot(h, h) * (n + p) / (n - p); left < exact {
			break
		}
		floats.Add(target, z)
	}
	return weights, left
}
