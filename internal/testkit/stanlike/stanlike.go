// Package stanlike runs kernel.NUTS as Stan's users run its sampler: plain chains from
// random starts, each with a warm-up that tunes a step size and a metric. It is what the
// benchmarks compare with, and it makes draws for the tests to check.
package stanlike

import (
	"cmp"
	"context"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/input/drawfile"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/kernel"
)

// Settings are those of a run. Their defaults are Stan's.
type Settings struct {
	Seed   uint64
	Chains int // 4
	Draws  int // of each chain: 1,000
	Dense  bool

	// Gradients, if set, lets a chain go on to ten times Draws while it has taken fewer since
	// its warm-up. Chains may then differ in length.
	Gradients int64
}

// A Chain is one chain after its warm-up.
type Chain struct {
	StepSize float64

	// Metric is the inverse metric as Stan writes it: one row for a diagonal, and otherwise all.
	Metric [][]float64

	// Draws has a row of the target's reported parameters for each iteration.
	Draws *mat.Dense

	// Warmup and Sampling count gradients.
	Warmup, Sampling int64
}

// Run runs the chains.
func Run(ctx context.Context, target kernel.Target, s Settings) ([]Chain, error) {
	batch := replica.Batch{Seed: s.Seed, Purpose: "NUTS chain", N: cmp.Or(s.Chains, 4)}
	return replica.Collect(ctx, batch, func(ctx context.Context, _ int, rng *rand.Rand) (Chain, error) {
		w, err := warmUp(target, s, rng)
		if err != nil {
			return Chain{}, err
		}
		return w.sample(ctx, cmp.Or(s.Draws, 1000), s.Gradients)
	})
}

// Stack returns the draws of all chains, one chain after another.
func Stack(chains []Chain) *mat.Dense {
	var values []float64
	for _, c := range chains {
		values = append(values, c.Draws.RawMatrix().Data...)
	}
	_, width := chains[0].Draws.Dims()
	return mat.NewDense(len(values)/width, width, values)
}

// Samplers describes the chains' samplers as Stan's files would.
func Samplers(chains []Chain) (samplers []drawfile.Sampler) {
	for _, c := range chains {
		samplers = append(samplers, drawfile.Sampler{NUTS: true, StepSize: c.StepSize, Metric: c.Metric, Gradients: float64(c.Sampling)})
	}
	return samplers
}

func (w *warmup) sample(ctx context.Context, draws int, gradients int64) (Chain, error) {
	width, report := w.target.Dim(), func(dst, x []float64) { copy(dst, x) }
	if methods := optional.Of(w.target); methods.Constrain != nil {
		width, report = len(methods.Names()), methods.Constrain
	}
	c := Chain{StepSize: w.step, Metric: w.metric, Warmup: w.x.Tally().Evaluations}
	var values []float64
	row := make([]float64, width)
	for i := 0; i < draws || i < 10*draws && c.Sampling < gradients; i++ {
		_, err := w.transition(0)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return c, err
		}
		report(row, w.x.X())
		values = append(values, row...)
		c.Sampling = w.x.Tally().Evaluations - c.Warmup
	}
	c.Draws = mat.NewDense(len(values)/width, width, values)
	return c, nil
}
