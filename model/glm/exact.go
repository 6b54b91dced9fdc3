package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
)

// newSquares returns the sufficient statistics of a normal response, unless it is fitted exactly.
func (b *builder) newSquares() (*likelihood.Squares, error) {
	s, r := likelihood.NewSquares(b.rows(), b.columns)
	if len(b.d.Groups) > 1 || s.Spare() <= 0 {
		return s, nil
	}
	p := len(b.columns)
	_, _, size := dense.Moments(b.d.Response.Values)
	if math.Abs(r[p][p])*b.traits.Unit <= 1e-13*size*math.Sqrt(float64(b.d.Rows)) {
		return nil, b.exactFit(r)
	}
	return s, nil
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
