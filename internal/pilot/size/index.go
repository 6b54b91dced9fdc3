package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

const (
	// An index that leaves this share of a quantity's variance cannot be improved, and one
	// that leaves the other is no use.
	exact   = 1e-3
	useless = 0.7

	// farthest is how far out a standard normal gets in a run.
	farthest = 4.2

	// mostEntries bounds an index in high dimension, which keeps the plan and each step
	// linear in it. mostScanned bounds the products that the search for them takes.
	mostEntries = 12
	mostScanned = 3e8
)

// indexer finds, for each quantity, the direction along which it varies.
type indexer struct {
	*scratch
	frame   *bijection.Frame
	entries pilot.Rows // each entry of L·u along the draws, centered and of norm 1
	ones    []float64
	norms   []float64 // what they were divided by

	// With enough draws for a regression on all coordinates:
	all     *pilot.Regression // on u, where it is well conditioned
	white   pilot.Rows
	inverse pilot.Rows // the columns of L⁻¹

	next    int // quantities tend to follow the coordinates
	scanned float64
}

func newIndexer(d *Draws, memory *scratch) *indexer {
	centered := d.Positions.Centered()
	x := &indexer{scratch: memory, frame: d.Frame, entries: centered.Columns(), ones: slices.Repeat([]float64{1}, len(centered))}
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

// index returns the Variate of h with its index alone, or nil if h follows none. It also returns
// how many standard deviations out h goes when its index is as far out as it gets in a run.
func (x *indexer) index(h []float64) (v *control.Variate, reach float64) {
	h = x.clone(h)
	floats.AddConst(-floats.Sum(h)/float64(len(h)), h)
	j := x.next % len(x.entries)
	if math.Abs(vec.Dot(h, x.entries[j])) < 0.9*floats.Norm(h, 2) {
		j = x.nearest(h, j)
	}
	best := x.fitIndex(h, pilot.NewRegression(x.entries[j:j+1]), x.entries[j:j+1])
	v, x.next = &control.Variate{At: []int{j}}, j+1
	switch {
	case best.left < exact:
	case x.all != nil:
		if all := x.fitIndex(h, x.all, x.white); all.left < best.left {
			floats.Scale(1/floats.Norm(all.weights, 2), all.weights)
			v.At, v.Weights, best = nil, x.inverse.Dots(all.weights), all
		}
	default:
		v.At, best = x.grow(h, v.At, best)
	}
	if !(best.left < useless) {
		return nil, 0
	}
	if v.At != nil {
		x.normalize(v, best.weights)
	}
	return v, best.reach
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
func (x *indexer) grow(h []float64, at []int, best indexFit) ([]int, indexFit) {
	chosen := pilot.Rows{x.entries[at[0]]}
	// The best of many entries takes away some by chance.
	needed := 0.9 - 4*math.Log(float64(len(x.entries)))/float64(len(h))
	for len(at) < mostEntries && best.left > exact {
		j := x.nearest(floats.SubTo(x.dirty(), h, x.combine(chosen, best.weights)), at[0])
		chosen = append(chosen, x.entries[j])
		more := x.fitIndex(h, pilot.NewRegression(chosen), chosen)
		if !(more.left < needed*best.left) {
			break
		}
		at, best = append(at, j), more
	}
	return at, best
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

// indexFit is a centered quantity as a cubic of an index, which is a weighted sum of predictors.
type indexFit struct {
	weights []float64
	left    float64 // the share of the variance that fresh draws would have left
	reach   float64 // the cubic at ±farthest, in standard deviations
}

func (x *indexer) fitIndex(h []float64, linear *pilot.Regression, predictors pilot.Rows) (fit indexFit) {
	n, p := float64(len(h)), float64(len(predictors))
	target := h
	for range min(len(predictors), 3) { // each pass takes out the curve that the last found
		fit.weights = linear.Fit(target)
		z := x.combine(predictors, fit.weights)
		square := x.product(z, z)
		powers := pilot.Rows{x.ones, z, square, x.product(square, z)}
		c, far := pilot.NewRegression(powers).Fit(h), farthest*math.Sqrt(floats.Sum(square)/n)
		fit.reach = (math.Abs(c[0]+c[2]*far*far) + math.Abs(c[1]*far+c[3]*far*far*far)) / math.Sqrt(vec.Dot(h, h)/n)
		target = floats.SubTo(x.dirty(), h, x.combine(powers, c))
		if fit.left = vec.Dot(target, target) / vec.Dot(h, h) * (n + p) / (n - p); fit.left < exact {
			break
		}
		floats.Add(target, z)
	}
	return fit
}
