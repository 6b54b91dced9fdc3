package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Mixture steps with one of several kernels, chosen at random. Coupled chains
// make the same choice. The kernels must have one target, and chains start as
// the first kernel's do. [Gibbs] kernels may each update only some of the variables:
// the chains have met when those of all are equal.
type Mixture[S any] struct {
	composite[S]
	choice coupling.Categorical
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
	if _, err := (coupling.Categorical{Weights: weights}).Rand(rand.New(rand.NewPCG(0, 0))); err != nil {
		return nil, fmt.Errorf("the weights of the mixture: %w", err)
	}
	// A kernel that never runs must not be waited for.
	var running []Kernel[S]
	var positive []float64
	for i, w := range weights {
		if w > 0 {
			running, positive = append(running, kernels[i]), append(positive, w)
		}
	}
	return &Mixture[S]{newComposite(kernels[0], running), coupling.Categorical{Weights: positive}}, nil
}

// Start implements Kernel.
func (k *Mixture[S]) Start(rng *rand.Rand) (S, error) { return k.starter.Start(rng) }

// Step implements Kernel.
func (k *Mixture[S]) Step(x S, rng *rand.Rand) error {
	i, err := k.choice.Rand(rng)
	if err != nil {
		return err
	}
	return k.step(i, x, rng)
}

// CoupledStep implements Kernel.
func (k *Mixture[S]) CoupledStep(x, y S, rng *rand.Rand) (met bool, err error) {
	i, err := k.choice.Rand(rng)
	if err != nil {
		return false, err
	}
	equal, err := k.coupledStep(i, x, y, rng)
	return err == nil && equal && k.confirm(x, y), err
}

// composite is the kernels of a Mixture or a Cycle.
type composite[S any] struct {
	starter   Kernel[S]
	kernels   []Kernel[S]
	piecewise *parts // nil unless S is piecewise
}

func newComposite[S any](starter Kernel[S], kernels []Kernel[S]) composite[S] {
	c := composite[S]{starter: starter, kernels: slices.Clone(kernels)}
	if _, ok := any(*new(S)).(piecewise[S]); ok {
		c.piecewise = &parts{len(kernels)}
	}
	return c
}

func (c *composite[S]) step(i int, x S, rng *rand.Rand) error {
	if c.piecewise != nil {
		any(x).(piecewise[S]).stepAlone()
	}
	return c.kernels[i].Step(x, rng)
}

func (c *composite[S]) coupledStep(i int, x, y S, rng *rand.Rand) (equal bool, err error) {
	equal, err = c.kernels[i].CoupledStep(x, y, rng)
	if c.piecewise != nil {
		any(x).(piecewise[S]).report(y, c.piecewise, i, equal)
	}
	return equal, err
}

// confirm reports whether x and y have met, given that the last kernel says so.
func (c *composite[S]) confirm(x, y S) bool {
	return c.piecewise == nil || any(x).(piecewise[S]).met(y, c.piecewise)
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
