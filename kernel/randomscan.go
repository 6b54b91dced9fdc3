package kernel

import (
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// RandomScan is a [Gibbs] sampler that takes its updates in random order. A step makes as
// many as a sweep has, each chosen uniformly from those of all blocks, and coupled chains
// make the same choices. Every [DeriveBlock] runs before the first and after each.
//
// For unequal rates, make a [Mixture] of Gibbs kernels.
type RandomScan[T any] struct {
	sweep   *Gibbs[T]
	updates []scanUpdate
	derived []Block[T]
	parts   *parts
}

type scanUpdate struct{ block, i int }

// NewRandomScan is [NewGibbs] for a random scan.
func NewRandomScan[T any](start func(value *T, rng *rand.Rand), blocks ...Block[T]) (*RandomScan[T], error) {
	sweep, err := NewGibbs(start, blocks...)
	if err != nil {
		return nil, err
	}
	k := &RandomScan[T]{sweep: sweep}
	for j, b := range blocks {
		if b.derives {
			k.derived = append(k.derived, b)
			continue
		}
		for i := range b.n {
			k.updates = append(k.updates, scanUpdate{j, i})
		}
	}
	if len(k.updates) == 0 {
		return nil, invalid.Errorf("the scan has no block that draws anything")
	}
	k.parts = &parts{len(k.updates)}
	return k, nil
}

// Start implements Kernel.
func (k *RandomScan[T]) Start(rng *rand.Rand) (*GibbsState[T], error) { return k.sweep.Start(rng) }

// Step implements Kernel.
func (k *RandomScan[T]) Step(x *GibbsState[T], rng *rand.Rand) error {
	x.stepAlone()
	k.derive(x)
	for range k.updates {
		u := k.updates[rng.IntN(len(k.updates))]
		if err := k.sweep.blocks[u.block].step(x, u.i, rng); err != nil {
			return fmt.Errorf("block %d, update %d: %w", u.block, u.i, err)
		}
		k.derive(x)
	}
	return nil
}

// CoupledStep implements Kernel.
func (k *RandomScan[T]) CoupledStep(x, y *GibbsState[T], rng *rand.Rand) (met bool, err error) {
	reports := x.reports(y, k.parts)
	k.derive(x)
	k.derive(y)
	for range k.updates {
		n := rng.IntN(len(k.updates))
		u := k.updates[n]
		equal, err := k.sweep.blocks[u.block].coupled(x, y, u.i, rng)
		if err != nil {
			return false, fmt.Errorf("block %d, update %d: %w", u.block, u.i, err)
		}
		reports.set(n, equal)
		k.derive(x)
		k.derive(y)
	}
	return x.met(y, k.parts), nil
}

func (k *RandomScan[T]) derive(x *GibbsState[T]) {
	for _, b := range k.derived {
		_ = b.step(x, 0, nil) // a DeriveBlock cannot fail
	}
}
