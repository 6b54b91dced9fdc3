package kernel

import (
	"math/rand/v2"
	"slices"
)

// Cycle steps with each of several kernels in turn. The kernels must have one
// target, and chains start as the first kernel's do.
type Cycle[S any] struct{ kernels []Kernel[S] }

// NewCycle returns the cycle of the kernels, in order.
func NewCycle[S any](kernels ...Kernel[S]) (*Cycle[S], error) {
	if err := checkKernels("cycle", kernels); err != nil {
		return nil, err
	}
	return &Cycle[S]{slices.Clone(kernels)}, nil
}

// Start implements Kernel.
func (k *Cycle[S]) Start(rng *rand.Rand) (S, error) { return k.kernels[0].Start(rng) }

// Step implements Kernel.
func (k *Cycle[S]) Step(x S, rng *rand.Rand) error {
	for _, part := range k.kernels {
		if err := part.Step(x, rng); err != nil {
			return err
		}
	}
	return nil
}

// CoupledStep implements Kernel.
func (k *Cycle[S]) CoupledStep(x, y S, rng *rand.Rand) (met bool, err error) {
	for _, part := range k.kernels {
		if met, err = part.CoupledStep(x, y, rng); err != nil {
			return false, err
		}
	}
	return met, nil
}
