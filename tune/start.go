package tune

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/vec"
)

// describeModes returns where chains are to start: near each mode, and no lower
// than the warm chains went by much, since a chain can stick on a steep wall.
func (p *pilot) describeModes(ctx context.Context, warms []warm) ([]Mode, error) {
	modes, masses := make([]Mode, len(warms)), make([]float64, len(warms))
	err := p.alone(ctx, "pilot check", func(s *scout) error {
		for i, w := range warms {
			var logProbs []float64
			for _, window := range w.windows {
				logProbs = append(logProbs, window.logProbs...)
			}
			masses[i] = stat.Mean(logProbs, nil) + w.scale.LogDet()
			floor := floats.Min(logProbs)
			floor -= 2 + 1e-12*math.Abs(floor)
			f := w.frame
			if s.logProb(f.Center) <= floor {
				f = f.movedTo(w.windows[0].top) // the mean of a ring, say, lies outside it
			}
			modes[i] = Mode{Frame: f.Frame, Spread: s.spread(f, floor), MinStart: floor}
			if err := s.checkGradient(w.windows[0].end, w.conditionalSD(), p.name); err != nil {
				return err
			}
		}
		return nil
	})
	for i := range modes {
		modes[i].Weight = math.Exp(masses[i] - floats.LogSumExp(masses))
	}
	return modes, err
}

// spread returns a factor that narrows f until many of its draws lie above floor.
func (s *scout) spread(f frame, floor float64) float64 {
	const draws, needed = 24, 10
	u := make([]float64, f.dim())
	for spread := 1.0; spread > 1e-9; spread *= 0.7 {
		above := 0
		for range draws {
			vec.Normals(u, s.rng)
			floats.Scale(spread, u)
			if s.white(f, u) > floor {
				above++
			}
		}
		if above >= needed {
			return spread
		}
	}
	return 0
}
