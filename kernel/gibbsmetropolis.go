package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"unsafe"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// MetropolisBlock moves n variables in turn by random-walk Metropolis, coupled
// by maximal reflection and a shared uniform. variable returns the address of
// variable i. logProb returns the log density of the value, and may leave out
// terms without that variable; the rules for a Target's log density apply.
// stepSize is the proposal's standard deviation.
func MetropolisBlock[T any](n int, stepSize float64, variable func(value *T, i int) *float64, logProb func(value *T, i int) float64) Block[T] {
	if variable == nil {
		return Block[T]{err: errNilFunction}
	}
	return MetropolisVectorBlock(n, stepSize, func(value *T, i int) []float64 { return unsafe.Slice(variable(value, i), 1) }, logProb)
}

// MetropolisVectorBlock is MetropolisBlock for n vectors, each moved whole.
func MetropolisVectorBlock[T any](n int, stepSize float64, variable func(value *T, i int) []float64, logProb func(value *T, i int) float64) Block[T] {
	if variable == nil || logProb == nil {
		return Block[T]{err: errNilFunction}
	}
	if !(stepSize > 0) || math.IsInf(stepSize, 0) {
		return Block[T]{err: invalid.Errorf("the step size is %v; it must be positive and finite", stepSize)}
	}
	b := &metropolisBlock[T]{stepSize, variable, logProb}
	return Block[T]{n: n, step: b.step, coupled: b.coupled}
}

type metropolisBlock[T any] struct {
	size     float64
	variable func(*T, int) []float64
	logProb  func(*T, int) float64
}

func (b *metropolisBlock[T]) step(x *GibbsState[T], i int, rng *rand.Rand) error {
	at := b.save(x, i)
	vec.Normals(x.drawn, rng)
	vec.AddScaled(x.drawn, at, b.size, x.drawn)
	return b.decide(x, i, at, -rng.ExpFloat64())
}

func (b *metropolisBlock[T]) coupled(x, y *GibbsState[T], i int, rng *rand.Rand) (equal bool, err error) {
	atX, atY := b.save(x, i), b.save(y, i)
	if len(atX) != len(atY) || len(atX) == 0 {
		return false, invalid.Errorf("the variable has lengths %d and %d in the two chains; it must have one positive length", len(atX), len(atY))
	}
	if &atX[0] == &atY[0] {
		return false, errSharedVariable
	}
	x.pair = coupling.Pair{X: atX, Y: atY, SD: b.size}
	coupling.MaximalReflection{}.Draw(x.drawn, y.drawn, &x.pair, rng)
	logU := -rng.ExpFloat64()
	if err := b.decide(x, i, atX, logU); err != nil {
		return false, err
	}
	if err := b.decide(y, i, atY, logU); err != nil {
		return false, err
	}
	return slices.Equal(atX, atY), nil
}

// save returns variable i, keeps a copy of it and makes room for a proposal.
func (b *metropolisBlock[T]) save(s *GibbsState[T], i int) []float64 {
	at := b.variable(&s.Value, i)
	s.saved, s.drawn = append(s.saved[:0], at...), append(s.drawn[:0], at...)
	return at
}

// decide tries s.drawn in place of the variable at. The current density is
// evaluated afresh, because other blocks have changed it.
func (b *metropolisBlock[T]) decide(s *GibbsState[T], i int, at []float64, logU float64) error {
	before := b.logProb(&s.Value, i)
	copy(at, s.drawn)
	after := b.logProb(&s.Value, i)
	s.tally.Evaluations += 2
	s.tally.Proposals++
	var err error
	switch {
	case math.IsInf(before, 1):
		err = fmt.Errorf("%w at %s", ErrInfiniteDensity, show.Point(s.saved))
	case !(before > math.Inf(-1)):
		err = fmt.Errorf("%w: the log density is %v at %s", ErrZeroDensity, before, show.Point(s.saved))
	case math.IsInf(after, 1):
		err = fmt.Errorf("%w at %s", ErrInfiniteDensity, show.Point(at))
	case math.IsNaN(after):
		if s.tally.NaNs++; s.tally.NaNAt == "" {
			s.tally.NaNAt = show.Point(at)
		}
	case logU < after-before:
		s.tally.Moves++
		return nil
	}
	copy(at, s.saved)
	return err
}
