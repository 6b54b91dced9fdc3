package coupling

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Hybrid uses Near when the means are less than Distance standard deviations
// apart, and Far otherwise.
type Hybrid struct {
	Near, Far Proposal
	Distance  float64
}

// TwoScale returns the hybrid that draws chains together with far, such as
// GCRefl, and lets them meet by MaximalReflection once their squared distance
// is under 10 proposal variances.
func TwoScale(far Proposal) Hybrid {
	return Hybrid{Near: MaximalReflection{}, Far: far, Distance: math.Sqrt(10)}
}

// Draw implements Proposal.
func (h Hybrid) Draw(xp, yp []float64, p *Pair, rng *rand.Rand) bool {
	if p.distance() < h.Distance*p.SD {
		return h.Near.Draw(xp, yp, p, rng)
	}
	return h.Far.Draw(xp, yp, p, rng)
}

// UsesGradient reports whether either part does.
func (h Hybrid) UsesGradient() bool {
	return h.Near != nil && h.Near.UsesGradient() || h.Far != nil && h.Far.UsesGradient()
}

func (h Hybrid) check() error {
	switch {
	case is.Nil(h.Near):
		return invalid.Errorf("the hybrid coupling's Near is nil")
	case is.Nil(h.Far):
		return invalid.Errorf("the hybrid coupling's Far is nil")
	case !(h.Distance >= 0):
		return invalid.Errorf("the hybrid coupling's Distance is %v, want at least 0", h.Distance)
	}
	if err := Check(h.Near); err != nil {
		return err
	}
	return Check(h.Far)
}
