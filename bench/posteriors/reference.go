package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// comparisons have the gradients that one chain of Stan 2.32's NUTS takes for its warm-up and for
// as many effective draws of the worst mean as a precision asks, and the most that umcmc may take.
var comparisons = []struct {
	name                  string
	precision, nuts, most float64
}{
	{"arK", 0.01, 57e3, 57e3},
	{"earn_height", 0.01, 113e3, 113e3},
	{"eight_schools_noncentered", 0.01, 113e3, 113e3},
	{"garch11", 0.01, 167e3, 167e3},
	{"gp_pois_regr", 0.01, 5.8e6, 5.8e6},
	{"hmm_example", 0.01, 86e3, 86e3},
	{"kilpisjarvi", 0.01, 6.1e6, 6.1e6},
	{"low_dim_gauss_mix", 0.01, 71e3, 71e3},
	{"lotka_volterra", 0.01, 1.7e6, 1.7e6},
	{"eight_schools_centered", 0.01, 13e6, 200e3},
	{"radon_centered", 0.01, 5.7e6, 400e3},
	{"irt_2pl", 0.01, 3.3e6, 1.5e6},
	{"lsat", 0.01, 730e3, 365e3},
	{"lsat", 0.05, 55e3, 82.5e3},
}

// undeclared is a model that does not say that it is smooth, as a Stan model does not.
type undeclared struct {
	model.Target
	gradient kernel.GradientTarget
}

func (undeclared) Smooth() bool { return false }

func (u undeclared) LogProbGrad(grad, x []float64) float64 { return u.gradient.LogProbGrad(grad, x) }

// errorsOf returns the worst error of a mean, in combined standard errors, and of a standard
// deviation, as a share. A moment that is not known is NaN.
func errorsOf(res *umcmc.Result, want []estimator.Estimate) (mean, sd float64) {
	for c, w := range want {
		if got := res.Estimates[c]; !math.IsNaN(w.Mean) {
			mean, sd = max(mean, math.Abs(got.Mean-w.Mean)/math.Hypot(got.SE, w.SE)), max(sd, math.Abs(got.SD/w.SD-1))
		}
	}
	return mean, sd
}

// allowed returns the standard errors by which the worst of so many means may be off: 4, or for
// many, what a sound run passes once in a thousand.
func allowed(means, replicas int) float64 {
	return max(4, distuv.StudentsT{Sigma: 1, Nu: float64(replicas - 1)}.Quantile(1-0.0005/float64(max(means, 1))))
}

// tally gathers the runs of one target.
type tally struct {
	evaluations, se []float64
	mean, sd        float64
	wrong, warned   int
}

// add adds a run. Warnings that the target makes about itself do not count.
func (t *tally) add(res *umcmc.Result, want []estimator.Estimate, own int) {
	mean, sd := errorsOf(res, want)
	var se float64
	for _, e := range res.Estimates {
		se = max(se, e.SE/e.SD/res.Plan.Precision)
	}
	t.evaluations, t.se, t.mean, t.sd = append(t.evaluations, float64(res.Evaluations)), append(t.se, se), max(t.mean, mean), max(t.sd, sd)
	if mean > allowed(len(want), res.Replicas) {
		t.wrong++
	}
	t.warned += min(1, len(res.Warnings)-own)
}

const tallyHeader = "evaluations, median\tmost\tworst se over the precision, median\tworst mean (se)\tworst sd\twarned"

func (t *tally) String() string {
	return fmt.Sprintf("%.0f\t%.0f\t%.2f\t%.1f\t%.1f%%\t%d", median(t.evaluations), slices.Max(t.evaluations), median(t.se), t.mean, 100*t.sd, t.warned)
}

func (t *tally) within(most float64) bool {
	return t.wrong == 0 && t.warned == 0 && slices.Max(t.evaluations) <= most
}

func (b *bench) reference() error {
	dir, err := referencePath(posteriors.Folder)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "posterior\tprecision\tover NUTS\t"+tallyHeader+"\t")
	var ratios []float64
	for _, c := range comparisons {
		if b.skips(c.name) {
			continue
		}
		p, err := posteriors.Load(dir, c.name)
		if err != nil {
			return err
		}
		var t tally
		target := undeclared{p.Target, p.Target.(kernel.GradientTarget)}
		if err := b.each(c.name, 5, c.precision, same(target), func(_ uint64, res *umcmc.Result) { t.add(res, p.Reference, 0) }); err != nil {
			return err
		}
		nuts, err := b.nutsCost(target, c.precision)
		if err != nil {
			return err
		}
		ratio := median(t.evaluations) / nuts
		if slices.Contains(posteriors.Plain(), c.name) {
			ratios = append(ratios, ratio)
		}
		b.row(t.within(c.most), "%s\t%g\t%.2g\t%v", c.name, c.precision, ratio, &t)
	}
	if len(ratios) == len(posteriors.Plain()) {
		mean := stat.GeometricMean(ratios, nil)
		b.row(mean <= 0.2, "the first nine, geometric mean\t\t%.2g\t\t\t\t\t\t", mean)
	}
	return nil
}
