package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/vec"
)

const (
	// maxLeapfrog bounds the cost of one iteration when the step size is tiny.
	maxLeapfrog = 1024

	// maxEnergyRange is the spread of energy at which a path has diverged.
	maxEnergyRange = 1000
)

// HMCSettings are the settings of an HMC kernel, in whitened coordinates.
type HMCSettings struct {
	// StepSize is the typical leapfrog step. The default is 1/⁴√d.
	StepSize float64

	// PathLength is the typical length of a path. The default, 1.6, is a quarter
	// turn for a standard normal, where one path forgets its start.
	PathLength float64

	// Proposal couples the single leapfrog steps, as in MALASettings. The default
	// relies on curvature to draw the chains together. Where the log density is
	// flat or linear, use MaximalReflection.
	Proposal coupling.Proposal
}

// HMC is Hamiltonian Monte Carlo, coupled after Heng and Jacob, "Unbiased
// Hamiltonian Monte Carlo with couplings" (2019).
//
// Each iteration draws one step size and one number of steps for both chains.
// The step is StepSize·U(0.7, 1.3), and the path PathLength·U(0.5, 1.5). One time
// in ten the step shrinks further by exp(−1.5·Exp(1)), which frees a chain stuck where
// the density is steep; at most three times as many steps are then taken. The chains
// share their momentum and acceptance uniform, which draws them together. One iteration in
// five is a single leapfrog step, coupled as MALA is, and there they meet.
type HMC struct {
	langevin
	path float64
}

// NewHMC returns an HMC kernel on space, whose target must have a gradient.
func NewHMC(space *Space, settings HMCSettings) (*HMC, error) {
	l, err := newLangevin("HMC", space, settings.StepSize, settings.Proposal, func(d float64) float64 { return math.Pow(d, -0.25) })
	if err != nil {
		return nil, err
	}
	path := settings.PathLength
	if path == 0 {
		path = 1.6
	}
	if !(path > 0) || math.IsInf(path, 0) {
		return nil, invalid.Errorf("the path length is %v; it must be positive and finite", path)
	}
	return &HMC{langevin: l, path: path}, nil
}

// Start implements Kernel.
func (k *HMC) Start(rng *rand.Rand) (*Point, error) { return k.start(rng) }

// Step implements Kernel.
func (k *HMC) Step(x *Point, rng *rand.Rand) error {
	size, steps := k.jitter(rng)
	return k.step(x, size, steps, rng)
}

// CoupledStep implements Kernel.
func (k *HMC) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	size, steps := k.jitter(rng)
	return k.coupledStep(x, y, size, steps, rng)
}

func (k *HMC) jitter(rng *rand.Rand) (size float64, steps int) {
	usual := k.size * (0.7 + 0.6*rng.Float64())
	if size = usual; rng.Float64() < 0.1 {
		size *= math.Exp(-1.5 * rng.ExpFloat64())
	}
	if rng.Float64() < 0.2 {
		return size, 1
	}
	path := k.path * (0.5 + rng.Float64())
	return size, int(max(1, min(maxLeapfrog, math.Round(path/max(size, usual/3)))))
}

// MALASettings are the settings of a MALA kernel.
type MALASettings struct {
	// StepSize is the proposal's standard deviation ε in whitened coordinates.
	// The default is 1.65/⁶√d.
	StepSize float64

	// Proposal couples the two proposals. The default is MaximalReflection when
	// their means are within 3ε, and Synchronous otherwise.
	Proposal coupling.Proposal
}

// MALA is the Metropolis-adjusted Langevin algorithm. It proposes
// u′ ~ N(u + ε²/2·∇log π(u), ε²·I), and both chains share the acceptance uniform.
type MALA struct{ langevin }

// NewMALA returns a MALA kernel on space, whose target must have a gradient.
func NewMALA(space *Space, settings MALASettings) (*MALA, error) {
	l, err := newLangevin("MALA", space, settings.StepSize, settings.Proposal,
		func(d float64) float64 { return 1.65 * math.Pow(d, -1.0/6) })
	if err != nil {
		return nil, err
	}
	return &MALA{l}, nil
}

// Start implements Kernel.
func (k *MALA) Start(rng *rand.Rand) (*Point, error) { return k.start(rng) }

// Step implements Kernel.
func (k *MALA) Step(x *Point, rng *rand.Rand) error { return k.step(x, k.size, 1, rng) }

// CoupledStep implements Kernel.
func (k *MALA) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	return k.coupledStep(x, y, k.size, 1, rng)
}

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
