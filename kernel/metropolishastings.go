package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// MHProposal is a proposal distribution in the target's own coordinates. It has
// the methods of gonum's samplemv.MHProposal, and need not be safe for
// concurrent use.
type MHProposal interface {
	// ConditionalLogProb returns the log density of proposing x from y. Any
	// constant that it leaves out must not depend on y.
	ConditionalLogProb(x, y []float64) float64

	// ConditionalRand writes a proposal from y into x, and returns x.
	ConditionalRand(x, y []float64) []float64
}

// MetropolisHastingsSettings say how a MetropolisHastings kernel is coupled.
// They do not change the law of either chain.
type MetropolisHastingsSettings struct {
	// SharedUniform accepts each proposal with its usual probability, by one
	// uniform, in place of the maximal rule.
	SharedUniform bool

	// Reflect makes unequal proposals mirror images as far as their densities
	// allow, where by default they are independent. For a symmetric random
	// walk in several dimensions, chains then meet much sooner. The proposal
	// must be continuous.
	Reflect bool

	_ [0]func() // not comparable, so that any field can be added
}

// MetropolisHastings proposes x′ ~ q(x, ·) and accepts with probability
// a(x, x′) = min(1, π(x′)·q(x′, x) / (π(x)·q(x, x′))).
//
// The two proposals are coupled maximally, at the cost of coupling.Rejection.
// By default so is the whole step, after Wang, O'Leary and Jacob
// (arXiv:2010.08573). With f = q·a and μ(z) = min(q(x, z), q(y, z)), a shared
// proposal is accepted with probability min(1, f/μ), and any other with
// max(0, f − μ)/(q − μ). No coupling is more likely to meet in one step.
type MetropolisHastings struct {
	space       *Space
	newProposal func(src rand.Source) MHProposal
	settings    MetropolisHastingsSettings
}

// NewMetropolisHastings returns a Metropolis–Hastings kernel on space.
//
// Each chain calls newProposal for an MHProposal of its own, which must draw from
// src and nowhere else: src passes on the stream of the step that is running.
// newProposal must be safe for concurrent use.
func NewMetropolisHastings(space *Space, newProposal func(src rand.Source) MHProposal, settings MetropolisHastingsSettings) (*MetropolisHastings, error) {
	if space == nil {
		return nil, invalid.Errorf("the space is nil")
	}
	if newProposal == nil {
		return nil, errNoProposal
	}
	return &MetropolisHastings{space, newProposal, settings}, nil
}

var errNoProposal = invalid.Errorf("the proposal is nil")

// Start implements Kernel.
func (k *MetropolisHastings) Start(rng *rand.Rand) (*Point, error) { return k.space.Start(rng) }

// Step implements Kernel.
func (k *MetropolisHastings) Step(x *Point, rng *rand.Rand) error {
	if err := x.enter(k.space, rng); err != nil {
		return err
	}
	q, err := k.proposerOf(x, rng)
	if err != nil {
		return err
	}
	forth := q.draw(x)
	if q.err != nil {
		return q.err
	}
	if err := x.evaluate(x.next); err != nil {
		return err
	}
	logA := q.logAcceptance(x, forth)
	x.decidePlain(-rng.ExpFloat64() < logA)
	return q.err
}

// CoupledStep implements Kernel.
func (k *MetropolisHastings) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	if equal {
		return true, stepAsOne(k, x, y, rng)
	}
	q, err := k.proposerOf(x, rng)
	if err != nil {
		return false, err
	}

	atX := densities{own: q.draw(x)}
	atX.other = q.logProb(x.next.x, y.at.x)
	atY := densities{own: atX.other, other: atX.own}
	same := rng.ExpFloat64() >= atX.own-atX.other
	if !same {
		atY = q.drawResidual(x, y, atX, k.settings.Reflect)
	}
	if q.err != nil {
		return false, q.err
	}
	if err := x.evaluate(x.next); err != nil {
		return false, err
	}
	if same {
		y.next.set(x.next)
	} else if err := y.evaluate(y.next); err != nil {
		return false, err
	}

	logAX, logAY := q.logAcceptance(x, atX.own), q.logAcceptance(y, atY.own)
	if !k.settings.SharedUniform {
		logAX, logAY = atX.maximalRule(logAX, same), atY.maximalRule(logAY, same)
	}
	logU := -rng.ExpFloat64()
	movedX, movedY := x.decidePlain(logU < logAX), y.decidePlain(logU < logAY)
	return same && movedX && movedY, q.err
}

// densities are the log densities of proposing one point from its own chain's
// position and from the other chain's.
type densities struct{ own, other float64 }

// excess returns log max(0, own − other), the density of an unshared proposal.
func (d densities) excess() float64 {
	if d.own <= d.other {
		return math.Inf(-1)
	}
	return d.own + math.Log(-math.Expm1(d.other-d.own))
}

// maximalRule turns log a into the log probability of accepting.
func (d densities) maximalRule(logA float64, shared bool) float64 {
	logF, logMu := d.own+logA, min(d.own, d.other)
	if shared {
		return logF - logMu
	}
	return densities{logF, logMu}.excess() - d.excess()
}

// proposer is one chain's MHProposal, and the source that it draws from. Its
// methods keep the first thing that goes wrong in err.
type proposer struct {
	proposal MHProposal
	rng      *rand.Rand
	used     bool
	err      error
}

func (k *MetropolisHastings) proposerOf(p *Point, rng *rand.Rand) (*proposer, error) {
	q := p.proposers[k]
	if q == nil {
		q = &proposer{rng: rng}
		if q.proposal = k.newProposal(q); is.Nil(q.proposal) {
			return nil, errNoProposal
		}
		if err := q.try(p); err != nil {
			return nil, err
		}
		if p.proposers == nil {
			p.proposers = map[*MetropolisHastings]*proposer{}
		}
		p.proposers[k] = q
	}
	q.rng, q.err = rng, nil
	return q, nil
}

// try turns the panic of a proposal with the wrong dimension, such as gonum's,
// into an error. It draws nothing.
func (q *proposer) try(p *Point) (err error) {
	defer func() {
		if r := recover(); r != nil {
			err = invalid.Errorf("the proposal cannot be used at a point of dimension %d: %v", len(p.at.x), r)
		}
	}()
	q.proposal.ConditionalLogProb(p.at.x, p.at.x)
	return nil
}

// Uint64 implements rand.Source.
func (q *proposer) Uint64() uint64 {
	q.used = true
	return q.rng.Uint64()
}

func (q *proposer) fail(err error) {
	if q.err == nil {
		q.err = err
	}
}

// draw writes a proposal into p.next and returns its log density.
func (q *proposer) draw(p *Point) float64 {
	p.next.x, q.used = p.next.plain, false
	drawn := q.proposal.ConditionalRand(p.next.x, p.at.x)
	if !q.used {
		q.fail(invalid.Errorf("the proposal did not draw from the source that it was given"))
	}
	if len(drawn) != len(p.next.x) {
		q.fail(invalid.Errorf("the proposal has dimension %d but the target has %d", len(drawn), len(p.next.x)))
		return 0
	}
	copy(p.next.x, drawn)
	logQ := q.logProb(p.next.x, p.at.x)
	if math.IsInf(logQ, -1) {
		q.fail(fmt.Errorf("the proposal's log density is -Inf at its own draw %s", show.Point(p.next.x)))
	}
	return logQ
}

func (q *proposer) logProb(to, from []float64) float64 {
	logQ := q.proposal.ConditionalLogProb(to, from)
	if !(logQ <= math.MaxFloat64) {
		q.fail(fmt.Errorf("the proposal's log density is %v from %s to %s", logQ, show.Point(from), show.Point(to)))
	}
	return logQ
}

func (q *proposer) densities(to []float64, own, other *Point) densities {
	return densities{q.logProb(to, own.at.x), q.logProb(to, other.at.x)}
}

// logAcceptance returns log a for p's evaluated proposal. The proposal's
// density is never asked for from a point outside the target's support.
func (q *proposer) logAcceptance(p *Point, forth float64) float64 {
	if !p.next.positive() {
		return math.Inf(-1)
	}
	return min(0, p.next.logProb-p.at.logProb+q.logProb(p.at.x, p.next.x)-forth)
}

// drawResidual writes y's proposal, given that it does not share x's. With
// reflection it first tries the mirror image of x's, and then draws from what
// is left of its law when both the shared and the mirrored parts are taken out.
func (q *proposer) drawResidual(x, y *Point, atX densities, reflect bool) densities {
	y.next.x = y.next.plain
	if reflect {
		mirror(y.next.x, x.next.x, x, y)
		atY := q.densities(y.next.x, y, x)
		if q.rng.ExpFloat64() > atX.excess()-atY.excess() {
			return atY
		}
	}
	for range coupling.RejectionLimit {
		atY := densities{own: q.draw(y)}
		atY.other = q.logProb(y.next.x, x.at.x)
		left := atY.excess()
		if reflect && left > math.Inf(-1) {
			mirror(y.mean, y.next.x, y, x)
			left = densities{left, q.densities(y.mean, x, y).excess()}.excess()
		}
		if q.err != nil || q.rng.ExpFloat64() > atY.own-left {
			return atY
		}
	}
	q.fail(coupling.ErrRejectionLimit)
	return densities{}
}

// mirror writes the image of z in the plane halfway between two points.
func mirror(dst, z []float64, from, to *Point) {
	axis := from.momentum
	squared := vec.Diff(axis, to.at.x, from.at.x)
	vec.Diff(dst, z, from.at.x)
	if squared > 0 {
		vec.AddScaled(dst, dst, -2*vec.Dot(dst, axis)/squared, axis)
	}
	vec.AddScaled(dst, dst, 1, to.at.x)
}
