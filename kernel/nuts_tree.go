package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// maxEnergyRise is how far above its start the energy of a path may go before it has
// diverged.
const maxEnergyRise = 1000

// tree is the path of one NUTS transition, after Betancourt, "A conceptual introduction to
// Hamiltonian Monte Carlo" (2017), appendix A. A state on it has the weight exp(−energy).
// The state that is selected so far is the point's proposal.
//
// Every decision takes one uniform, needed or not. So two chains on one stream use the
// same uniform for the same decision, for as long as both paths grow.
type tree struct {
	point  *Point
	source rand.PCG
	rng    *rand.Rand

	tip, tail *site     // the end that grows, and the other
	momentum  []float64 // at the tip
	step      float64   // negative if the tip goes back in time
	energy    float64   // at the start

	whole     stretch
	logWeight float64 // of whole

	// The branch is the new half of a doubling, and pick is the state selected in it.
	branch          stretch
	branchLogWeight float64
	pick            *site

	halves  []stretch // the second half of a subtree, by the half's depth
	scratch []float64

	steps           int
	acceptance      float64 // summed over the steps
	moved, diverged bool
	err             error
}

// stretch holds the momenta of consecutive states: at both ends, and their sum.
type stretch struct{ first, last, sum []float64 }

func newTree(p *Point) *tree {
	t := &tree{point: p}
	t.rng = rand.New(&t.source)
	t.tip, t.tail, t.pick = t.newSite(), t.newSite(), t.newSite()
	t.whole, t.branch = t.newStretch(), t.newStretch()
	t.momentum, t.scratch = t.newVector(), t.newVector()
	return t
}

func (t *tree) newVector() []float64 { return make([]float64, t.point.space.dim) }

func (t *tree) newSite() *site {
	return &site{u: t.newVector(), plain: t.newVector(), grad: t.newVector()}
}

func (t *tree) newStretch() stretch { return stretch{t.newVector(), t.newVector(), t.newVector()} }

// plant makes the path the point's position alone, with a fresh momentum.
func (t *tree) plant(seed [2]uint64, step float64, depth int) {
	for len(t.halves) < depth-1 {
		t.halves = append(t.halves, t.newStretch())
	}
	t.source.Seed(seed[0], seed[1])
	vec.Normals(t.momentum, t.rng)
	t.tip.set(t.point.at)
	t.tail.set(t.point.at)
	t.whole.begin(t.momentum)
	t.step = step
	t.energy = t.energyAtTip()
	t.logWeight = 0
	t.steps, t.acceptance = 0, 0
	t.moved, t.diverged, t.err = false, false, nil
}

func (t *tree) energyAtTip() float64 { return vec.Dot(t.momentum, t.momentum)/2 - t.tip.white() }

// double adds 2^depth states at one end, and reports whether the path may grow further.
func (t *tree) double(depth int) bool {
	if t.rng.Float64() < 0.5 {
		t.turnAround()
	}
	t.branchLogWeight = math.Inf(-1)
	if !t.grow(depth, &t.branch) {
		return false
	}
	// Favoring the new half beyond its share takes the chain further, and is still exact.
	if t.chance(t.branchLogWeight - t.logWeight) {
		t.point.next.set(t.pick)
		t.moved = true
	}
	t.logWeight = special.LogAddExp(t.logWeight, t.branchLogWeight)
	return t.join(&t.whole, &t.branch)
}

// turnAround makes the other end the one that grows.
func (t *tree) turnAround() {
	t.tip, t.tail = t.tail, t.tip
	t.whole.first, t.whole.last = t.whole.last, t.whole.first
	copy(t.momentum, t.whole.last)
	t.step = -t.step
}

// grow takes 2^depth steps and describes them in s. It fails as soon as one diverges or a
// subtree turns back: a path that started in there would have stopped short.
func (t *tree) grow(depth int, s *stretch) bool {
	if depth == 0 {
		sound := t.leapfrog()
		s.begin(t.momentum)
		return sound
	}
	second := &t.halves[depth-1]
	return t.grow(depth-1, s) && t.grow(depth-1, second) && t.join(s, second)
}

// leapfrog moves the tip by one step, and selects it by its share of the branch's weight.
func (t *tree) leapfrog() (sound bool) {
	t.steps++
	vec.AddScaled(t.momentum, t.momentum, t.step/2, t.tip.grad)
	vec.AddScaled(t.tip.u, t.tip.u, t.step, t.momentum)
	t.point.fromWhite(t.tip)
	t.err = t.point.evaluateGrad(t.tip)
	vec.AddScaled(t.momentum, t.momentum, t.step/2, t.tip.grad)

	logWeight := t.energy - t.energyAtTip()
	t.diverged = !(logWeight >= -maxEnergyRise)
	if t.diverged || t.err != nil {
		return false
	}
	t.acceptance += math.Exp(min(0, logWeight))
	t.branchLogWeight = special.LogAddExp(t.branchLogWeight, logWeight)
	if t.chance(logWeight - t.branchLogWeight) {
		t.pick.set(t.tip)
	}
	return true
}

func (t *tree) chance(logProbability float64) bool { return -t.rng.ExpFloat64() <= logProbability }

// join extends a by b, which follows it, and reports whether there is no U-turn. Each half
// is also tried with the nearest state of the other, since a turn can hide in the seam.
func (t *tree) join(a, b *stretch) bool {
	vec.AddScaled(t.scratch, a.sum, 1, b.first)
	straight := heads(t.scratch, a.first, b.first)
	vec.AddScaled(t.scratch, b.sum, 1, a.last)
	straight = straight && heads(t.scratch, a.last, b.last)

	vec.AddScaled(a.sum, a.sum, 1, b.sum)
	copy(a.last, b.last)
	return straight && heads(a.sum, a.first, a.last)
}

// heads reports whether the momenta at both ends of a stretch point along their sum over it.
func heads(sum, first, last []float64) bool { return vec.Dot(sum, first) > 0 && vec.Dot(sum, last) > 0 }

// begin makes s a single state.
func (s *stretch) begin(momentum []float64) {
	copy(s.first, momentum)
	copy(s.last, momentum)
	copy(s.sum, momentum)
}
