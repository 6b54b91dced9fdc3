package kernel

import "cmp"

// The functions here do for two chains on one Space what the methods of Point do for
// one, with the same results. They use one call of the target if it offers that.

// evaluateProposals sets the x and the log density of both proposals from their u,
// and their gradients if asked. A shared proposal is evaluated once.
func evaluateProposals(x, y *Point, same, withGrad bool) error {
	s := x.space
	s.fromWhite(x.next)
	if same {
		err := x.evaluateProposal(withGrad)
		y.next.set(x.next)
		return err
	}
	s.fromWhite(y.next) // before the density pushes the scale out of the cache
	if s.both == nil {
		if err := x.evaluateProposal(withGrad); err != nil {
			return err
		}
		return y.evaluateProposal(withGrad)
	}
	if withGrad {
		a, b := s.both(x.gradientBuffer(x.next), x.next.x, y.gradientBuffer(y.next), y.next.x)
		return cmp.Or(x.recordGrad(x.next, a), y.recordGrad(y.next, b))
	}
	a, b := s.both(nil, x.next.x, nil, y.next.x)
	x.next.hasGrad, y.next.hasGrad = false, false
	return cmp.Or(x.record(x.next, a), y.record(y.next, b))
}

func (p *Point) evaluateProposal(withGrad bool) error {
	if withGrad {
		return p.evaluateGrad(p.next)
	}
	return p.evaluate(p.next)
}

// ensureGrads makes the gradients at both positions known.
func ensureGrads(x, y *Point) {
	if x.space.both == nil || x.at.hasGrad || y.at.hasGrad {
		x.ensureGrad()
		y.ensureGrad()
		return
	}
	x.space.both(x.gradientBuffer(x.at), x.at.x, y.gradientBuffer(y.at), y.at.x)
	for _, p := range [...]*Point{x, y} {
		p.takeGrad(p.at)
		p.tally.Evaluations++
	}
}
