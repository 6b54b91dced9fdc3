package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

// A synthetic is a function of each of some independent standard normals, with chains that
// are exact autoregressions of them.
type synthetic struct {
	name           string
	quantities     int
	chains, length int
	phi            float64
	of             func(z float64) float64 // the identity, if nil
	shift          float64                 // of the first quantity's draws
	rough          bool                    // the target does not say that it is smooth
	runs           int
}

func (s synthetic) value(z float64) float64 {
	if s.of == nil {
		return z
	}
	return s.of(z)
}

func (s synthetic) names() []string {
	names := make([]string, s.quantities)
	for i := range names {
		names[i] = fmt.Sprintf("x[%d]", i+1)
	}
	return names
}

func (s synthetic) draws(rng *rand.Rand) *umcmc.Draws {
	values := mat.NewDense(s.chains*s.length, s.quantities, nil)
	z, noise := make([]float64, s.quantities), math.Sqrt(1-s.phi*s.phi)
	for row := range s.chains * s.length {
		for j := range z {
			if row%s.length == 0 {
				z[j] = rng.NormFloat64()
			}
			z[j] = s.phi*z[j] + noise*rng.NormFloat64()
			values.Set(row, j, s.value(z[j]))
		}
		values.RawRowView(row)[0] += s.shift
	}
	return &umcmc.Draws{Names: s.names(), Chains: s.chains, Values: values}
}

// checks returns the shares of runs, each with a fit and draws of its own, in which the draws
// were judged and in which they were said to differ.
func (b *bench) checks(s synthetic) (runs int, judged, differ float64, err error) {
	normal := known.Normal(make([]float64, s.quantities), slices.Repeat([]float64{1}, s.quantities), 0)
	if s.quantities > 100 {
		normal = known.Equicorrelated(s.quantities, 0)
	}
	var target umcmc.Target = known.Smooth{Target: normal}
	if s.rough {
		target = normal
	}
	test := estimator.Function[[]float64]{Names: s.names(), Eval: func(dst, x []float64) {
		for j := range dst {
			dst[j] = s.value((x[j] - normal.Mean[j]) / normal.SD[j])
		}
	}}
	runs = cmp.Or(b.seeds, s.runs)
	for seed := range uint64(runs) {
		res, err := umcmc.Estimate(b.ctx, target, umcmc.Options{Seed: seed + 1, Test: test})
		if err == nil {
			err = res.CheckDraws(b.ctx, s.draws(rand.New(rand.NewPCG(seed, 1))))
		}
		if err != nil {
			return 0, 0, 0, fmt.Errorf("%s, seed %d: %w", s.name, seed+1, err)
		}
		judged += share(res.Check.Judged, runs)
		differ += share(res.Check.Differs, runs)
	}
	return runs, judged, differ, nil
}

func share(happened bool, runs int) float64 {
	if happened {
		return 1 / float64(runs)
	}
	return 0
}

// check measures how often sound draws are said to differ, and shifted ones are.
func (b *bench) check() error {
	skewed := func(z float64) float64 { return math.Exp(0.7 * z) }
	rare := func(z float64) float64 { return share(z > 2, 1) }
	atom := func(z float64) float64 { return max(z, 0) }
	fmt.Fprintln(b.out, "draws\tquantities\tchains\tautocorrelation\truns\tjudged\tsaid to differ\t")
	for _, s := range []synthetic{
		{name: "sound", quantities: 1, chains: 4, length: 1000, runs: 1000},
		{name: "sound", quantities: 10, chains: 4, length: 1000, runs: 400},
		{name: "sound", quantities: 10, chains: 4, length: 1000, phi: -0.5, runs: 400},
		{name: "sound", quantities: 10, chains: 4, length: 1000, phi: 0.9, runs: 400},
		{name: "sound", quantities: 10, chains: 4, length: 1000, phi: 0.99, runs: 400},
		{name: "sound", quantities: 10, chains: 4, length: 1000, phi: 0.999, runs: 400},
		{name: "sound, one chain", quantities: 10, chains: 1, length: 1000, phi: 0.99, runs: 400},
		{name: "sound, one chain", quantities: 10, chains: 1, length: 1000, phi: 0.9999, runs: 400},
		{name: "sound, one chain", quantities: 100, chains: 1, length: 200, phi: 0.9999, runs: 200},
		{name: "sound, long", quantities: 5, chains: 4, length: 25_000, rough: true, runs: 200},
		{name: "sound, skewed", quantities: 10, chains: 4, length: 1000, of: skewed, runs: 400},
		{name: "sound, skewed", quantities: 10, chains: 4, length: 1000, phi: 0.98, of: skewed, runs: 400},
		{name: "sound, long and skewed", quantities: 5, chains: 4, length: 25_000, of: skewed, runs: 200},
		{name: "sound, whole numbers", quantities: 10, chains: 4, length: 1000, phi: 0.5, of: math.Round, runs: 400},
		{name: "sound, a rare event", quantities: 10, chains: 4, length: 1000, phi: 0.98, of: rare, runs: 400},
		{name: "sound, a rare event", quantities: 1, chains: 4, length: 1000, phi: 0.98, of: rare, runs: 400},
		{name: "sound, half at 0", quantities: 10, chains: 4, length: 1000, phi: 0.5, of: atom, runs: 400},
		{name: "many, all right", quantities: 1000, chains: 4, length: 1000, runs: 60},
		{name: "many, all right", quantities: 1000, chains: 4, length: 1000, phi: 0.98, runs: 60},
		{name: "shifted by 0.15 sd", quantities: 10, chains: 4, length: 1000, shift: 0.15, rough: true, runs: 400},
		{name: "shifted by 0.15 sd", quantities: 10, chains: 4, length: 1000, phi: 0.3, shift: 0.15, rough: true, runs: 400},
		{name: "many, one 0.15 sd off", quantities: 1000, chains: 4, length: 1000, shift: 0.15, runs: 20},
	} {
		if b.skips(s.name) {
			continue
		}
		runs, judged, differ, err := b.checks(s)
		if err != nil {
			return err
		}
		ok := differ <= 0.05*judged
		if s.shift != 0 {
			ok = differ >= 0.95
		}
		b.row(ok, "%s\t%d\t%d × %d\t%g\t%d\t%.1f%%\t%.1f%%", s.name, s.quantities, s.chains, s.length, s.phi, runs, 100*judged, 100*differ)
	}
	return nil
}
