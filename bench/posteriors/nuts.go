package main

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/internal/testkit/stanlike"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/tune"
)

const (
	// nutsChains are run for a comparison. Each has nutsDraws, or up to ten times as many within
	// nutsGradients, since a short chain overrates its effective size where it mixes slowly.
	nutsChains    = 3
	nutsDraws     = 2000
	nutsGradients = 300_000

	// mostDense is the largest dimension in which Stan's warm-up is long enough for a dense metric.
	mostDense = 20
)

// nutsRuns are plain chains of NUTS on one target: with a diagonal metric, and perhaps a dense one.
type nutsRuns [][]stanlike.Chain

func (b *bench) runNUTS(target umcmc.Target, chains int, dense bool) (runs nutsRuns, err error) {
	for _, isDense := range []bool{false, true} {
		if isDense && !dense {
			break
		}
		run, err := stanlike.Run(b.ctx, target, stanlike.Settings{Seed: 1, Chains: chains, Draws: nutsDraws, Gradients: nutsGradients, Dense: isDense})
		if err != nil {
			return nil, fmt.Errorf("NUTS: %w", err)
		}
		runs = append(runs, run)
	}
	return runs, nil
}

// costs returns, for each chain of the better metric, the gradients of its warm-up and of as many
// effective draws of the worst mean as a precision asks.
func (runs nutsRuns) costs(precision float64) (best []float64) {
	for _, chains := range runs {
		var costs []float64
		for _, c := range chains {
			costs = append(costs, float64(c.Warmup)+float64(c.Sampling)/leastSize(c.Draws)/(precision*precision))
		}
		if best == nil || median(costs) < median(best) {
			best = costs
		}
	}
	return best
}

func leastSize(draws *mat.Dense) float64 {
	least := math.Inf(1)
	_, width := draws.Dims()
	for j := range width {
		size := mixing.EffectiveSize(mixing.Chains{Values: mat.Col(nil, j, draws), Count: 1})
		if size.Draws < least { // a constant has none
			least = size.Draws
		}
	}
	if math.IsInf(least, 1) {
		return 1 // the chain never moved
	}
	return least
}

// nutsCost returns the gradients that NUTS takes for a precision on any target.
func (b *bench) nutsCost(target umcmc.Target, precision float64) (float64, error) {
	runs, err := b.runNUTS(target, nutsChains, target.Dim() <= mostDense)
	if err != nil {
		return 0, err
	}
	return median(runs.costs(precision)), nil
}

// overNUTS returns a cell with the evaluations of a default run over the gradients of NUTS,
// if -nuts asks for it and the target has a gradient.
func (b *bench) overNUTS(target umcmc.Target, evaluations float64) (string, error) {
	_, hasGradient := target.(kernel.GradientTarget)
	if !hasGradient || !b.withNUTS {
		return "", nil
	}
	cost, err := b.nutsCost(target, tune.DefaultPrecision)
	return fmt.Sprintf("%.2g", evaluations/cost), err
}

// nuts sets the cost of our NUTS beside that recorded of Stan's, which is of one chain. It should
// look like one more of ours, on the log scale.
func (b *bench) nuts() error {
	dir, err := referencePath(posteriors.Folder)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "posterior\tprecision\tStan\tours, median\tleast\tmost\tmedian if diagonal\tStan over ours\tin sds of a chain\t")
	for _, c := range comparisons {
		if b.skips(c.name) {
			continue
		}
		p, err := posteriors.Load(dir, c.name)
		if err != nil {
			return err
		}
		runs, err := b.runNUTS(p.Target, max(2, cmp.Or(b.seeds, 20)), slices.Contains(posteriors.Plain(), c.name))
		if err != nil {
			return err
		}
		costs := runs.costs(c.precision)
		logs := make([]float64, len(costs))
		for i, cost := range costs {
			logs[i] = math.Log(cost)
		}
		mean, sd := stat.MeanStdDev(logs, nil)
		z := stat.StdScore(math.Log(c.nuts), mean, sd)
		b.row(math.Abs(z) <= 4, "%s\t%g\t%.0f\t%.0f\t%.0f\t%.0f\t%.0f\t%.2f\t%+.1f", c.name, c.precision, c.nuts,
			median(costs), slices.Min(costs), slices.Max(costs), median(runs[:1].costs(c.precision)), c.nuts/median(costs), z)
	}
	return nil
}
