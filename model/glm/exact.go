package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
)

// newSquares returns the sufficient statistics of a normal response, unless it is fitted exactly.
func (b *builder) newSquares() (*likelihood.Squares, error) {
	s, r := likelihood.NewSquares(b.rows(), b.columns, b.traits.Weights)
	switch p := len(b.columns); {
	case s.Spare() < 1 || !b.fitsEachCell(s.Cells()):
	case r == nil:
		return nil, invalid.Errorf("the model can fit each of the %d rows exactly, and their weights say that the response %s recurs without noise, so sigma would be zero: for means with known errors, write se() in place of weights()",
			b.d.Rows, b.d.Response.Name)
	case b.isRounding(r[p][p], b.traits.Count):
		return nil, b.exactFit(r)
	}
	return s, nil
}

// fitsEachCell reports whether the model has enough unknowns for the mean of each cell of a Squares.
func (b *builder) fitsEachCell(cells int) bool {
	switch groups := b.d.Groups; len(groups) {
	case 0:
		return cells <= max(b.Aux, 1)
	case 1:
		return cells <= len(groups[0].Levels)*len(groups[0].Effects())+len(b.columns)
	}
	return false
}

// isRounding reports whether a vector of residuals, in working units, is no longer than rounding makes it.
func (b *builder) isRounding(length, rows float64) bool {
	_, _, size := dense.Moments(b.d.Response.Values, nil)
	if b.request.Family == LogGaussian {
		size = 1 + math.Abs(b.traits.Mean) + b.traits.Spread
	}
	return math.Abs(length)*b.traits.Unit <= 1e-13*size*math.Sqrt(rows)
}

// refuseTies returns an error if the coefficients can fit so many rows exactly that a Student
// model would rather discard the rest, and its density is infinite at sigma = 0. A Cauchy fit
// is drawn to such rows, and least squares on those that are nearest to it tells if they are.
func (b *builder) refuseTies(rowwise *likelihood.Rowwise) error {
	const cauchy = -30 // the coordinate of nu
	effects, slopes := make([]float64, b.effectCount), make([]float64, b.effectCount)
	x, grad := make([]float64, b.SD), make([]float64, b.SD)
	x[b.SD-1] = cauchy
	best, _ := climb.FromOrigin(func(dst, free []float64) float64 {
		copy(x, free)
		sum := rowwise.LogProb(grad, slopes, x, effects)
		copy(dst, grad)
		return sum
	}, b.steps()[:b.SD-1], math.Inf(1))

	misses := make([]float64, b.d.Rows)
	rowwise.Predictors(misses, best, effects)
	for i, y := range b.traits.Y {
		misses[i] = math.Abs(y - misses[i])
	}
	order := make([]int, len(misses))
	floats.Argsort(misses, order)
	var count float64
	weights := make([]float64, len(order))
	for k := 0; k < len(order) && 2*count <= b.traits.Count+float64(b.Aux); k++ {
		weights[order[k]] = 1
		if b.traits.Weights != nil {
			weights[order[k]] = b.traits.Weights[order[k]]
		}
		count += weights[order[k]]
	}
	ungrouped := b.rows()
	ungrouped.Groups = nil
	if count == b.traits.Count || b.d.Rows <= len(b.columns)+1 {
		return nil // no row is left to discard
	}
	_, r := likelihood.NewSquares(ungrouped, b.columns, weights)
	if p := len(b.columns); !b.isRounding(r[p][p], count) {
		return nil
	}
	return invalid.Errorf("the predictors give the response %s exactly in over half of the rows, so the student family would take the others for outliers and sigma would be zero: use another family", b.d.Response.Name)
}

// exactFit returns the error for a Gaussian response that is fitted exactly, and names
// the terms that do it. The rows of r are those of the triangular factor of the working
// columns and the response, less their means within the levels of the group, if any.
func (b *builder) exactFit(r [][]float64) error {
	d, p := b.d, len(b.d.Names)
	small := 1e-8 * math.Sqrt(float64(d.Rows))
	beta := make([]float64, p)
	var terms []string
	for j := p - 1; j >= 0; j-- {
		if math.Abs(r[j][j]) < small {
			continue // it repeats the group or earlier columns
		}
		rest := r[j][p]
		for k := j + 1; k < p; k++ {
			rest -= r[j][k] * beta[k]
		}
		if beta[j] = rest / r[j][j]; math.Abs(rest) > small {
			terms = slices.Insert(terms, 0, d.Term(j))
		}
	}
	terms = slices.Compact(terms)
	name := d.Response.Name
	if d.Offset != nil {
		name += ", less its offset,"
	}
	switch grouped := len(d.Groups) > 0; {
	case grouped && terms == nil:
		return invalid.Errorf("the response %s is constant within each level of %s, so that term fits it exactly and sigma would be zero: keep one row for each level, and remove the term", name, d.Groups[0].Name)
	case grouped:
		return invalid.Errorf("within each level of %s the response %s follows exactly from %s, so sigma would be zero: is one computed from the other?", d.Groups[0].Name, name, list(terms))
	case terms == nil:
		return invalid.Errorf("the response %s is constant, so the intercept fits it exactly and sigma would be zero", name)
	}
	return invalid.Errorf("the response %s follows exactly from %s, so sigma would be zero: is one computed from the other?", name, list(terms))
}
