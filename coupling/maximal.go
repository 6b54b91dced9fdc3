package coupling

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// The maximal couplings meet with the same probability, MeetingProbability,
// and differ in what they do otherwise. Each is a coupling on the line through
// the means. There z is X's increment towards Y and 2h is the distance between
// the means, both in standard deviations.

// attempt draws X's increment into xp and decides whether Y can share the
// draw. It leaves Y−X, of length n, in yp.
func attempt(xp, yp []float64, p *Pair, rng *rand.Rand) (z, h, n float64, meet bool) {
	vec.Normals(xp, rng)
	if n = p.axis(yp); n == 0 {
		return 0, 0, 0, true
	}
	z, h = vec.Dot(xp, yp)/n, 0.5*n/p.SD
	return z, h, n, z >= h || rng.ExpFloat64() >= 2*h*(h-z)
}

// MaximalReflection is the maximal coupling that otherwise acts as Reflection.
// Of the couplings in O'Leary (2021), it makes random walks meet soonest.
type MaximalReflection struct{}

// Draw implements Proposal.
func (MaximalReflection) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	z, _, n, meet := attempt(xp, yp, p, rng)
	if meet {
		return p.share(xp, yp)
	}
	vec.AddScaled(yp, xp, -2*z/n, yp)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (MaximalReflection) UsesGradient() bool { return false }

// MaximalTransport is the maximal coupling whose unequal draws are as close as
// they can be, in mean squared distance.
type MaximalTransport struct{}

// Draw implements Proposal.
func (MaximalTransport) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	z, h, n, meet := attempt(xp, yp, p, rng)
	if meet {
		return p.share(xp, yp)
	}
	vec.AddScaled(yp, xp, (transport(z, h)-z)/n, yp)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (MaximalTransport) UsesGradient() bool { return false }

// MaximalSemiIndependent is the maximal coupling whose unequal draws are
// independent along the line through the means, and equal across it.
type MaximalSemiIndependent struct{}

// Draw implements Proposal.
func (MaximalSemiIndependent) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	z, h, n, meet := attempt(xp, yp, p, rng)
	if meet {
		return p.share(xp, yp)
	}
	vec.AddScaled(yp, xp, (drawResidual(h, rng)-z)/n, yp)
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (MaximalSemiIndependent) UsesGradient() bool { return false }

// MaximalIndependent is the maximal coupling whose unequal draws are
// independent. It has the law of Rejection, but its cost does not grow as the
// means approach each other.
type MaximalIndependent struct{}

// Draw implements Proposal.
func (MaximalIndependent) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	_, h, n, meet := attempt(xp, yp, p, rng)
	if meet {
		return p.share(xp, yp)
	}
	vec.Normals(yp, rng)
	var along float64
	for i, v := range yp {
		along += v * (p.Y[i] - p.X[i])
	}
	c := (drawResidual(h, rng) - along/n) / n
	for i := range yp {
		yp[i] += c * (p.Y[i] - p.X[i])
	}
	p.place(xp, yp)
	return false
}

// UsesGradient returns false.
func (MaximalIndependent) UsesGradient() bool { return false }

// drawResidual draws Y's increment along the line, given no meeting. Its
// density is proportional to φ(w) − φ(w+2h) for w > −h. Whatever h is, each
// try succeeds with probability over 2/3.
func drawResidual(h float64, rng *rand.Rand) float64 {
	if h < 1 {
		// Slice the area between the two densities horizontally. Where each
		// has half-width s, the slice runs from |s−h|−h to s. So s is
		// Rayleigh, weighted by the slice's length 2·min(s, h).
		for {
			s := math.Sqrt(2 * rng.ExpFloat64())
			if s >= h || rng.Float64()*h < s {
				return s - 2*min(s, h)*rng.Float64()
			}
		}
	}
	for {
		// Written so that a NaN ends the loop.
		if w := rng.NormFloat64(); !(rng.ExpFloat64() >= 2*h*(w+h)) {
			return w
		}
	}
}
