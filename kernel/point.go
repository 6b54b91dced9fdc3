package kernel

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/control"
)

// Point is the state of a chain on a Space: a position, with what is known of
// the density there.
type Point struct {
	space    *Space
	at, next *site // the position, and the proposal
	tally    Tally
	rng      *rand.Rand // of the present step, for a NoisyTarget
	lastMomentum

	// Scratch memory lives here so that kernels can be shared.
	ghost                         *site
	momentum, mean, rawGrad, work []float64
	pair                          coupling.Pair
	logQ                          proposalDensity
	proposers                     map[*MetropolisHastings]*proposer
	tree                          *tree // of NUTS
}

// lastMomentum hides the name of the embedded field.
type lastMomentum = control.Momentum

// site is a position with its density. Until a proposal made in u is accepted, its x and
// logProb are those of the Space's chart, if it has one.
type site struct {
	u       []float64 // whitened coordinates
	x       []float64 // the target's coordinates: plain, or u if they are equal
	plain   []float64
	grad    []float64 // with respect to u
	logProb float64   // never NaN or +Inf
	logDet  float64   // of the map from u to x, less a constant
	hasGrad bool
}

func newPoint(s *Space) *Point {
	// Whole cache lines keep vector loads from straddling two of them.
	stride := (s.dim + 7) &^ 7
	memory := make([]float64, 13*stride+s.work())
	take := func() []float64 {
		v := memory[:s.dim:s.dim]
		memory = memory[stride:]
		return v
	}
	sites := make([]site, 3)
	for i := range sites {
		sites[i] = site{u: take(), plain: take(), grad: take()}
	}
	p := &Point{
		space: s, at: &sites[0], next: &sites[1], ghost: &sites[2],
		lastMomentum: control.NewMomentum(take()), momentum: take(), mean: take(), rawGrad: take(),
	}
	p.work = memory
	return p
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

// white returns the log density of u.
func (s *site) white() float64 { return s.logProb + s.logDet }

func (s *site) set(from *site) {
	s.x = s.plain
	copy(s.u, from.u)
	copy(s.x, from.x)
	s.logProb, s.logDet, s.hasGrad = from.logProb, from.logDet, from.hasGrad
	if from.hasGrad {
		copy(s.grad, from.grad)
	}
}

// enter begins a step: it moves p into the coordinates and the density of s.
func (p *Point) enter(s *Space, rng *rand.Rand) error {
	if p.rng = rng; p.space == s {
		return nil
	}
	return p.changeSpace(s)
}

func (p *Point) changeSpace(s *Space) error {
	if err := s.check("the state", p.at.x); err != nil {
		return err
	}
	known := s.density != nil && s.density == p.space.density
	p.space, p.work = s, slices.Grow(p.work[:0], s.work())[:s.work()]
	if p.toWhite(p.at); known {
		return nil
	}
	return p.evaluate(p.at)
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

// decideWhite is decide for a proposal made in u. Refusing to leave a set keeps a
// reversible kernel exact.
func (p *Point) decideWhite(accepted bool) bool {
	if accepted {
		p.unchart(p.next)
		accepted = p.space.admits == nil || p.space.admits(p.next.x)
	}
	return p.decide(accepted)
}

// enterBoth moves two points into s and reports whether they are equal.
func enterBoth(s *Space, x, y *Point, rng *rand.Rand) (equal bool, err error) {
	if err := x.enter(s, rng); err != nil {
		return false, err
	}
	if err := y.enter(s, rng); err != nil {
		return false, err
	}
	// The state of a chain on a noisy target includes its estimate.
	return slices.Equal(x.at.u, y.at.u) && (s.outer.noisy == nil || x.at.logProb == y.at.logProb), nil
}

// stepAsOne is the coupled step of chains that have met.
func stepAsOne(k Kernel[*Point], x, y *Point, rng *rand.Rand) error {
	err := k.Step(x, rng)
	y.follow(x)
	return err
}

// follow puts p where its leader has just stepped to.
func (p *Point) follow(leader *Point) {
	p.next.set(leader.at)
	if !p.decide(!slices.Equal(p.at.x, leader.at.x)) {
		p.at, p.next = p.next, p.at // the leader may have learned the gradient
	}
}
