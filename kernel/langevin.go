package kernel

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// leap is a number of steps, each of which is
//
//	p += kick·∇log π(u);   u += drift·p;   p += kick·∇log π(u).
//
// That is reversible and keeps volume, whatever the two sizes.
type leap struct {
	kick, drift float64
	steps       int
}

func leapfrog(size float64, steps int) leap { return leap{size / 2, size, steps} }

// outcome is the log acceptance ratio of a path, and whether its energy ran away.
type outcome struct {
	logRatio float64
	diverged bool
}

// langevin is what MALA and both kinds of HMC share: MALA is one leapfrog step.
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

func (k *langevin) step(x *Point, l leap, rng *rand.Rand) error {
	o, err := k.propose(x, l, rng)
	x.conclude(o, -rng.ExpFloat64())
	return err
}

func (k *langevin) coupledStep(x, y *Point, l leap, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	if equal {
		err := k.step(x, l, rng)
		y.follow(x)
		return true, err
	}
	o, same, err := k.proposeBoth(x, y, l, rng)
	if err != nil {
		return false, err
	}
	logU := -rng.ExpFloat64()
	movedX, movedY := x.conclude(o[0], logU), y.conclude(o[1], logU)
	return same && movedX && movedY, nil
}

// conclude decides on the proposal of a path.
func (p *Point) conclude(o outcome, logU float64) (moved bool) {
	if o.diverged {
		p.tally.Divergences++
	}
	return p.decideWhite(logU < o.logRatio)
}

// propose draws a momentum and follows its path to x.next.
func (k *langevin) propose(x *Point, l leap, rng *rand.Rand) (outcome, error) {
	if err := x.enter(k.space, rng); err != nil {
		return outcome{logRatio: math.Inf(-1)}, err
	}
	x.ensureGrad()
	vec.Normals(control.MomentumOf(x), rng)
	return x.integrate(x.next, x.at, control.MomentumOf(x), l)
}

// proposeBoth is propose for two chains, and reports whether the proposals are equal.
// The chains share the momentum of a path. One step alone is a normal proposal, which
// can be made the same for both.
func (k *langevin) proposeBoth(x, y *Point, l leap, rng *rand.Rand) (o [2]outcome, same bool, err error) {
	x.ensureGrad()
	y.ensureGrad()
	if l.steps > 1 {
		if o[0], err = k.propose(x, l, rng); err == nil {
			copy(control.MomentumOf(y), control.MomentumOf(x))
			o[1], err = y.integrate(y.next, y.at, control.MomentumOf(y), l)
		}
		return o, false, err
	}

	vec.AddScaled(x.mean, x.at.u, l.drift*l.kick, x.at.grad)
	vec.AddScaled(y.mean, y.at.u, l.drift*l.kick, y.at.grad)
	x.pair = coupling.Pair{X: x.mean, Y: y.mean, SD: l.drift, GradX: x.at.grad, GradY: y.at.grad}
	same = k.proposal.Draw(x.next.u, y.next.u, &x.pair, rng)
	if x.fromWhite(x.next); !same {
		y.fromWhite(y.next) // before the density pushes the scale out of the cache
	}
	if err = x.evaluateGrad(x.next); same {
		y.next.set(x.next)
	} else if err == nil {
		err = y.evaluateGrad(y.next)
	}
	return [2]outcome{x.oneStep(l), y.oneStep(l)}, same, err
}

// oneStep returns the outcome of a proposal drawn around p.mean, and notes the momentum
// that would have led to it.
func (p *Point) oneStep(l leap) outcome {
	momentum := control.MomentumOf(p)
	forth := vec.Diff(momentum, p.next.u, p.mean)
	floats.Scale(1/l.drift, momentum)
	vec.AddScaled(p.mean, p.next.u, l.drift*l.kick, p.next.grad)
	back := vec.SquaredDistance(p.at.u, p.mean)
	return outcome{logRatio: p.next.white() - p.at.white() + (forth-back)/(2*l.drift*l.drift)}
}

// integrate follows a path from a site and a momentum, and leaves its end in to and
// p.momentum.
//
// It gives up at a point of zero density, or when the energies along a path of
// several steps spread too far. Both tests read the same on the reversed path, so
// the kernel stays exact. Single steps are spared the second test, so that a
// chain can always come in from far away.
func (p *Point) integrate(to, from *site, momentum []float64, l leap) (outcome, error) {
	first := vec.Dot(momentum, momentum)/2 - from.white()
	energy, low, high := first, first, first
	for range l.steps {
		vec.AddScaled(p.momentum, momentum, l.kick, from.grad)
		vec.AddScaled(to.u, from.u, l.drift, p.momentum)
		from, momentum = to, p.momentum
		p.fromWhite(to)
		if err := p.evaluateGrad(to); err != nil || !to.positive() {
			return outcome{logRatio: math.Inf(-1)}, err
		}
		vec.AddScaled(momentum, momentum, l.kick, to.grad)
		energy = vec.Dot(momentum, momentum)/2 - to.white()
		low, high = min(low, energy), max(high, energy)
		if l.steps > 1 && !(high-low <= maxEnergyRange) {
			return outcome{math.Inf(-1), true}, nil
		}
	}
	return outcome{logRatio: first - energy}, nil
}
