package main

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/tune"
)

// cost compares cost × variance of a replica with the asymptotic variance of the plain
// chain, each summed over the standardized coordinates. Every seed has a plan of its own,
// without control variates, which the plain chain could use too.
func (b *bench) cost() error {
	const replicas, chains = 1000, 250
	fmt.Fprintln(b.out, "target\tcost over the plain chain\tse\t")
	for _, e := range wellBehaved() {
		if b.skips(e.String()) || e.knowledge == smooth {
			continue
		}
		var ratios []float64
		for seed := range uint64(cmp.Or(b.seeds, 20)) {
			res, err := umcmc.Estimate(b.ctx, e.target(), umcmc.Options{Seed: seed + 1, Replicas: replicas, Tuning: tune.Overrides{ControlVariates: new(false)}})
			if err != nil {
				return err
			}
			plain, err := b.plainErrors(e, res, chains)
			if err != nil {
				return err
			}
			var ours float64
			for c, sd := range e.SD {
				ours += 1 / res.Efficiency(c) / (sd * sd)
			}
			ratios = append(ratios, ours/stat.Mean(plain, nil))
		}
		ratio, sd := stat.MeanStdDev(ratios, nil)
		b.row(ratio <= 1.25, "%v\t%.2f\t%.2f", e, ratio, stat.StdErr(sd, float64(len(ratios))))
	}
	return nil
}

// plainErrors returns, for long plain chains past their burn-in, their length times the
// squared standardized error of their mean.
func (b *bench) plainErrors(e example, res *umcmc.Result, chains int) ([]float64, error) {
	k, err := res.Plan.Kernel(e.target())
	if err != nil {
		return nil, err
	}
	length := 4 * res.M
	batch := replica.Batch{Seed: res.Seed, Purpose: "plain chain", N: chains}
	return replica.Collect(b.ctx, batch, func(_ context.Context, _ int, rng *rand.Rand) (float64, error) {
		x, err := k.Start(rng)
		sum := make([]float64, e.Dim())
		for t := -res.M; t < length && err == nil; t++ {
			if err = k.Step(x, rng); t >= 0 {
				floats.Add(sum, x.X())
			}
		}
		var squares float64
		for c, v := range sum {
			z := (v/float64(length) - e.Mean[c]) / e.SD[c]
			squares += z * z
		}
		return float64(length) * squares, err
	})
}
