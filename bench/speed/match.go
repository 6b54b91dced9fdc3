package main

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/estimator"
)

// reference is a regression with a posterior from another run.
type reference struct {
	Formula, Family string
	Estimates       []estimator.Estimate

	name, file string
}

// references returns those of the names, or else all, that -data leaves.
func (b *bench) references(names ...string) (list []reference, err error) {
	all, err := dataSet{name: "*"}.file()
	if err != nil {
		return nil, err
	}
	files, err := filepath.Glob(strings.TrimSuffix(all, "csv") + "json")
	if err != nil {
		return nil, err
	}
	for _, file := range files {
		r := reference{name: strings.TrimSuffix(filepath.Base(file), ".json"), file: strings.TrimSuffix(file, "json") + "csv"}
		if b.only != "" && r.name != b.only || len(names) > 0 && !slices.Contains(names, r.name) {
			continue
		}
		text, err := os.ReadFile(file)
		if err != nil {
			return nil, err
		}
		if err := json.Unmarshal(text, &r); err != nil {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		list = append(list, r)
	}
	if len(list) == 0 {
		return nil, fmt.Errorf("there is no data set %q for this part in %s", b.only, filepath.Dir(all))
	}
	return list, nil
}

// misfit is the furthest that a run is from a reference.
type misfit struct {
	mean     float64 // in combined standard errors
	sd       float64 // as a share
	quantile float64 // in standard deviations
	warnings int
}

func (m misfit) matches() bool {
	return m.mean <= 4 && m.sd <= 0.05 && m.quantile <= 0.1 && m.warnings == 0
}

// add takes in a run, whose estimates must have the reference's names.
func (m *misfit) add(run fitRun, r reference) error {
	if len(run.Estimates) != len(r.Estimates) {
		return fmt.Errorf("there are %d estimates, and %d in the reference", len(run.Estimates), len(r.Estimates))
	}
	for _, want := range r.Estimates {
		i := slices.IndexFunc(run.Estimates, func(e estimator.Estimate) bool { return e.Name == want.Name })
		if i < 0 {
			return fmt.Errorf("there is no estimate %s", want.Name)
		}
		got := run.Estimates[i]
		m.mean = max(m.mean, math.Abs(got.Mean-want.Mean)/math.Hypot(got.SE, want.SE))
		m.sd = max(m.sd, math.Abs(got.SD/want.SD-1))
		m.quantile = max(m.quantile, max(math.Abs(got.Q05-want.Q05), math.Abs(got.Q50-want.Q50), math.Abs(got.Q95-want.Q95))/want.SD)
	}
	m.warnings += len(run.Warnings)
	return nil
}

// match compares the command's posteriors with the references.
func (b *bench) match() error {
	list, err := b.references()
	if err != nil {
		return err
	}
	program, err := b.program()
	if err != nil {
		return err
	}
	b.begin("match", "CPU time", "means, ≤ 4 se", "sds, ≤ 5%", "quantiles, ≤ 0.1 sd", "warnings", "verdict")
	for _, r := range list {
		var worst misfit
		var seconds []float64
		for seed := range uint64(b.seeds) {
			run, err := b.runFit(program, r.file, r.Formula, r.Family, seed+1)
			if err == nil {
				err = worst.add(run, r)
			}
			if err != nil {
				return fmt.Errorf("%s: %w", r.name, err)
			}
			seconds = append(seconds, run.cpu)
			b.noteWarnings(r.name, seed+1, run)
		}
		b.row(r.name, duration(median(seconds)), fmt.Sprintf("%.1f\t%.1f%%\t%.3f\t%d", worst.mean, 100*worst.sd, worst.quantile, worst.warnings),
			b.verdict(worst.matches()))
	}
	b.note("Each is the largest gap of any parameter in %d seeds, with default options.", b.seeds)
	return nil
}

func (b *bench) noteWarnings(name string, seed uint64, run fitRun) {
	for _, w := range run.Warnings {
		b.note("%s, seed %d: umcmc warns of %s.", name, seed, w.Code)
	}
}
