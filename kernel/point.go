package kernel

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/show"
	"github.com/umcmc/umcmc/internal/vec"
)

// Point is the state of a chain on a Space: a position, with what is known of
// the density there.
type Point struct {
	space    *Space
	at, next *site // the position, and the proposal
	tally    Tally

	// Scratch memory lives here so that kernels can be shared.
	momentum, mean, rawGrad []float64
	pair                    coupling.Pair
	logQ                    proposalDensity
	proposers               map[*MetropolisHastings]*proposer
}

// site is a position with its density.
type site struct {
	u       []float64 // whitened coordinates
	x       []float64 // the target's coordinates: plain, or u if they are equal
	plain   []float64
	grad    []float64 // with respect to u
	logProb float64   // never NaN or +Inf
	hasGrad bool
}

func newPoint(s *Space) *Point {
	// Whole cache lines keep vector loads from straddling two of them.
	stride := (s.dim + 7) &^ 7
	memory := make([]float64, 9*stride)
	take := func() []float64 {
		v := memory[:s.dim:s.dim]
		memory = memory[stride:]
		return v
	}
	return &Point{
		space: s,
		at:    &site{u: take(), plain: take(), grad: take()},
		next:  &site{u: take(), plain: take(), grad: take()},

		momentum: take(), mean: take(), rawGrad: take(),
	}
}

// X returns the position. It is valid until the next step and must not be changed.
func (p *Point) X() []float64 { return p.at.x }

// LogProb returns the log density at the position.
func (p *Point) LogProb() float64 { return p.at.logProb }

// Whitened returns the position and the gradient of the log density, both in the
// whitened coordinates of the Space. The gradient is nil unless the last step
// knew it, as MALA and HMC always do. The rules for X apply.
func (p *Point) Whitened() (u, grad []float64) {
	if !p.at.hasGrad {
		return p.at.u, nil
	}
	return p.at.u, p.at.grad
}

// Tally returns the work done by the chain.
func (p *Point) Tally() Tally { return p.tally }

// Clone returns a new chain at the same position.
func (p *Point) Clone() *Point {
	q := newPoint(p.space)
	q.at.set(p.at)
	return q
}

func (s *site) positive() bool { return s.logProb > math.Inf(-1) }

func (s *site) set(from *site) {
	s.x = s.plain
	copy(s.u, from.u)
	copy(s.x, from.x)
	s.logProb, s.hasGrad = from.logProb, from.hasGrad
	if from.hasGrad {
		copy(s.grad, from.grad)
	}
}

// enter moves p into the coordinates and the density of s.
func (p *Point) enter(s *Space) error {
	if p.space == s {
		return nil
	}
	return p.changeSpace(s)
}

func (p *Point) changeSpace(s *Space) error {
	if err := s.check("the state", p.at.x); err != nil {
		return err
	}
	p.space = s
	s.toWhite(p.at)
	return p.evaluate(p.at)
}

// evaluate sets the log density of a site from its x.
func (p *Point) evaluate(at *site) error {
	at.hasGrad = false
	return p.record(at, p.space.target.LogProb(at.x))
}

// evaluateGrad sets the log density and the gradient of a site from its x.
func (p *Point) evaluateGrad(at *site) error {
	logProb, finite := p.differentiate(at)
	if !finite && logProb > -1e100 && logProb <= math.MaxFloat64 {
		p.countNaN(at) // any lower, and the gradient has merely overflowed
	}
	return p.record(at, logProb)
}

// ensureGrad makes the gradient at the position known.
func (p *Point) ensureGrad() {
	if !p.at.hasGrad {
		p.differentiate(p.at)
		p.tally.Evaluations++
	}
}

// differentiate takes a gradient that is not finite as zero. Any function of the
// position will do for a gradient, so the point keeps its density and no bias arises.
func (p *Point) differentiate(at *site) (logProb float64, finite bool) {
	s := p.space
	if s.scale == nil {
		logProb = s.gradient.LogProbGrad(at.grad, at.x)
	} else {
		logProb = s.gradient.LogProbGrad(p.rawGrad, at.x)
		s.scale.MulT(at.grad, p.rawGrad)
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

// decide ends a proposal, moving to it if it is accepted.
func (p *Point) decide(accepted bool) bool {
	p.tally.Proposals++
	if accepted {
		p.at, p.next = p.next, p.at
		p.tally.Moves++
	}
	return accepted
}

// enterBoth moves two points into s and reports whether they are equal.
func enterBoth(s *Space, x, y *Point) (equal bool, err error) {
	if err := x.enter(s); err != nil {
		return false, err
	}
	if err := y.enter(s); err != nil {
		return false, err
	}
	return slices.Equal(x.at.u, y.at.u), nil
}

// evaluateProposals sets the x and the log density of both proposals from their u.
// A shared proposal is evaluated once.
func evaluateProposals(x, y *Point, same bool) error {
	s := x.space
	s.fromWhite(x.next)
	if same {
		err := x.evaluate(x.next)
		y.next.set(x.next)
		return err
	}
	s.fromWhite(y.next) // before the density pushes the scale out of the cache
	if s.both != nil {
		a, b := s.both(x.next.x, y.next.x)
		x.next.hasGrad, y.next.hasGrad = false, false
		return cmp.Or(x.record(x.next, a), y.record(y.next, b))
	}
	if err := x.evaluate(x.next); err != nil {
		return err
	}
	return y.evaluate(y.next)
}

// follow puts p where its leader has just stepped to.
func (p *Point) follow(leader *Point) {
	p.next.set(leader.at)
	if !p.decide(!slices.Equal(p.at.x, leader.at.x)) {
		p.at, p.next = p.next, p.at // the leader may have learned the gradient
	}
}
