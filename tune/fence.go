package tune

import (
	"context"
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/kernel"
)

// warmModes warms up at each mode, and at any other that the chains stray into.
func (p *pilot) warmModes(ctx context.Context, modes []mode) ([]warm, error) {
	warms := make([]warm, len(modes))
	for i, m := range modes {
		target, err := p.fence(modes, i)
		if err != nil {
			return nil, err
		}
		if warms[i], err = p.warmUp(ctx, target, m.frame); err != nil {
			return nil, err
		}
	}
	more, err := p.strayed(ctx, modes, warms)
	if err == nil && len(more) > len(modes) && len(more) <= maxModes {
		return p.warmModes(ctx, more)
	}
	return warms, err
}

// fenced is the target with zero density wherever another mode is nearer.
type fenced struct {
	kernel.Target
	modes *mixture
	own   int
}

func (f fenced) keep(logProb float64, x []float64) float64 {
	if !is.Finite(logProb) {
		return logProb
	}
	if _, nearest := f.modes.weigh(x); nearest != f.own {
		return math.Inf(-1)
	}
	return logProb
}

func (f fenced) LogProb(x []float64) float64 { return f.keep(f.Target.LogProb(x), x) }

type fencedGradient struct{ fenced }

func (f fencedGradient) LogProbGrad(grad, x []float64) float64 {
	return f.keep(f.Target.(kernel.GradientTarget).LogProbGrad(grad, x), x)
}

// fence returns the target on which mode i warms up. Left free, its chains can all
// move to another mode, and the plan would lose this one.
func (p *pilot) fence(modes []mode, i int) (kernel.Target, error) {
	if len(modes) == 1 {
		return p.target, nil
	}
	var parts []Mode
	for _, m := range modes {
		parts = append(parts, Mode{Frame: m.Frame})
	}
	mix, err := newMixture(parts, p.target.Dim())
	if err != nil {
		return nil, err
	}
	if _, nearest := mix.weigh(modes[i].Center); nearest != i {
		return p.target, nil
	}
	f := fenced{p.target, mix, i}
	if p.hasGradient() {
		return fencedGradient{f}, nil
	}
	return f, nil
}

// strayed returns the modes, and one more if warm chains ended in one that no start found.
func (p *pilot) strayed(ctx context.Context, modes []mode, warms []warm) ([]mode, error) {
	err := p.alone(ctx, "pilot check", func(s *scout) error {
		for i, w := range warms {
			for _, window := range w.windows {
				if !modes[i].summit || !s.separated(modes[i].peak, peak{frame: w.movedTo(window.top), logProb: s.logProb(window.top)}) {
					continue
				}
				found, err := s.climbBeside(modes[i].peak, window.top)
				if err != nil {
					return err
				}
				if found.summit && !slices.ContainsFunc(modes, func(m mode) bool { return !s.separated(m.peak, found) }) {
					modes = append(modes, mode{found, 1})
					return nil
				}
			}
		}
		return nil
	})
	return modes, err
}
