package shape

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
)

const (
	// maxRank bounds the cost of a step, and newRank the directions that one turn tries.
	maxRank = 48
	newRank = 32

	// leastStretch is the factor, up or down, that earns a direction its cost.
	leastStretch = 1.3

	// mostFinders bounds the draws whose principal components are taken.
	mostFinders = 160
)

// fitLowRank improves a frame that is diagonal but for a few directions, at a cost linear in
// the dimension (Seyboldt, Carlson and Carpenter, arXiv:2603.18845). It fits the diagonal and
// the directions in turns, each given the other.
func fitLowRank(ctx context.Context, f *bijection.Frame, s sample) *bijection.Frame {
	for turn := 0; turn < maxTurns && ctx.Err() == nil; turn++ {
		white, _ := s.centeredIn(f)
		factors := white.shrunkLengths()
		g, change := turnLowRank(f, factors, s, turn%2 == 1)
		if f = g; max(change, floats.Max(factors), 1/floats.Min(factors)) < 1.1 {
			break
		}
	}
	return f
}

// shrunkLengths returns the lengths of a centered sample, moved toward their common level by
// as much as its two halves dispute.
func (s sample) shrunkLengths() []float64 {
	first, second := s.halves()
	all, a, b := s.lengths(ridge), first.lengths(ridge), second.lengths(ridge)
	vec.Log(all, all)
	level := floats.Sum(all) / float64(len(all))
	var signal, dispute float64
	for i, v := range all {
		gap := math.Log(a[i] / b[i]) // its variance is 4 times that of v
		signal, dispute = signal+(v-level)*(v-level), dispute+gap*gap/4
	}
	noise := dispute / float64(len(all))
	for i, v := range all {
		// One that stands out from the noise is believed, whatever the others do.
		trust := max(0, 1-dispute/signal, 1-9*noise/((v-level)*(v-level)))
		if !(trust > 0) {
			trust = 0
		}
		all[i] = math.Exp(level + trust*(v-level))
	}
	return all
}

// turnLowRank multiplies the diagonal of f by factors, and fits the directions anew: as a
// dense frame, within the span of the old ones and of those where the residuals are largest.
func turnLowRank(f *bijection.Frame, factors []float64, s sample, swap bool) (_ *bijection.Frame, change float64) {
	spec := f.Spec
	spec.Diagonal = floats.MulTo(make([]float64, f.Dim()), spec.Diagonal, factors)
	diagonal, err := bijection.Diagonal(spec.Center, spec.Diagonal)
	if err != nil {
		return f, 1
	}
	// A wide direction stays the same in x, and a narrow one in the gradient.
	var span pilot.Rows
	for j, v := range spec.Directions {
		if v = slices.Clone(v); spec.Stretches[j] > 1 {
			floats.Div(v, factors)
		} else {
			floats.Mul(v, factors)
		}
		span = extend(span, v)
	}
	if spec.Directions = span; len(span) != len(spec.Stretches) {
		return f, 1
	}
	if f, err = spec.Compile(); err != nil {
		return diagonal, 1
	}
	white, _ := s.centeredIn(f)
	finder, other := white.halves()
	if swap {
		finder = other
	}
	for _, v := range finder.components() {
		span = extend(span, v)
	}
	if len(span) == 0 {
		return f, 1
	}

	lengths := append(slices.Clone(spec.Stretches), slices.Repeat([]float64{1}, len(span)-len(spec.Stretches))...)
	small, err := bijection.Diagonal(make([]float64, len(span)), lengths)
	if err != nil {
		return f, 1
	}
	scaled, _ := s.in(diagonal)
	small, change = turnDense(small, scaled.along(span), swap)
	spec.Directions, spec.Stretches = strongest(small, span)
	if g, err := spec.Compile(); err == nil {
		f = g
	}
	return f, change
}

// components returns the leading principal components of the residuals, or without gradients
// of the draws.
func (s sample) components() (leading pilot.Rows) {
	rows := s.x
	if s.grad != nil {
		rows = s.residuals()
	}
	var some pilot.Rows
	for i := range min(len(rows), mostFinders) {
		some = append(some, rows[i*len(rows)/min(len(rows), mostFinders)])
	}
	weights := eigenvectors(some.Gram())
	for _, w := range slices.Backward(weights[max(0, len(weights)-newRank):]) {
		leading = append(leading, some.Combine(w))
	}
	return leading
}

// extend adds to an orthonormal basis what is new in v, if anything is.
func extend(basis pilot.Rows, v []float64) pilot.Rows {
	before := floats.Norm(v, 2)
	for range 2 { // the second pass removes the rounding of the first
		for _, b := range basis {
			vec.AddScaled(v, v, -vec.Dot(v, b), b)
		}
	}
	after := floats.Norm(v, 2)
	if !(after > 1e-8*before) {
		return basis
	}
	floats.Scale(1/after, v)
	return append(basis, v)
}

// strongest returns the principal axes of a frame within a span that differ enough from length 1.
func strongest(small *bijection.Frame, span pilot.Rows) (directions [][]float64, stretches []float64) {
	var svd mat.SVD
	if !svd.Factorize(small.Spec.Triangle(), mat.SVDThinU) {
		return nil, nil
	}
	var axes mat.Dense
	svd.UTo(&axes)
	lengths, order := svd.Values(nil), make([]int, len(span))
	for j := range order {
		order[j] = j
	}
	strength := func(j int) float64 { return max(lengths[j], 1/lengths[j]) }
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(strength(j), strength(i)) })
	for _, j := range order[:min(len(order), maxRank)] {
		if strength(j) > leastStretch {
			directions, stretches = append(directions, span.Combine(mat.Col(nil, j, &axes))), append(stretches, lengths[j])
		}
	}
	return directions, stretches
}
