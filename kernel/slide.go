package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/sampler/track"
)

// slideOffer hides the name of the embedded field.
type slideOffer = track.Offer[Kernel[*Point]]

// slide is the Metropolis–Hastings kernel of a track. Coupled chains share the position proposed and
// the uniform. That brings them to the same part of the target, where local moves make them meet.
type slide struct {
	space *Space
	track track.Track
}

func (s *Space) slide(t track.Track) Kernel[*Point] { return &slide{s, t} }

// Start implements Kernel.
func (k *slide) Start(rng *rand.Rand) (*Point, error) { return k.space.Start(rng) }

// Step implements Kernel.
func (k *slide) Step(x *Point, rng *rand.Rand) error {
	if err := x.enter(k.space, rng); err != nil {
		return err
	}
	return k.try(x, k.track.Draw(rng), -rng.ExpFloat64())
}

// CoupledStep implements Kernel.
func (k *slide) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	position, logU := k.track.Draw(rng), -rng.ExpFloat64()
	if err := k.try(x, position, logU); err != nil {
		return false, err
	}
	if equal {
		y.follow(x)
		return true, nil
	}
	return false, k.try(y, position, logU)
}

func (k *slide) try(p *Point, position, logU float64) error {
	logRatio := k.track.Propose(p.next.u, p.at.u, position)
	if !(logRatio > math.Inf(-1)) {
		p.decide(false)
		return nil
	}
	p.fromWhite(p.next)
	evaluate := p.evaluateWhite
	if k.space.withGradient {
		evaluate = p.evaluateGrad // the next path starts with it
	}
	if err := evaluate(p.next); err != nil {
		return err
	}
	p.decideWhite(logU < logRatio+p.next.white()-p.at.white())
	return nil
}
