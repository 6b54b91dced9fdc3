// Package likelihood sums a regression's log likelihood over its rows, in the fastest way
// that the family allows: [Squares], [Fused] or [Rowwise].
package likelihood

import (
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/family"
)

// Likelihood never changes, is safe for concurrent use, and does not allocate.
type Likelihood interface {
	// LogProb returns the log likelihood less the response's constant. Unless grad is nil, it
	// writes the derivatives for the coordinates before SD there, and those for the effects into slopes.
	LogProb(grad, slopes, x, effects []float64) float64
}

// Layout places a regression's first coordinates: the intercept if any, the coefficients
// in [Beta, Aux), and the family's own parameters in [Aux, SD).
type Layout struct {
	Beta, Aux, SD int
	Center        float64 // the intercept at the origin
}

// point returns what a sum over the rows takes from the coordinates x.
func (l *Layout) point(x, effects []float64) vec.Point {
	at := vec.Point{Shift: l.Center, Beta: x[l.Beta:l.Aux], Effects: effects}
	if l.Beta > 0 {
		at.Shift += x[0]
	}
	return at
}

// setIntercept writes the intercept's derivative, if there is an intercept.
func (l *Layout) setIntercept(grad []float64, slope float64) {
	if l.Beta > 0 {
		grad[0] = slope
	}
}

// Rows is a regression's data, in working units.
type Rows struct {
	Layout
	family.Response
	Groups [][]int32 // for each number that group terms add to a row, its place among the effects
}
