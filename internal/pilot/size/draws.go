package size

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

// Draws are those of plain chains of a frozen kernel, one chain after another.
type Draws struct {
	// Values has the quantities at each draw, and Stride is the steps between two.
	Values pilot.Rows
	Stride int

	// Doubts are the audit's, one for each quantity.
	Doubts []audit.Doubt

	// With control variates of the given Kind, Sources has their source vector at each draw
	// and Positions has L·u, for the linear part L of Frame.
	Kind               control.Kind
	Frame              *bijection.Frame
	Sources, Positions pilot.Rows
}

// Source returns the function that writes the source vector of a kind of control variate.
func Source(kind control.Kind, l bijection.Linear) func(dst []float64, p *kernel.Point) {
	if kind == control.FromMomentum {
		return func(dst []float64, p *kernel.Point) { l.Mul(dst, control.MomentumOf(p)) }
	}
	return func(dst []float64, p *kernel.Point) {
		u, grad := p.Whitened()
		l.Mul(dst[:len(u)], u)
		l.Mul(dst[len(u):], grad)
	}
}

// quantity is one quantity along the draws.
type quantity struct {
	center, spread float64
	z              []float64 // its values less the center, over the spread
	sorted         []float64 // the same, in order
	whole, finite  bool      // all values are
}

// newQuantity standardizes values in place, and sorts a copy of them. One that is not finite is left for a replica to
// report, and counts here as a typical one.
func newQuantity(values, copied []float64) quantity {
	unusable := func(v float64) bool { return !is.Finite(v * v) }
	q := quantity{z: values, sorted: slices.DeleteFunc(copied, unusable)}
	slices.Sort(q.sorted)
	if q.finite = len(q.sorted) == len(values); len(q.sorted) < 2 {
		q.sorted = []float64{0, 0}
	}
	q.center, q.spread = grid.Locate(q.sorted)
	// Most values of a Gamma(0.005) are below 1e-60, and in such units the rest could not be squared.
	q.spread = max(q.spread, 1e-30*(q.sorted[len(q.sorted)-1]-q.sorted[0]))
	if q.sorted[0] == q.sorted[len(q.sorted)-1] {
		q.center, q.spread = q.sorted[0], 0
	}
	q.whole = !slices.ContainsFunc(q.sorted, func(v float64) bool { return v != math.Trunc(v) })
	for _, list := range [][]float64{q.z, q.sorted} {
		for i, v := range list {
			if list[i] = (v - q.center) / q.spread; unusable(v) || q.spread == 0 {
				list[i] = 0
			}
		}
	}
	return q
}
