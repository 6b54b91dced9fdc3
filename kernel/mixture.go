package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/is"
)

// Mixture steps with one of several kernels, chosen at random. Coupled chains
// make the same choice. The kernels must have one target, and chains start as
// the first kernel's do.
type Mixture[S any] struct {
	kernels []Kernel[S]
	choice  coupling.Categorical
}

// NewMixture returns the mixture that chooses each kernel in proportion to its
// weight.
func NewMixture[S any](weights []float64, kernels ...Kernel[S]) (*Mixture[S], error) {
	if err := checkKernels("mixture", kernels); err != nil {
		return nil, err
	}
	if len(weights) != len(kernels) {
		return nil, invalid.Errorf("the mixture has %d weights for %d kernels", len(weights), len(kernels))
	}
	k := &Mixture[S]{slices.Clone(kernels), coupling.Categorical{Weights: slices.Clone(weights)}}
	if _, err := k.choice.Rand(rand.New(rand.NewPCG(0, 0))); err != nil {
		return nil, fmt.Errorf("the weights of the mixture: %w", err)
	}
	return k, nil
}

// Start implements Kernel.
func (k *Mixture[S]) Start(rng *rand.Rand) (S, error) { return k.kernels[0].Start(rng) }

// Step implements Kernel.
func (k *Mixture[S]) Step(x S, rng *rand.Rand) error {
	i, err := k.choice.Rand(rng)
	if err != nil {
		return err
	}
	return k.kernels[i].Step(x, rng)
}

// CoupledStep implements Kernel.
func (k *Mixture[S]) CoupledStep(x, y S, rng *rand.Rand) (met bool, err error) {
	i, err := k.choice.Rand(rng)
	if err != nil {
		return false, err
	}
	return k.kernels[i].CoupledStep(x, y, rng)
}

func checkKernels[S any](whole string, kernels []Kernel[S]) error {
	if len(kernels) == 0 {
		return invalid.Errorf("the %s has no kernels", whole)
	}
	for i, k := range kernels {
		if is.Nil(k) {
			return invalid.Errorf("kernel %d of the %s is nil", i, whole)
		}
	}
	return nil
}
