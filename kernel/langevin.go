package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/vec"
)

// langevin is what MALA and HMC share: MALA is one leapfrog step.
type langevin struct {
	space    *Space
	size     float64
	proposal coupling.Proposal
}

func newLangevin(name string, space *Space, size float64, proposal coupling.Proposal, fallback func(float64) float64) (langevin, error) {
	size, err := checkStep(space, size, fallback)
	if err != nil {
		return langevin{}, err
	}
	if err := space.needGradient(name); err != nil {
		return langevin{}, err
	}
	if proposal == nil {
		proposal = coupling.Hybrid{Near: coupling.MaximalReflection{}, Far: coupling.Synchronous{}, Distance: 3}
	}
	return langevin{space, size, proposal}, coupling.Check(proposal)
}

func (k *langevin) start(rng *rand.Rand) (*Point, error) {
	p, err := k.space.Start(rng)
	if err != nil {
		return nil, err
	}
	p.ensureGrad()
	return p, nil
}

func (k *langevin) step(x *Point, size float64, steps int, rng *rand.Rand) error {
	if err := x.enter(k.space); err != nil {
		return err
	}
	x.ensureGrad()
	vec.Normals(x.momentum, rng)
	logRatio, err := x.leapfrog(size, steps)
	x.decide(-rng.ExpFloat64() < logRatio)
	return err
}

func (k *langevin) coupledStep(x, y *Point, size float64, steps int, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y)
	if err != nil {
		return false, err
	}
	if equal {
		err := k.step(x, size, steps, rng)
		y.follow(x)
		return true, err
	}
	x.ensureGrad()
	y.ensureGrad()
	if steps == 1 {
		return k.coupledLangevin(x, y, size, rng)
	}

	vec.Normals(x.momentum, rng)
	copy(y.momentum, x.momentum)
	logU := -rng.ExpFloat64()
	for _, p := range [...]*Point{x, y} {
		logRatio, err := p.leapfrog(size, steps)
		if err != nil {
			return false, err
		}
		p.decide(logU < logRatio)
	}
	return false, nil
}

func (k *langevin) coupledLangevin(x, y *Point, size float64, rng *rand.Rand) (met bool, err error) {
	vec.AddScaled(x.mean, x.at.u, size*size/2, x.at.grad)
	vec.AddScaled(y.mean, y.at.u, size*size/2, y.at.grad)
	x.pair = coupling.Pair{X: x.mean, Y: y.mean, SD: size, GradX: x.at.grad, GradY: y.at.grad}
	same := k.proposal.Draw(x.next.u, y.next.u, &x.pair, rng)
	k.space.fromWhite(x.next)
	if !same {
		k.space.fromWhite(y.next) // before the density pushes the scale out of the cache
	}
	if err := x.evaluateGrad(x.next); err != nil {
		return false, err
	}
	if same {
		y.next.set(x.next)
	} else if err := y.evaluateGrad(y.next); err != nil {
		return false, err
	}
	logU := -rng.ExpFloat64()
	movedX := x.decide(logU < x.langevinRatio(size))
	movedY := y.decide(logU < y.langevinRatio(size))
	return same && movedX && movedY, nil
}

// langevinRatio returns the log Metropolis–Hastings ratio of a proposal drawn
// around p.mean.
func (p *Point) langevinRatio(size float64) float64 {
	forth := vec.SquaredDistance(p.next.u, p.mean)
	vec.AddScaled(p.mean, p.next.u, size*size/2, p.next.grad)
	back := vec.SquaredDistance(p.at.u, p.mean)
	return p.next.logProb - p.at.logProb + (forth-back)/(2*size*size)
}

// leapfrog follows a path from the position and p.momentum to p.next, and returns
// the log acceptance ratio.
//
// It gives up at a point of zero density, or when the energies along a path of
// several steps spread too far. Both tests read the same on the reversed path, so
// the kernel stays exact. Single steps are spared the second test, so that a
// chain can always come in from far away.
func (p *Point) leapfrog(size float64, steps int) (logRatio float64, err error) {
	m, from := p.momentum, p.at
	first := vec.Dot(m, m)/2 - from.logProb
	energy, low, high := first, first, first
	for range steps {
		vec.AddScaled(m, m, size/2, from.grad)
		vec.AddScaled(p.next.u, from.u, size, m)
		from = p.next
		p.space.fromWhite(from)
		if err := p.evaluateGrad(from); err != nil || !from.positive() {
			return math.Inf(-1), err
		}
		vec.AddScaled(m, m, size/2, from.grad)
		energy = vec.Dot(m, m)/2 - from.logProb
		low, high = min(low, energy), max(high, energy)
		if steps > 1 && !(high-low <= maxEnergyRange) {
			p.tally.Divergences++
			return math.Inf(-1), nil
		}
	}
	return first - energy, nil
}
