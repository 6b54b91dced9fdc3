package kernel

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/control"
)

const (
	quarterTurn = math.Pi / 2

	// meetingShare is the share of the gradients that goes to the steps in which chains meet.
	meetingShare = 0.1

	// A path whose energy changed by more than badEnergy is followed again with finer steps.
	badEnergy = 1
)

// SplitHMCSettings are the settings of a SplitHMC kernel, in whitened coordinates.
type SplitHMCSettings struct {
	// StepSize is the longest step. Any beyond π/2 counts as that. The default is π/4.
	StepSize float64

	// PathLength is the mean length of a path. The default, π/2, is a quarter turn for
	// a standard normal. Longer paths are uniform from π/2 up.
	PathLength float64

	// Proposal couples the single steps, as in HMCSettings.
	Proposal coupling.Proposal

	_ [0]func() // not comparable, so that any field can be added
}

// SplitHMC is Hamiltonian Monte Carlo that follows the standard normal part of the density
// exactly (Casas, Sanz-Serna and Shaw 2022). With log π(u) = −|u|²/2 + r(u), a step of
// length h is a kick by tan(h/2)·∇r, a rotation of (u, p) by h, and another kick. Kicks of
// that size make it exact for N(μ, I) too. So where the Space whitens a near-normal target
// well, one gradient gives an independent draw in any dimension.
//
// A path whose energy error is large, in either direction, is dropped, and followed again from
// the same momentum with a step that is 2, 4, 8, … times finer (after Bou-Rabee and others,
// arXiv:2506.18746). That frees a chain where the density is steep, and costs
// nothing where the step suits it.
//
// The chains share their momentum and uniforms, which draws them together. They meet in
// single steps, coupled as MALA is. Some paths of several steps have one before them.
type SplitHMC struct {
	langevin
	path float64
}

// NewSplitHMC returns a split HMC kernel on space, whose target must have a gradient.
func NewSplitHMC(space *Space, settings SplitHMCSettings) (*SplitHMC, error) {
	l, err := newLangevin("split HMC", space, settings.StepSize, settings.Proposal, func(float64) float64 { return quarterTurn / 2 })
	if err != nil {
		return nil, err
	}
	path, err := checkPath(settings.PathLength, quarterTurn)
	if err != nil {
		return nil, err
	}
	l.size = min(l.size, quarterTurn)
	return &SplitHMC{l, path}, nil
}

// split returns steps of length h. Written out, the three parts of one are a leap.
func split(h float64, steps int) leap {
	sin, cos := math.Sincos(h)
	return leap{sin / (1 + cos), sin, steps}
}

// course is the part of an iteration's randomness that depends on no chain.
type course struct {
	size    float64
	steps   int
	meeting bool // a single step comes first
}

func (k *SplitHMC) course(rng *rand.Rand) course {
	path := k.path
	if path > quarterTurn {
		path = quarterTurn + 2*(path-quarterTurn)*rng.Float64()
	}
	steps := max(1, math.Ceil(path/k.size-1e-9))
	return course{path / steps, int(min(steps, maxLeapfrog)), k.path > k.size && rng.Float64() < meetingShare*steps}
}

func (c course) path() leap { return split(c.size, c.steps) }

// finer returns the path of a second try, which takes at most four times the steps.
func (c course) finer(rng *rand.Rand) leap {
	halvings := 1 + min(60, int(rng.ExpFloat64()/math.Ln2))
	return split(math.Ldexp(c.size, -halvings), c.steps<<min(halvings, 2))
}

// Start implements Kernel.
func (k *SplitHMC) Start(rng *rand.Rand) (*Point, error) { return k.start(rng) }

// Step implements Kernel.
func (k *SplitHMC) Step(x *Point, rng *rand.Rand) error {
	c := k.course(rng)
	if c.meeting {
		if err := k.step(x, split(c.size, 1), rng); err != nil {
			return err
		}
	}
	return k.travel(x, c, rng)
}

// travel follows a path, twice if need be.
func (k *SplitHMC) travel(x *Point, c course, rng *rand.Rand) error {
	path := c.path()
	o, err := k.propose(x, path, rng)
	logU := -rng.ExpFloat64()
	if err != nil || o.good() {
		x.conclude(o, logU)
		return err
	}
	return x.retry(o, path, c.finer(rng), logU)
}

// CoupledStep implements Kernel.
func (k *SplitHMC) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	c := k.course(rng)
	if c.meeting {
		met, err = k.coupledStep(x, y, split(c.size, 1), rng)
	} else {
		met, err = enterBoth(k.space, x, y, rng)
	}
	if err != nil {
		return false, err
	}
	if met {
		err := k.travel(x, c, rng)
		y.follow(x)
		return true, err
	}

	path := c.path()
	o, met, err := k.proposeBoth(x, y, path, rng)
	if err != nil {
		return false, err
	}
	logU, fine := -rng.ExpFloat64(), c.finer(rng)
	for i, p := range [...]*Point{x, y} {
		if o[i].good() {
			met = p.conclude(o[i], logU) && met
			continue
		}
		met = false
		if err := p.retry(o[i], path, fine, logU); err != nil {
			return false, err
		}
	}
	return met, nil
}

// good reports whether a path stands. It reads the same on the reversed path.
func (o outcome) good() bool { return math.Abs(o.logRatio) <= badEnergy }

// retry follows the fine path, after the coarse one had the outcome first. The way back exists
// only if a coarse path from the far end, the ghost, would not stand either.
func (p *Point) retry(first outcome, coarse, fine leap, logU float64) error {
	p.decide(false)
	o, err := p.integrate(p.next, p.at, control.MomentumOf(p), fine)
	if logU < o.logRatio {
		var ghost outcome
		floats.Scale(-1, p.momentum)
		if ghost, err = p.integrate(p.ghost, p.next, p.momentum, coarse); ghost.good() {
			o.logRatio = math.Inf(-1)
		}
	}
	o.diverged = first.diverged && !(logU < o.logRatio)
	p.conclude(o, logU)
	return err
}
