package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// RandomWalkSettings are the settings of a RandomWalk.
type RandomWalkSettings struct {
	// StepSize is the proposal's standard deviation in whitened coordinates.
	// The default is 2.38/√d.
	StepSize float64

	// Proposal couples the two proposals. The default is MaximalReflection.
	Proposal coupling.Proposal

	// Acceptance couples the two decisions. The default is one shared uniform.
	Acceptance coupling.Acceptance

	_ [0]func() // not comparable, so that any field can be added
}

// RandomWalk is random-walk Metropolis: it proposes u′ ~ N(u, StepSize²·I) and
// accepts with probability min(1, π(u′)/π(u)). The couplings are those of
// O'Leary, "Couplings of the random-walk Metropolis algorithm" (2021), and of
// Papp and Sherlock (arXiv:2211.12585). A shared proposal is evaluated once.
type RandomWalk struct {
	space      *Space
	size       float64
	proposal   coupling.Proposal
	acceptance coupling.Acceptance
	gradients  bool
}

// NewRandomWalk returns a random-walk Metropolis kernel on space.
func NewRandomWalk(space *Space, settings RandomWalkSettings) (*RandomWalk, error) {
	size, err := checkStep(space, settings.StepSize, func(d float64) float64 { return 2.38 / math.Sqrt(d) })
	if err != nil {
		return nil, err
	}
	k := &RandomWalk{space: space, size: size, proposal: settings.Proposal, acceptance: settings.Acceptance}
	if k.proposal == nil {
		k.proposal = coupling.MaximalReflection{}
	}
	if err := coupling.Check(k.proposal); err != nil {
		return nil, err
	}
	if err := k.acceptance.Check(); err != nil {
		return nil, err
	}
	if k.gradients = k.proposal.UsesGradient(); k.gradients {
		if err := space.needGradient("this proposal coupling"); err != nil {
			return nil, err
		}
	}
	return k, nil
}

// Start implements Kernel.
func (k *RandomWalk) Start(rng *rand.Rand) (*Point, error) { return k.space.Start(rng) }

// Step implements Kernel.
func (k *RandomWalk) Step(x *Point, rng *rand.Rand) error {
	if err := x.enter(k.space, rng); err != nil {
		return err
	}
	vec.Normals(x.next.u, rng)
	vec.AddScaled(x.next.u, x.at.u, k.size, x.next.u)
	x.fromWhite(x.next)
	if err := x.evaluateWhite(x.next); err != nil {
		return err
	}
	x.decideWhite(-rng.ExpFloat64() < x.next.white()-x.at.white())
	return nil
}

// CoupledStep implements Kernel.
func (k *RandomWalk) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	if equal {
		return true, stepAsOne(k, x, y, rng)
	}

	pair := &x.pair
	pair.X, pair.Y, pair.SD = x.at.u, y.at.u, k.size
	if k.gradients {
		x.ensureGrad()
		y.ensureGrad()
		pair.GradX, pair.GradY = x.at.grad, y.at.grad
	}
	same := k.proposal.Draw(x.next.u, y.next.u, pair, rng)
	if err := evaluateProposals(x, y, same); err != nil {
		return false, err
	}

	logU, logV := k.acceptance.Draw(pair, x.next.u, y.next.u, rng)
	movedX := x.decideWhite(logU < x.next.white()-x.at.white())
	movedY := y.decideWhite(logV < y.next.white()-y.at.white())
	return same && movedX && movedY, nil
}
