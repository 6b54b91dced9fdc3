package main

import (
	_ "embed"
	"encoding/json"
	"fmt"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// recordedFile is relative to the repository's root.
	recordedFile = "bench/posteriors/recorded.json"

	// A median of five seeds moves by half with the random numbers alone, so one model must
	// double before it counts. All together move far less.
	mostDrift     = 2
	mostMeanDrift = 1.3
)

// recorded holds the median evaluations of each workload.
//
//go:embed recorded.json
var recorded []byte

// workload is a fit whose cost is on record.
type workload struct {
	name      string
	precision float64
	target    umcmc.Target
}

// workloads returns the fits of the parts reference and budget.
func (b *bench) workloads() (all []workload, err error) {
	dir, err := referencePath(posteriors.Folder)
	if err != nil {
		return nil, err
	}
	for _, c := range comparisons {
		name := fmt.Sprintf("%s, precision %g", c.name, c.precision)
		if b.skips(name) {
			continue
		}
		p, err := posteriors.Load(dir, c.name)
		if err != nil {
			return nil, err
		}
		all = append(all, workload{name, c.precision, undeclared{p.Target, p.Target.(kernel.GradientTarget)}})
	}
	for _, c := range budgets {
		if b.skips(c.name) {
			continue
		}
		target, _, err := c.made()
		if err != nil {
			return nil, err
		}
		all = append(all, workload{c.name, 0, target})
	}
	return all, nil
}

// drift shows which fits have become dearer since their costs were recorded.
func (b *bench) drift() error {
	var record map[string]float64
	if err := json.Unmarshal(recorded, &record); err != nil {
		return err
	}
	workloads, err := b.workloads()
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "target\trecorded\tnow\tratio\t")
	var ratios []float64
	for _, w := range workloads {
		var evaluations []float64
		count := func(_ uint64, res *umcmc.Result) { evaluations = append(evaluations, float64(res.Evaluations)) }
		if err := b.each(w.name, 5, w.precision, same(w.target), count); err != nil {
			return err
		}
		now := median(evaluations)
		ratio := now / record[w.name]
		b.row(ratio < mostDrift, "%s\t%.0f\t%.0f\t%.2f", w.name, record[w.name], now, ratio)
		ratios = append(ratios, ratio)
		record[w.name] = now
	}
	mean := stat.GeometricMean(ratios, nil)
	b.row(mean <= mostMeanDrift, "geometric mean\t\t\t%.2f", mean)
	if !b.record {
		return nil
	}
	text, err := json.MarshalIndent(record, "", "\t")
	if err != nil {
		return err
	}
	return os.WriteFile(recordedFile, append(text, '\n'), 0o644)
}
