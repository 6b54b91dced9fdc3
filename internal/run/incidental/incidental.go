// Package incidental readies a design for quantities that its pilot did not see. Their grids need
// only a rough center and spread, which starts of the kernel give.
package incidental

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

const (
	starts = 64

	// A quantity with one value at all starts is tried so many times further from their center.
	// That finds events out to some 12 sd, and keeps clear of where a solver in the density stalls.
	reach = 6

	// rounding is the relative change below which a quantity counts as constant.
	rounding = 1e-9
)

// A sample is the test function at a point. It has no values if the density is zero there.
type sample struct {
	x, values   []float64
	evaluations int64
}

type locator struct {
	*estimator.Job[*kernel.Point]
	workers     int
	evaluations int64
}

// Locate sets the Center and the Spread of the components in d.Incidental, from the job that d
// is the design of. It returns the evaluations that it spent.
func Locate(ctx context.Context, d *estimator.Design, job *estimator.Job[*kernel.Point], target kernel.Target, workers int) (int64, error) {
	l := &locator{Job: job, workers: workers}
	near, err := l.collect(ctx, "incidental start", func(_ int, rng *rand.Rand) (sample, error) {
		start, err := job.Kernel.Start(rng)
		if err != nil {
			return sample{}, err
		}
		return l.at(start), nil
	})
	if err != nil {
		return 0, err
	}
	var constant []int
	for _, c := range d.Incidental {
		d.Center[c], d.Spread[c] = locate(column(near, c))
		if d.Spread[c] <= rounding*math.Abs(d.Center[c]) {
			constant = append(constant, c)
		}
	}
	if constant == nil {
		return l.evaluations, nil
	}
	far, err := l.further(ctx, target, near)
	for _, c := range constant {
		// A spread is how a result knows that a quantity varies, even if no replica sees it do so.
		d.Spread[c] = max(d.Spread[c], rareSpread(d.Center[c], column(far, c)))
	}
	return l.evaluations, err
}

func (l *locator) at(p *kernel.Point) sample {
	values := make([]float64, len(l.Test.Names))
	l.Test.Eval(values, p)
	return sample{p.X(), values, p.Tally().Evaluations}
}

func (l *locator) collect(ctx context.Context, purpose string, take func(i int, rng *rand.Rand) (sample, error)) ([]sample, error) {
	batch := replica.Batch{Seed: l.Design.Seed, Purpose: purpose, N: starts, Workers: l.workers}
	samples, err := replica.Collect(ctx, batch, func(ctx context.Context, i int, rng *rand.Rand) (sample, error) {
		s, err := take(i, rng)
		return s, cmp.Or(ctx.Err(), err)
	})
	for _, s := range samples {
		l.evaluations += s.evaluations
	}
	return samples, err
}

// further returns a sample beyond each of the near ones.
func (l *locator) further(ctx context.Context, target kernel.Target, near []sample) ([]sample, error) {
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		return nil, err
	}
	center := make([]float64, target.Dim())
	for _, s := range near {
		floats.AddScaled(center, 1.0/starts, s.x)
	}
	return l.collect(ctx, "incidental probe", func(i int, _ *rand.Rand) (sample, error) {
		x := floats.ScaleTo(make([]float64, len(center)), reach, near[i].x)
		floats.AddScaled(x, 1-reach, center)
		s := sample{evaluations: 1}
		// No chain would come here, so a target that fails or panics has done no wrong.
		_ = replica.Guard(func() error {
			point, err := space.At(x)
			if err == nil {
				s = l.at(point)
			}
			return err
		})
		return s, nil
	})
}

// column returns the values of component c that can be averaged.
func column(samples []sample, c int) (values []float64) {
	for _, s := range samples {
		if s.values != nil && is.Finite(s.values[c]*s.values[c]) {
			values = append(values, s.values[c])
		}
	}
	return values
}

// locate sorts values, and returns their center and spread. Those of a constant have no spread.
func locate(values []float64) (center, spread float64) {
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	width := values[len(values)-1] - values[0]
	if width == 0 {
		return values[0], 0
	}
	center, spread = grid.Locate(values)
	// In units of a far smaller spread, the largest values could not be squared.
	return center, max(spread, 1e-30*width)
}

// rareSpread returns the grid.RareSpread of the first far value that really differs from the usual one, or 0.
func rareSpread(usual float64, far []float64) float64 {
	for _, v := range far {
		spread := grid.RareSpread(usual, math.Abs(v-usual))
		if spread > 0 {
			return spread
		}
	}
	return 0
}
