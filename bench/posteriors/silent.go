package main

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
	"github.com/umcmc/umcmc/tune"
)

// trap is a target that can give a wrong first mean and no sign of it.
type trap struct {
	name   string
	target func(seed uint64) umcmc.Target
	mean   func(seed uint64) float64
}

func fixed(name string, target umcmc.Target, mean float64) trap {
	return trap{name, same(target), func(uint64) float64 { return mean }}
}

func traps() (all []trap, err error) {
	for _, t := range append(known.Hidden(), known.Banana(), known.Funnel(10), known.TwoModes(-4, 4, 1, 0.5), known.Horseshoe(5)) {
		all = append(all, fixed(t.Name, t, t.Mean[0]))
	}
	for _, t := range append(known.Hidden(), known.Banana(), known.Funnel(10)) {
		all = append(all, fixed(t.Name+", no gradient", known.WithoutGradient(t), t.Mean[0]))
	}
	all = append(all, trap{"mild funnel",
		func(seed uint64) umcmc.Target { return known.MildFunnel(seed) }, func(seed uint64) float64 { return known.MildFunnel(seed).Mean[0] }})
	for _, q := range known.HardMeans() {
		all = append(all, fixed(q.Name, q, q.Mean))
	}
	for _, a := range []float64{0.01, 5.01} {
		var b model.Builder
		v := b.Scalar("v", model.Interval(0, 1))
		rounded, err := b.Build(model.Spec{LogProb: func(p model.Values) float64 { return (a-1)*math.Log(p.At(v)) - 0.99*math.Log1p(-p.At(v)) }})
		if err != nil {
			return nil, err
		}
		b.Prior(v, model.Beta(a, 0.01))
		exact, err := b.Compile()
		if err != nil {
			return nil, err
		}
		name := fmt.Sprintf("Beta(%g, 0.01)", a)
		all = append(all, fixed(name+", from the rounded value", rounded, a/(a+0.01)), fixed(name+", as a prior", exact, a/(a+0.01)))
	}
	return all, nil
}

// verdicts counts runs.
type verdicts struct{ runs, right, warned, either int }

func (v *verdicts) add(e estimator.Estimate, mean float64, warnings []diagnostics.Warning) {
	right, warned := 0, min(len(warnings), 1)
	if math.Abs(e.Mean-mean) <= 4*e.SE {
		right = 1
	}
	v.runs, v.right, v.warned, v.either = v.runs+1, v.right+right, v.warned+warned, v.either+max(right, warned)
}

func (b *bench) judge(name string, v verdicts) {
	b.row(20*v.either >= 19*v.runs, "%s\t%d\t%d\t%d\t%d", name, v.runs, v.right, v.warned, v.either)
}

func (b *bench) silent() error {
	all, err := traps()
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "target\truns\twithin 4 se\twarned\teither\t")
	for _, t := range all {
		if b.skips(t.name) {
			continue
		}
		var v verdicts
		if err := b.each(t.name, 40, 0, t.target, func(seed uint64, res *umcmc.Result) { v.add(res.Estimates[0], t.mean(seed), res.Warnings) }); err != nil {
			return err
		}
		b.judge(t.name, v)
	}
	return b.randomScan()
}

// randomScan runs a mixture of two Gibbs kernels that each update one of two correlated normals.
func (b *bench) randomScan() error {
	type state = *kernel.GibbsState[[2]float64]
	if b.skips("random scan") {
		return nil
	}
	var parts [2]kernel.Kernel[state]
	for i := range parts {
		var err error
		parts[i], err = kernel.NewGibbs(func(v *[2]float64, _ *rand.Rand) { *v = [2]float64{5, 5} },
			kernel.DrawBlock(1, func(v *[2]float64, _ int) (*float64, coupling.Normal) {
				return &v[i], coupling.Normal{Mean: 0.9 * v[1-i], SD: math.Sqrt(1 - 0.9*0.9)}
			}))
		if err != nil {
			return err
		}
	}
	k, err := kernel.NewMixture([]float64{1, 1}, parts[:]...)
	if err != nil {
		return err
	}
	first := estimator.Function[state]{Names: []string{"x"}, Eval: func(dst []float64, s state) { dst[0] = s.Value[0] }}
	var v verdicts
	for seed := range uint64(cmp.Or(b.seeds, 40)) {
		settings, err := tune.Lengths(b.ctx, k, estimator.Settings{Seed: seed + 1, Replicas: 200})
		if err != nil {
			return err
		}
		res, err := estimator.Run(b.ctx, k, first, settings)
		if err != nil {
			return err
		}
		v.add(res.Estimates[0], 0, diagnostics.Check(res, diagnostics.Expected{}))
	}
	b.judge("random scan", v)
	return nil
}

// unseen counts the pilots that find both halves of ½N(0, I) + ½N(c, sd²·I), or warn. c lies
// 4·√d out, in a random direction. It has no limits: it shows what can be missed.
func (b *bench) unseen() error {
	fmt.Fprintln(b.out, "sd of the second mode\td = 2\td = 5\td = 10\td = 20\t")
	seeds := uint64(cmp.Or(b.seeds, 40))
	for _, sd := range []float64{2, 1, 0.5, 0.1} {
		fmt.Fprintf(b.out, "%g", sd)
		for _, d := range []int{2, 5, 10, 20} {
			found := 0
			for seed := range seeds {
				target := known.Spheres("", 0.5, known.Direction(d, 4*math.Sqrt(float64(d)), seed), sd)
				plan, err := umcmc.Plan(b.ctx, target, umcmc.Options{Seed: seed + 1})
				if err != nil {
					return err
				}
				found += min(1, len(plan.Modes)-1+len(plan.Pilot.Warnings))
			}
			fmt.Fprintf(b.out, "\t%d of %d", found, seeds)
		}
		fmt.Fprintln(b.out, "\t")
	}
	return nil
}
