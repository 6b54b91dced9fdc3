package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Independence is the independence sampler: it proposes x′ ~ q wherever it is,
// and accepts with probability min(1, w(x′)/w(x)), where w = π/q. The chains
// share the proposal and the uniform, so a coupled step costs one evaluation,
// and they meet as soon as both accept. The tails of q should be no lighter
// than the target's.
type Independence struct {
	space    *Space
	proposal coupling.VectorDistribution
}

// proposalDensity is log q at a point, good until the point moves.
type proposalDensity struct {
	of    *Independence
	moves int64
	value float64
}

// NewIndependence returns an independence sampler on space. The proposal, such as a
// coupling.GonumVector, is in the target's own coordinates and must be safe for
// concurrent use. Its density need not be normalized.
func NewIndependence(space *Space, proposal coupling.VectorDistribution) (*Independence, error) {
	if space == nil {
		return nil, invalid.Errorf("the space is nil")
	}
	if is.Nil(proposal) {
		return nil, invalid.Errorf("the proposal is nil")
	}
	if p, ok := proposal.(interface{ Dim() int }); ok && p.Dim() != space.dim {
		return nil, invalid.Errorf("the proposal has dimension %d but the target has %d", p.Dim(), space.dim)
	}
	return &Independence{space, proposal}, nil
}

// Start implements Kernel.
func (k *Independence) Start(rng *rand.Rand) (*Point, error) { return k.space.Start(rng) }

// Step implements Kernel.
func (k *Independence) Step(x *Point, rng *rand.Rand) error {
	if err := x.enter(k.space, rng); err != nil {
		return err
	}
	logQ, err := k.propose(x, rng)
	if err != nil {
		return err
	}
	_, err = k.decide(x, logQ, -rng.ExpFloat64())
	return err
}

// CoupledStep implements Kernel.
func (k *Independence) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	if equal {
		return true, stepAsOne(k, x, y, rng)
	}
	logQ, err := k.propose(x, rng)
	if err != nil {
		return false, err
	}
	y.next.set(x.next)
	logU := -rng.ExpFloat64()
	movedX, err := k.decide(x, logQ, logU)
	if err != nil {
		return false, err
	}
	movedY, err := k.decide(y, logQ, logU)
	return movedX && movedY, err
}

func (k *Independence) propose(p *Point, rng *rand.Rand) (logQ float64, err error) {
	p.next.x = p.next.plain
	if err := k.proposal.Rand(p.next.x, rng); err != nil {
		return 0, err
	}
	logQ = k.proposal.LogProb(p.next.x)
	if !is.Finite(logQ) {
		return 0, fmt.Errorf("the proposal's log density is %v at its own draw %s", logQ, show.Point(p.next.x))
	}
	return logQ, p.evaluate(p.next)
}

func (k *Independence) decide(p *Point, logQ, logU float64) (moved bool, err error) {
	if p.logQ.of != k || p.logQ.moves != p.tally.Moves {
		here := k.proposal.LogProb(p.at.x)
		if !(here <= math.MaxFloat64) {
			return false, fmt.Errorf("the proposal's log density is %v at %s", here, show.Point(p.at.x))
		}
		p.logQ = proposalDensity{k, p.tally.Moves, here}
	}
	if moved = p.decidePlain(logU < (p.next.logProb-logQ)-(p.at.logProb-p.logQ.value)); moved {
		p.logQ = proposalDensity{k, p.tally.Moves, logQ}
	}
	return moved, nil
}

// decidePlain is decide for a proposal made in the target's coordinates, which
// is worth whitening only if it is accepted.
func (p *Point) decidePlain(accepted bool) bool {
	if accepted {
		p.toWhite(p.next)
	}
	return p.decide(accepted)
}
