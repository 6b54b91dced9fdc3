// Command cut counts how often the 95% intervals of umcmc.Cut cover the exact means of a
// normal model whose cut distribution is far from its ordinary posterior.
//
//	cut [-seeds N] [-precision P]
//
// It exits with 1 if a rate is outside 92–98%.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

var model = known.Biased{Reliable: 25, Suspect: 1000, SuspectMean: 1, BiasSD: 0.1}

func main() {
	seeds := flag.Int("seeds", 200, "runs of each case")
	precision := flag.Float64("precision", 0, "standard error as a share of the sd (default 0.01)")
	flag.Parse()
	second := func(phi []float64) (umcmc.Target, error) { return model.Second(phi[0]), nil }
	first := model.First()
	draw := func(phi []float64, rng *rand.Rand) { phi[0] = first.Mean + first.SD*rng.NormFloat64() }
	fmt.Println("first module  quantity  covered  warned  se/sd   full − cut, in se  evaluations")
	err := errors.Join(
		study("exact draws", umcmc.Modules{Draw: draw, Names: []string{"phi"}, Second: second}, *seeds, *precision),
		study("MCMC", umcmc.Modules{First: first, Second: second}, *seeds, *precision))
	if err != nil {
		log.Fatal(err)
	}
}

func study(name string, m umcmc.Modules, seeds int, precision float64) (missed error) {
	var covered, se, share [2]float64
	var warned, evaluations float64
	each := 1 / float64(seeds)
	for seed := range uint64(seeds) {
		r, err := umcmc.Cut(context.Background(), m, umcmc.Options{Seed: seed + 1, Precision: precision})
		if err != nil {
			return err
		}
		for c, want := range model.Cut() {
			if low, high := r.Interval(c, 0.95); low <= want && want <= high {
				covered[c]++
			}
			se[c] += each * r.Estimates[c].SE
			share[c] += each * r.Estimates[c].SE / r.Estimates[c].SD
		}
		warned += float64(min(len(r.Warnings), 1))
		evaluations += each * float64(r.Evaluations)
	}
	for c, quantity := range []string{"phi", "bias"} {
		rate := 100 * covered[c] / float64(seeds)
		fmt.Printf("%-12s  %-8s  %6.1f%%  %5.1f%%  %.4f  %17.0f  %11.0f\n", name, quantity, rate, 100*warned*each,
			share[c], math.Abs(model.Full()[c]-model.Cut()[c])/se[c], evaluations)
		if rate < 92 || rate > 98 {
			missed = fmt.Errorf("%s: the rate for %s is outside 92–98%%", name, quantity)
		}
	}
	return missed
}
