// Package unseen tells a quantity that is constant from one that changes only where the
// chains seldom go, such as the indicator of a rare event. Replicas cannot: both give a
// standard error of 0.
package unseen

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/replica"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// starts is how many starts of the kernel show the target's place and shape.
	starts = 8

	// probes is the most points that are tried. A true constant costs them all.
	probes = 300

	// farthest is in units of the starts' spread. Further out, what is constant in
	// exact arithmetic begins to overflow.
	farthest = 50
)

// Probe looks far out in the target's support for other values of the quantities that
// the design has no spread for. Where it finds one it sets a spread, which is how a
// result knows that the quantity varies. It returns the evaluations that it spent.
func Probe(ctx context.Context, design *estimator.Design, target kernel.Target, newJob func() (*estimator.Job[*kernel.Point], error)) (evaluations int64, err error) {
	constant := map[int]bool{}
	for c, spread := range design.Spread {
		if spread <= 1e-9*math.Abs(design.Center[c]) {
			constant[c] = true
		}
	}
	if len(constant) == 0 {
		return 0, nil
	}
	job, err := newJob()
	if err != nil {
		return 0, err
	}
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		return 0, err
	}
	rng := replica.Batch{Seed: job.Design.Seed, Purpose: "far probe"}.Stream(0)
	var cloud cloud
	if err := replica.Guard(func() error {
		cloud, evaluations, err = newCloud(job.Kernel, rng)
		return err
	}); err != nil {
		return 0, err
	}

	values := make([]float64, len(design.Names))
	for i := 0; i < probes && len(constant) > 0 && ctx.Err() == nil; i++ {
		evaluations++
		// No chain would come here, so a target that fails or panics has done no wrong.
		if replica.Guard(func() error {
			point, err := space.At(cloud.far(i, rng))
			if err == nil {
				job.Test.Eval(values, point)
			}
			return err
		}) != nil {
			continue
		}
		for c := range constant {
			change := math.Abs(values[c] - design.Center[c])
			if is.Finite(change) && change > 1e-6*max(1, math.Abs(design.Center[c])) {
				// The standard deviation of an event of probability 1e-4.
				design.Spread[c] = min(change, max(1, math.Abs(design.Center[c]))) / 100
				delete(constant, c)
			}
		}
	}
	return evaluations, ctx.Err()
}

// cloud is a few starts, as their mean and their offsets from it.
type cloud struct {
	center, sd []float64
	offsets    [starts][]float64
}

func newCloud(k kernel.Kernel[*kernel.Point], rng *rand.Rand) (c cloud, evaluations int64, err error) {
	for i := range c.offsets {
		p, err := k.Start(rng)
		if err != nil {
			return c, 0, err
		}
		c.offsets[i], evaluations = slices.Clone(p.X()), evaluations+p.Tally().Evaluations
	}
	c.center, c.sd = make([]float64, len(c.offsets[0])), make([]float64, len(c.offsets[0]))
	for _, x := range c.offsets {
		floats.AddScaled(c.center, 1.0/starts, x)
	}
	for _, x := range c.offsets {
		floats.Sub(x, c.center)
		for j, v := range x {
			c.sd[j] = math.Hypot(c.sd[j], v/math.Sqrt(starts))
		}
	}
	return c, evaluations, nil
}

// far returns probe i, at a distance whose logarithm is uniform. The probes take turns
// to follow the starts' correlations, to move all coordinates one way, and to move only
// one, which is the most likely to stay within walls.
func (c cloud) far(i int, rng *rand.Rand) []float64 {
	x, distance := slices.Clone(c.center), math.Pow(farthest, rng.Float64())
	distance = math.Copysign(distance, rng.Float64()-0.5)
	switch i % 3 {
	case 0:
		for _, offset := range c.offsets {
			floats.AddScaled(x, distance*rng.NormFloat64()/math.Sqrt(starts), offset)
		}
	case 1:
		floats.AddScaled(x, distance, c.sd)
	default:
		j := rng.IntN(len(x))
		x[j] += distance * c.sd[j]
	}
	return x
}
