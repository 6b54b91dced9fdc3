package kernel

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Gibbs sweeps over blocks of a value of type T, in order. Each block updates
// its variables given all the others, by an exact draw or a Metropolis step.
//
// The chains have met when every block leaves its variables equal. So every
// part of T that can differ between chains must belong to a block, scratch
// memory apart. In a [Mixture] or a [Cycle], a block of any of the kernels will do.
// The functions in the blocks must be safe for concurrent use.
type Gibbs[T any] struct {
	start  func(value *T, rng *rand.Rand)
	blocks []Block[T]
}

// GibbsState is the state of a Gibbs chain. To start one at a value of your own, or
// to clone one, make a GibbsState with a deep copy of that Value.
type GibbsState[T any] struct {
	// Value is the model's variables.
	Value T

	tally        Tally
	saved, drawn []float64
	pair         coupling.Pair
	ledger       *ledger[T]
	derived      bool // a DeriveBlock has run in a coupled sweep
}

// Tally returns the work done by the chain. An exact draw counts as one
// evaluation and one move.
func (s *GibbsState[T]) Tally() Tally { return s.tally }

// countDraw records an update that is always accepted.
func (s *GibbsState[T]) countDraw() {
	s.tally.Evaluations++
	s.tally.Proposals++
	s.tally.Moves++
}

// Block is a part of a Gibbs sweep: n updates, numbered from 0. The functions
// whose names end in Block make one, and NewGibbs checks their arguments.
type Block[T any] struct {
	n       int
	step    func(x *GibbsState[T], i int, rng *rand.Rand) error
	coupled func(x, y *GibbsState[T], i int, rng *rand.Rand) (equal bool, err error)
	derives bool // it draws nothing
	err     error
}

// NewGibbs returns a Gibbs sampler. start is given a zero T to fill with a draw
// of the initial distribution; the slices in it must be new for each chain.
func NewGibbs[T any](start func(value *T, rng *rand.Rand), blocks ...Block[T]) (*Gibbs[T], error) {
	if start == nil {
		return nil, invalid.Errorf("the start function is nil")
	}
	if len(blocks) == 0 {
		return nil, invalid.Errorf("the sweep has no blocks")
	}
	for i, b := range blocks {
		if b.err != nil {
			return nil, fmt.Errorf("block %d: %w", i, b.err)
		}
		if b.n < 1 {
			return nil, invalid.Errorf("block %d has %d updates; it must have at least 1", i, b.n)
		}
	}
	return &Gibbs[T]{start, slices.Clone(blocks)}, nil
}

// Start implements Kernel.
func (k *Gibbs[T]) Start(rng *rand.Rand) (*GibbsState[T], error) {
	s := new(GibbsState[T])
	k.start(&s.Value, rng)
	return s, nil
}

// Step implements Kernel.
func (k *Gibbs[T]) Step(x *GibbsState[T], rng *rand.Rand) error {
	x.stepAlone()
	for j, b := range k.blocks {
		for i := range b.n {
			if err := b.step(x, i, rng); err != nil {
				return fmt.Errorf("block %d, update %d: %w", j, i, err)
			}
		}
	}
	return nil
}

// CoupledStep implements Kernel.
func (k *Gibbs[T]) CoupledStep(x, y *GibbsState[T], rng *rand.Rand) (met bool, err error) {
	met = true
	for j, b := range k.blocks {
		for i := range b.n {
			equal, err := b.coupled(x, y, i, rng)
			if err != nil {
				return false, fmt.Errorf("block %d, update %d: %w", j, i, err)
			}
			met = met && equal
		}
	}
	return met, nil
}

var errNilFunction = invalid.Errorf("a function is nil")

// DrawBlock draws n variables in turn from their full conditionals, coupled by
// coupling.Maximal. conditional returns the address of variable i and its
// distribution given all the others, such as a coupling.Gamma.
func DrawBlock[T any, V comparable, D coupling.Distribution[V]](n int, conditional func(value *T, i int) (*V, D)) Block[T] {
	if conditional == nil {
		return Block[T]{err: errNilFunction}
	}
	return Block[T]{
		n: n,
		step: func(x *GibbsState[T], i int, rng *rand.Rand) error {
			at, law := conditional(&x.Value, i)
			drawn, err := law.Rand(rng)
			if err != nil {
				return err
			}
			*at = drawn
			x.countDraw()
			return nil
		},
		coupled: func(x, y *GibbsState[T], i int, rng *rand.Rand) (bool, error) {
			atX, p := conditional(&x.Value, i)
			atY, q := conditional(&y.Value, i)
			if atX == atY {
				return false, errSharedVariable
			}
			a, b, same, err := coupling.Maximal(p, q, rng)
			if err != nil {
				return false, err
			}
			*atX, *atY = a, b
			x.countDraw()
			y.countDraw()
			return same, nil
		},
	}
}

var errSharedVariable = invalid.Errorf("the two chains share the variable's memory")

// DrawVectorBlock is DrawBlock for n vectors, each drawn whole.
func DrawVectorBlock[T any, D coupling.VectorDistribution](n int, conditional func(value *T, i int) ([]float64, D)) Block[T] {
	if conditional == nil {
		return Block[T]{err: errNilFunction}
	}
	return Block[T]{
		n: n,
		step: func(x *GibbsState[T], i int, rng *rand.Rand) error {
			at, law := conditional(&x.Value, i)
			x.countDraw()
			return law.Rand(at, rng)
		},
		coupled: func(x, y *GibbsState[T], i int, rng *rand.Rand) (bool, error) {
			atX, p := conditional(&x.Value, i)
			atY, q := conditional(&y.Value, i)
			x.countDraw()
			y.countDraw()
			return coupling.RejectionVector(atX, atY, p, q, rng)
		},
	}
}

// DeriveBlock recomputes parts of the value that are functions of the rest,
// such as a sum that later blocks need. It draws nothing, and has no say in
// whether the chains have met, so put it after the blocks that it reads from.
func DeriveBlock[T any](derive func(value *T)) Block[T] {
	if derive == nil {
		return Block[T]{err: errNilFunction}
	}
	update := func(x *GibbsState[T]) {
		derive(&x.Value)
		x.tally.Proposals++
		x.tally.Moves++
	}
	return Block[T]{
		n: 1, derives: true,
		step: func(x *GibbsState[T], _ int, _ *rand.Rand) error {
			update(x)
			return nil
		},
		coupled: func(x, y *GibbsState[T], _ int, _ *rand.Rand) (bool, error) {
			update(x)
			update(y)
			x.derived = true
			return true, nil
		},
	}
}

// CustomBlock is an update with a coupling of your own. The two functions
// follow the rules for a Kernel's steps, except that coupled reports only
// whether the variables of this block are equal.
func CustomBlock[T any](step func(x *T, rng *rand.Rand) error, coupled func(x, y *T, rng *rand.Rand) (equal bool, err error)) Block[T] {
	if step == nil || coupled == nil {
		return Block[T]{err: errNilFunction}
	}
	return Block[T]{
		n: 1,
		step: func(x *GibbsState[T], _ int, rng *rand.Rand) error {
			x.countDraw()
			return step(&x.Value, rng)
		},
		coupled: func(x, y *GibbsState[T], _ int, rng *rand.Rand) (bool, error) {
			x.countDraw()
			y.countDraw()
			return coupled(&x.Value, &y.Value, rng)
		},
	}
}
