package main

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

// example is a target with a known answer, and what the pilot may know of it.
type example struct {
	known.Target
	knowledge string

	// quantile is that of the first coordinate.
	quantile func(p float64) float64
}

// With a gradient the control variates come from the momentum, and if smooth from Stein's identity.
const (
	noGradient = "no gradient"
	gradient   = "gradient"
	smooth     = "smooth"
	noisy      = "noisy"
)

func (e example) target() umcmc.Target {
	switch e.knowledge {
	case noGradient:
		return known.WithoutGradient(e.Target)
	case smooth:
		return known.Smooth{Target: e.Target}
	case noisy:
		return known.Noisy{Target: e.Target, LogSD: 1}
	}
	return e.Target
}

func (e example) String() string { return fmt.Sprintf("%s, d = %d, %s", e.Name, e.Dim(), e.knowledge) }

func wellBehaved() (all []example) {
	for _, e := range []example{
		{Target: known.Skewed(3), quantile: func(p float64) float64 { return math.Log(-math.Log1p(-p)) }},
		{Target: known.Student(3, 5), quantile: distuv.StudentsT{Sigma: 1, Nu: 5}.Quantile},
		{Target: known.Correlated(20, 0.9), quantile: distuv.UnitNormal.Quantile},
	} {
		for _, e.knowledge = range []string{smooth, gradient, noGradient} {
			all = append(all, e)
		}
	}
	return all
}

// broken returns targets for which only the momentum's control variates are valid, and a noisy one.
func broken() []example {
	const height, bound = 1.5, -1.5
	normal := distuv.UnitNormal
	cut := normal.CDF(bound)
	return []example{
		{known.Jump(2, height), gradient, func(p float64) float64 {
			if p *= 1 + height; p > 1 {
				return normal.Quantile(0.5 + (p-1)/(2*height))
			}
			return normal.Quantile(p / 2)
		}},
		{known.Walled(3, bound), gradient, func(p float64) float64 { return normal.Quantile(cut + p*(1-cut)) }},
		{known.Correlated(3, 0.5), noisy, normal.Quantile},
	}
}

func (b *bench) coverage() error {
	fmt.Fprintln(b.out, "target\tfirst mean covered\tall means covered\twarned\tevaluations\tcontrolled\trms error in sd/100: mean\tsd\t5% and 95%\tmedian\t")
	for _, e := range append(wellBehaved(), broken()...) {
		if b.skips(e.String()) {
			continue
		}
		var first, all, warned, controlled, mean, sd, tail, middle float64
		var evaluations []float64
		square := func(got, want float64) float64 { return 1e4 * (got - want) * (got - want) / (e.SD[0] * e.SD[0]) }
		err := b.each(e.String(), 400, 0, same(e.target()), func(_ uint64, res *umcmc.Result) {
			for c, want := range e.Mean {
				if low, high := res.Interval(c, 0.95); low <= want && want <= high {
					first, all = first+float64(1-min(c, 1)), all+1/float64(e.Dim())
				}
			}
			if res.Plan.Design.Variates != nil {
				controlled++
			}
			got := res.Estimates[0]
			warned, evaluations = warned+float64(min(len(res.Warnings), 1)), append(evaluations, float64(res.Evaluations))
			mean, sd, middle = mean+square(got.Mean, e.Mean[0]), sd+square(got.SD, e.SD[0]), middle+square(got.Q50, e.quantile(0.5))
			tail += (square(got.Q05, e.quantile(0.05)) + square(got.Q95, e.quantile(0.95))) / 2
		})
		if err != nil {
			return err
		}
		n := float64(len(evaluations))
		ok := min(first, all) >= 0.92*n && max(first, all) <= 0.98*n && warned <= 0.05*n
		b.row(ok, "%v\t%.1f%%\t%.1f%%\t%.1f%%\t%.0f\t%.0f%%\t%.2f\t%.2f\t%.2f\t%.2f", e, 100*first/n, 100*all/n, 100*warned/n,
			median(evaluations), 100*controlled/n, math.Sqrt(mean/n), math.Sqrt(sd/n), math.Sqrt(tail/n), math.Sqrt(middle/n))
	}
	return nil
}
