package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// TemperingSettings are the settings of a Tempering kernel.
type TemperingSettings struct {
	// InverseTemperatures holds each level's β. It starts at 1 and decreases.
	// It may end at 0 if there is a prior. There is no default.
	InverseTemperatures []float64

	// Space preconditions and starts every level.
	Space SpaceSettings

	// Kernel returns the kernel of the level at β. The default is a RandomWalk
	// with step size 2.38/√(d·β), where β = 0 takes the step of the level
	// before it.
	Kernel func(space *Space, beta float64) (Kernel[*Point], error)

	// SwapRate is the share of steps that end by trying swaps. Swaps carry
	// chains between modes, but can part levels that have met. The default is
	// 1 over the number of levels.
	SwapRate float64
}

// Tempering is parallel tempering. It runs one chain on prior·likelihood^β for
// each β, and the first of them has the target prior·likelihood.
//
// A step moves every level. Some steps then offer each pair of neighbors a
// swap, from the hottest to the coldest, accepted with probability
// min(1, (likelihood(xⱼ)/likelihood(xᵢ))^(βᵢ−βⱼ)). Coupled ladders couple level
// by level and share the uniforms of the swaps, as in Jacob, O'Leary and
// Atchadé (2020). They meet when every level has.
type Tempering struct {
	prior, likelihood Target
	levels            []level
	swapRate          float64
}

type level struct {
	beta   float64
	space  *Space
	kernel Kernel[*Point]
}

// NewTempering returns a parallel tempering kernel. A nil prior is flat, so
// that the likelihood is the whole target. The levels have a gradient if the
// likelihood and any prior do. The likelihood is not called where the prior is 0.
func NewTempering(prior, likelihood Target, settings TemperingSettings) (*Tempering, error) {
	betas := settings.InverseTemperatures
	if is.Nil(prior) {
		prior = nil
	}
	if err := checkTempering(prior, likelihood, settings); err != nil {
		return nil, err
	}
	k := &Tempering{prior: prior, likelihood: likelihood, swapRate: settings.SwapRate}
	if k.swapRate == 0 {
		k.swapRate = 1 / float64(len(betas))
	}
	build := settings.Kernel
	if build == nil {
		build = func(space *Space, beta float64) (Kernel[*Point], error) {
			if beta == 0 {
				beta = betas[len(betas)-2]
			}
			return NewRandomWalk(space, RandomWalkSettings{StepSize: 2.38 / math.Sqrt(float64(space.dim)*beta)})
		}
	}
	for _, beta := range betas {
		space, err := NewSpace(temper(prior, likelihood, beta), settings.Space)
		if err != nil {
			return nil, err
		}
		kernel, err := build(space, beta)
		if err != nil {
			return nil, fmt.Errorf("inverse temperature %v: %w", beta, err)
		}
		if is.Nil(kernel) {
			return nil, invalid.Errorf("the kernel at inverse temperature %v is nil", beta)
		}
		k.levels = append(k.levels, level{beta, space, kernel})
	}
	return k, nil
}

func checkTempering(prior, likelihood Target, settings TemperingSettings) error {
	betas := settings.InverseTemperatures
	switch {
	case is.Nil(likelihood):
		return invalid.Errorf("the likelihood is nil")
	case prior != nil && prior.Dim() != likelihood.Dim():
		return invalid.Errorf("the prior has dimension %d but the likelihood has %d", prior.Dim(), likelihood.Dim())
	case len(betas) == 0 || betas[0] != 1:
		return invalid.Errorf("the inverse temperatures are %v; they must start at 1", betas)
	case prior == nil && betas[len(betas)-1] == 0:
		return invalid.Errorf("inverse temperature 0 needs a prior")
	case !(settings.SwapRate >= 0 && settings.SwapRate <= 1):
		return invalid.Errorf("the swap rate is %v; it must be from 0 to 1", settings.SwapRate)
	}
	for i, beta := range betas[1:] {
		if !(beta >= 0 && beta < betas[i]) {
			return invalid.Errorf("the inverse temperatures are %v; they must decrease and not be negative", betas)
		}
	}
	return nil
}

// Ladder is the state of a Tempering chain: one point for each level.
type Ladder struct {
	rungs []rung
	swaps Tally
}

// rung is a point with the two parts of its log density, good until it moves.
type rung struct {
	point             *Point
	moves             int64
	prior, likelihood float64
}

// X returns the position at β = 1, which follows the target. It is valid until
// the next step and must not be changed.
func (l *Ladder) X() []float64 { return l.rungs[0].point.X() }

// Levels returns the number of levels.
func (l *Ladder) Levels() int { return len(l.rungs) }

// Level returns the position at level i, under the rules for X.
func (l *Ladder) Level(i int) []float64 { return l.rungs[i].point.X() }

// Tally returns the work done at all levels. Swaps count as proposals.
func (l *Ladder) Tally() Tally {
	sum := l.swaps
	for i := range l.rungs {
		sum.Add(l.rungs[i].point.tally)
	}
	return sum
}

// Start implements Kernel.
func (k *Tempering) Start(rng *rand.Rand) (*Ladder, error) {
	l := &Ladder{rungs: make([]rung, len(k.levels))}
	for i, lv := range k.levels {
		p, err := lv.kernel.Start(rng)
		if err != nil {
			return nil, err
		}
		l.rungs[i] = rung{point: p, moves: -1}
	}
	return l, nil
}

// Step implements Kernel.
func (k *Tempering) Step(x *Ladder, rng *rand.Rand) error {
	if err := k.check(x); err != nil {
		return err
	}
	for i, lv := range k.levels {
		if err := lv.kernel.Step(x.rungs[i].point, rng); err != nil {
			return err
		}
	}
	return k.swaps(rng, x)
}

// CoupledStep implements Kernel.
func (k *Tempering) CoupledStep(x, y *Ladder, rng *rand.Rand) (met bool, err error) {
	if err := k.check(x, y); err != nil {
		return false, err
	}
	for i, lv := range k.levels {
		if _, err := lv.kernel.CoupledStep(x.rungs[i].point, y.rungs[i].point, rng); err != nil {
			return false, err
		}
	}
	if err := k.swaps(rng, x, y); err != nil {
		return false, err
	}
	return slices.EqualFunc(x.rungs, y.rungs, func(a, b rung) bool {
		return slices.Equal(a.point.at.u, b.point.at.u) && slices.Equal(a.point.at.x, b.point.at.x)
	}), nil
}

func (k *Tempering) check(ladders ...*Ladder) error {
	for _, l := range ladders {
		if len(l.rungs) != len(k.levels) {
			return invalid.Errorf("the state has %d levels but the kernel has %d", len(l.rungs), len(k.levels))
		}
	}
	return nil
}

func (k *Tempering) swaps(rng *rand.Rand, ladders ...*Ladder) error {
	if rng.Float64() >= k.swapRate {
		return nil
	}
	for i := len(k.levels) - 2; i >= 0; i-- {
		logU := -rng.ExpFloat64()
		for _, l := range ladders {
			if err := k.swap(l, i, logU); err != nil {
				return err
			}
		}
	}
	return nil
}

// swap offers levels i and i+1 each other's points.
func (k *Tempering) swap(l *Ladder, i int, logU float64) error {
	cold, hot := &l.rungs[i], &l.rungs[i+1]
	for _, r := range [...]*rung{cold, hot} {
		if err := k.split(r, &l.swaps); err != nil {
			return err
		}
	}
	l.swaps.Proposals++
	if logU < (k.levels[i].beta-k.levels[i+1].beta)*(hot.likelihood-cold.likelihood) {
		l.swaps.Moves++
		cold.move(k.levels[i], k.levels[i+1])
		hot.move(k.levels[i+1], k.levels[i])
		*cold, *hot = *hot, *cold
	}
	return nil
}

// split brings the two parts of a rung's log density up to date. Only at β = 0
// can the likelihood be other than finite.
func (k *Tempering) split(r *rung, tally *Tally) error {
	p := r.point
	if r.moves == p.tally.Moves {
		return nil
	}
	tally.Evaluations++
	r.moves, r.prior, r.likelihood = p.tally.Moves, logPrior(k.prior, p.at.x), k.likelihood.LogProb(p.at.x)
	if math.IsInf(r.likelihood, 1) {
		return fmt.Errorf("%w at %s", ErrInfiniteDensity, show.Point(p.at.x))
	}
	if math.IsNaN(r.likelihood) {
		r.likelihood = math.Inf(-1)
		if tally.NaNs++; tally.NaNAt == "" {
			tally.NaNAt = p.space.describe(p.at.x)
		}
	}
	return nil
}

// move hands the point to another level with no evaluation, since the levels
// share their coordinates. A point in some other Space is left for enter.
func (r *rung) move(from, to level) {
	if p := r.point; p.space == from.space {
		p.space = to.space
		p.at.logProb, p.at.hasGrad = combine(r.prior, r.likelihood, to.beta), false
	}
}
