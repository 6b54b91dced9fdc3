package kernel

import (
	"cmp"
	"fmt"
	"math"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/text/show"
)

// evaluate sets the log density of a site from its x.
func (p *Point) evaluate(at *site) error { return p.evaluateOn(&p.space.outer, at) }

// evaluateWhite sets the log density of a site that comes from fromWhite.
func (p *Point) evaluateWhite(at *site) error { return p.evaluateOn(&p.space.inner, at) }

func (p *Point) evaluateOn(d *density, at *site) error {
	at.hasGrad = false
	switch {
	case d.noisy != nil && p.rng != nil:
		return p.record(at, d.noisy.LogProbNoisy(at.x, p.rng))
	case p.space.withGradient:
		return p.record(at, d.gradient.LogProbGrad(p.rawGrad, at.x))
	}
	return p.record(at, d.LogProb(at.x))
}

// evaluateGrad sets the log density and the gradient of a site that comes from fromWhite.
func (p *Point) evaluateGrad(at *site) error {
	logProb, finite := p.differentiate(at)
	if !finite && logProb > -1e100 && logProb <= math.MaxFloat64 {
		p.countNaN(at) // any lower, and the gradient has merely overflowed
	}
	return p.record(at, logProb)
}

// ensureGrad makes the gradient at the position known. It may overwrite the proposal.
func (p *Point) ensureGrad() {
	if p.at.hasGrad {
		return
	}
	p.tally.Evaluations++
	if !p.space.curved {
		p.differentiate(p.at)
		return
	}
	copy(p.next.u, p.at.u)
	p.fromWhite(p.next)
	p.differentiate(p.next)
	copy(p.at.grad, p.next.grad)
	p.at.hasGrad = true
}

// differentiate takes a gradient that is not finite as zero. Any function of the
// position will do for a gradient, so the point keeps its density and no bias arises.
func (p *Point) differentiate(at *site) (logProb float64, finite bool) {
	s := p.space
	if s.frame == nil {
		logProb = s.inner.gradient.LogProbGrad(at.grad, at.x)
	} else {
		logProb = s.inner.gradient.LogProbGrad(p.rawGrad, at.x)
		s.frame.Pull(at.grad, p.rawGrad, p.work)
	}
	at.hasGrad = true
	if vec.Dot(at.grad, at.grad) <= math.MaxFloat64 {
		return logProb, true
	}
	clear(at.grad)
	return logProb, false
}

func (p *Point) record(at *site, logProb float64) error {
	p.tally.Evaluations++
	at.logProb = logProb
	if logProb <= math.MaxFloat64 {
		return nil
	}
	at.logProb = math.Inf(-1)
	if logProb > 0 {
		return fmt.Errorf("%w at %s", ErrInfiniteDensity, show.Point(at.x))
	}
	p.countNaN(at)
	return nil
}

func (p *Point) countNaN(at *site) {
	if p.tally.NaNs++; p.tally.NaNAt == "" {
		p.tally.NaNAt = p.space.describe(at.x)
	}
}

// evaluateProposals sets the x and the log density of both proposals from their u.
// A shared proposal is evaluated once, so a noisy estimate of it is shared too.
func evaluateProposals(x, y *Point, same bool) error {
	x.fromWhite(x.next)
	if same {
		err := x.evaluateWhite(x.next)
		y.next.set(x.next)
		return err
	}
	y.fromWhite(y.next) // before the density pushes the scale out of the cache
	if both := x.space.both; both != nil {
		a, b := both(x.next.x, y.next.x)
		x.next.hasGrad, y.next.hasGrad = false, false
		return cmp.Or(x.record(x.next, a), y.record(y.next, b))
	}
	if err := x.evaluateWhite(x.next); err != nil {
		return err
	}
	return y.evaluateWhite(y.next)
}

// fromWhite sets at.x from at.u.
func (p *Point) fromWhite(at *site) {
	if at.x, at.logDet = at.u, 0; p.space.frame != nil {
		at.x, at.logDet = at.plain, p.space.frame.Forward(at.plain, at.u, p.work)
	}
}

// unchart takes an evaluated site from the chart's coordinates to the target's.
func (p *Point) unchart(at *site) {
	if chart := p.space.chart; chart != nil {
		copy(p.rawGrad, at.x)
		logDet := chart.Forward(at.plain, p.rawGrad)
		at.x, at.logProb, at.logDet = at.plain, at.logProb-logDet, at.logDet+logDet
	}
}

// toWhite sets at.u from at.x, and drops the gradient.
func (p *Point) toWhite(at *site) {
	s := p.space
	copy(at.plain, at.x)
	at.x, at.logDet, at.hasGrad = at.plain, 0, false
	x := at.x
	if s.chart != nil {
		x = at.grad
		s.chart.Inverse(x, at.x)
		at.logDet = s.chart.Forward(p.rawGrad, x)
	}
	if s.frame == nil {
		copy(at.u, x)
		return
	}
	if s.frame.Inverse(at.u, x, p.work); s.curved {
		at.logDet += s.frame.Forward(p.rawGrad, at.u, p.work)
	}
}
