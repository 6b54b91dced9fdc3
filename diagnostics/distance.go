package diagnostics

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// defaultPoints is the length of a curve whose iterations were not given.
const defaultPoints = 101

// Distance is a metric on states. It must be safe for concurrent use and must not
// change them.
type Distance[S any] func(x, y S) float64

// Euclidean is the straight-line Distance in the target's own coordinates.
func Euclidean(x, y *kernel.Point) float64 { return floats.Distance(x.X(), y.X(), 2) }

// measure returns the distance, and sets *err at the first that is not valid.
func (d Distance[S]) measure(x, y S, err *error) float64 {
	v := d(x, y)
	if !(v >= 0 && v <= math.MaxFloat64) && *err == nil {
		*err = fmt.Errorf("the distance between two states is %v", v)
	}
	return v
}

func (d Distance[S]) check(k kernel.Kernel[S], s Settings) error {
	switch {
	case k == nil:
		return errNilKernel
	case d == nil:
		return invalid.Errorf("the distance is nil")
	}
	return s.check()
}

// chooseIterations checks at, or if it is empty spreads iterations over the
// meeting times of a trial sample.
func chooseIterations[S any](ctx context.Context, k kernel.Kernel[S], at []int, s Settings) ([]int, error) {
	for i, t := range at {
		if t < 0 || i > 0 && t <= at[i-1] {
			return nil, invalid.Errorf("iteration %d is at index %d; the iterations must increase from 0 or more", t, i)
		}
	}
	if len(at) > 0 {
		return slices.Clone(at), nil
	}
	s.Replicas = min(s.batch("").N, trialPairs)
	m, err := meet(ctx, k, s, "trial pair", true)
	if err != nil {
		return nil, err
	}
	return iterations(m.Max(), defaultPoints), nil
}
