package coupling

import (
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Normals draws xp from N(x, L·Lᵀ) and yp from N(y, L·Lᵀ), where L is the
// scale, and reports whether they are equal. It applies the proposal in the
// coordinates where the covariance is I, which keeps a maximal coupling
// maximal. The proposal must not use gradients. xp may be x, and yp may be y.
func Normals(xp, yp, x, y []float64, scale *Scale, proposal Proposal, rng *rand.Rand) (same bool, err error) {
	if err := Check(proposal); err != nil {
		return false, err
	}
	if proposal.UsesGradient() {
		return false, invalid.Errorf("coupling.Normals has no gradients to give to %T", proposal)
	}
	gap, err := whitenedGap(x, y, scale)
	if err != nil {
		return false, err
	}
	d := len(gap)
	switch {
	case len(xp) != d || len(yp) != d:
		return false, invalid.Errorf("the destinations have lengths %d and %d, want %d", len(xp), len(yp), d)
	case &xp[0] == &yp[0]:
		return false, invalid.Errorf("the two destinations are the same slice")
	case rng == nil:
		return false, errNoStream
	}
	work := make([]float64, 4*d)
	xi, eta, dx, dy := work[:d], work[d:2*d], work[2*d:3*d], work[3*d:]
	same = proposal.Draw(xi, eta, &Pair{X: dx, Y: gap, SD: 1}, rng)
	scale.Mul(dx, xi)
	floats.Add(dx, x)
	if same {
		dy = dx
	} else {
		floats.Sub(eta, gap)
		scale.Mul(dy, eta)
		floats.Add(dy, y)
	}
	copy(xp, dx)
	copy(yp, dy)
	return same, nil
}

var errNoStream = invalid.Errorf("the random stream is nil")

// whitenedGap returns L⁻¹(y−x). Subtracting first keeps a tiny gap accurate.
func whitenedGap(x, y []float64, scale *Scale) ([]float64, error) {
	if scale == nil || scale.Dim() == 0 {
		return nil, invalid.Errorf("the scale is nil or empty")
	}
	d := scale.Dim()
	if len(x) != d || len(y) != d {
		return nil, invalid.Errorf("the means have lengths %d and %d, want %d", len(x), len(y), d)
	}
	gap := make([]float64, d)
	scale.Solve(gap, floats.SubTo(make([]float64, d), y, x))
	if !is.AllFinite(gap) {
		return nil, invalid.Errorf("the means, or the distance between them, are not finite")
	}
	return gap, nil
}
