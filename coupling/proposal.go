package coupling

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Pair is the two normals N(X, SD²·I) and N(Y, SD²·I).
type Pair struct {
	X, Y []float64
	SD   float64
	// GradX and GradY are the gradients of the log target at X and Y. They
	// are set only for proposals that use them.
	GradX, GradY []float64
}

// Proposal is a coupling of the two normals of a Pair. Those in this package
// have no state, and so are safe for concurrent use.
type Proposal interface {
	// Draw writes a draw from each normal into xp and yp, which share no
	// memory with p or each other. It reports whether it made them equal, to
	// the bit, as it must when X equals Y. It does not allocate and checks
	// nothing: Normals is the checked way in.
	Draw(xp, yp []float64, p *Pair, rng *rand.Rand) (same bool)
	// UsesGradient reports whether Draw reads GradX and GradY.
	UsesGradient() bool
}

// Check returns an error if p is nil, or is a Hybrid with a nil part or a
// Distance that is negative or NaN.
func Check(p Proposal) error {
	if is.Nil(p) {
		return invalid.Errorf("the proposal coupling is nil")
	}
	if h, ok := p.(interface{ check() error }); ok {
		return h.check()
	}
	return nil
}

// separation returns ‖Y−X‖ from its square, which can overflow or underflow.
// A distance too small to divide by counts as none.
func (p *Pair) separation(squared float64) float64 {
	if usable(squared) {
		return math.Sqrt(squared)
	}
	if n := floats.Distance(p.X, p.Y, 2); !(n < 1e-300) {
		return n
	}
	return 0
}

// distance returns ‖Y−X‖.
func (p *Pair) distance() float64 { return p.separation(vec.SquaredDistance(p.X, p.Y)) }

// axis writes Y−X into dst and returns its length.
func (p *Pair) axis(dst []float64) float64 { return p.separation(vec.Diff(dst, p.Y, p.X)) }

// place turns standard normal increments into the two draws.
func (p *Pair) place(xp, yp []float64) {
	vec.AddScaled(xp, p.X, p.SD, xp)
	vec.AddScaled(yp, p.Y, p.SD, yp)
}

// share turns the standard normal increment in xp into both draws.
func (p *Pair) share(xp, yp []float64) bool {
	vec.AddScaled(xp, p.X, p.SD, xp)
	copy(yp, xp)
	return true
}
