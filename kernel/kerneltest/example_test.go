package kerneltest_test

import (
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// autoregression is the chain X′ = 0.8·X + N(0, 1).
type autoregression struct{ careless bool }

func next(x *float64) coupling.Normal { return coupling.Normal{Mean: 0.8 * *x, SD: 1} }

func (autoregression) Start(rng *rand.Rand) (*float64, error) {
	return new(5 * rng.NormFloat64()), nil
}

func (autoregression) Step(x *float64, rng *rand.Rand) (err error) {
	*x, err = next(x).Rand(rng)
	return err
}

func (k autoregression) CoupledStep(x, y *float64, rng *rand.Rand) (met bool, err error) {
	p, q := next(x), next(y)
	*x, *y, met, err = coupling.Maximal(p, q, rng)
	if k.careless && !met {
		*y, err = q.Rand(rng) // plausible, but y has already had its share of the overlap
	}
	return met, err
}

func ExampleCheck() {
	observe := func(x *float64) []float64 { return []float64{*x} }
	fmt.Println(kerneltest.Check(autoregression{}, observe, kerneltest.Settings{}))

	err := kerneltest.Check(autoregression{careless: true}, observe, kerneltest.Settings{})
	fmt.Println(errors.Is(err, kerneltest.ErrLaw))
	// Output:
	// <nil>
	// true
}
