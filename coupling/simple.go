package coupling

import (
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// Independent draws the two increments independently. Like Synchronous,
// Reflection and FullReflection, it never brings different means to one draw.
type Independent struct{}

// Draw implements Proposal.
func (Independent) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	if p.distance() == 0 {
		return p.share(xp, yp)
	}
	vec.Normals(yp, rng)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (Independent) UsesGradient() bool { return false }

// Synchronous adds the same increment to both means: common random numbers.
type Synchronous struct{}

// Draw implements Proposal.
func (Synchronous) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	if p.distance() == 0 {
		return p.share(xp, yp)
	}
	copy(yp, xp)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (Synchronous) UsesGradient() bool { return false }

// Reflection mirrors the increment ξ in the plane halfway between the means:
// η = (I − 2eeᵀ)ξ, where e is the unit vector from X to Y.
type Reflection struct{}

// Draw implements Proposal.
func (Reflection) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	n := p.axis(yp)
	if n == 0 {
		return p.share(xp, yp)
	}
	vec.AddScaled(yp, xp, -2*(vec.Dot(xp, yp)/n)/n, yp)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (Reflection) UsesGradient() bool { return false }

// FullReflection gives the two means opposite increments: η = −ξ.
type FullReflection struct{}

// Draw implements Proposal.
func (FullReflection) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	vec.Normals(xp, rng)
	if p.distance() == 0 {
		return p.share(xp, yp)
	}
	vec.AddScaled(yp, p.Y, -p.SD, xp)
	vec.AddScaled(xp, p.X, p.SD, xp)
	return false
}

// UsesGradient returns false.
func (FullReflection) UsesGradient() bool { return false }
