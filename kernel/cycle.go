package kernel

import "math/rand/v2"

// Cycle steps with each of several kernels in turn. The kernels must have one
// target, and chains start as the first kernel's do. [Gibbs] kernels may each update
// only some of the variables: the chains have met when those of all are equal.
type Cycle[S any] struct{ composite[S] }

// NewCycle returns the cycle of the kernels, in order.
func NewCycle[S any](kernels ...Kernel[S]) (*Cycle[S], error) {
	if err := checkKernels("cycle", kernels); err != nil {
		return nil, err
	}
	return &Cycle[S]{newComposite(kernels[0], kernels)}, nil
}

// Start implements Kernel.
func (k *Cycle[S]) Start(rng *rand.Rand) (S, error) { return k.starter.Start(rng) }

// Step implements Kernel.
func (k *Cycle[S]) Step(x S, rng *rand.Rand) error {
	for i := range k.kernels {
		if err := k.step(i, x, rng); err != nil {
			return err
		}
	}
	return nil
}

// CoupledStep implements Kernel.
func (k *Cycle[S]) CoupledStep(x, y S, rng *rand.Rand) (met bool, err error) {
	for i := range k.kernels {
		if met, err = k.coupledStep(i, x, y, rng); err != nil {
			return false, err
		}
	}
	return met && k.confirm(x, y), nil
}
