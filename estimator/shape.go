package estimator

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Tail describes how slowly the distribution of a component falls off.
type Tail struct {
	// Shape is that of a generalized Pareto fit to the farthest values. It is 0 for an
	// exponential tail, and 1/ν for a t distribution. There is a variance only below
	// 1/2, and a mean only below 1.
	Shape float64

	// Draws is how many independent draws the fit is worth. The standard error of
	// Shape is about (1 + Shape)/√Draws. It is 0 if too few values differ for a fit.
	Draws float64
}

// Tails fits the lower and the upper tail of component c, each to the given share of the
// mass, such as 0.03. They are read off the Design's grid.
func (r *Result) Tails(c int, share float64) (lower, upper Tail, err error) {
	if err := r.has(c); err != nil {
		return lower, upper, err
	}
	if !(share > 0 && share <= 0.5) {
		return lower, upper, invalid.Errorf("the share of a tail is %v; it must be above 0 and at most 0.5", share)
	}
	below, above := r.columns[c].counts.Tails(share)
	return Tail(below), Tail(above), nil
}

// quantileSE returns the error of a quantile: a quarter of Woodruff's interval, which
// inverts one of two standard errors for the CDF, together with that of the grid.
func (r *Result) quantileSE(c int, p float64) float64 {
	col := &r.columns[c]
	se, smear := col.counts.Errors(col.counts.Quantile(p))
	low, high := r.quantile(c, max(0, p-2*se)), r.quantile(c, min(1, p+2*se))
	if !col.Fractions || col.Min == col.Max {
		smear = 0
	}
	return math.Hypot((high/4-low/4)*col.levels.Left(), r.design.unit(c)*smear)
}

// varies reports whether component c is known to have more than one value. The spread
// of a constant may be a rounding error.
func (d Design) varies(c int) bool { return d.Spread[c] > 1e-9*math.Abs(d.Center[c]) }
