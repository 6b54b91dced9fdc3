package main

import (
	"fmt"
	"io"
	"math"
	"runtime"
	"slices"

	"github.com/umcmc/umcmc"
)

// design is the right side of a formula, and the size of its table.
type design struct {
	rows, predictors, groups int
}

var designs = []design{{300, 4, 0}, {3000, 8, 0}, {1000, 4, 40}}

var typical = map[string]float64{
	"sigma": 0.7, "nu": 6, "shape": 2, "phi": 12, "reciprocal_dispersion": 2, "zi": 0.25, "1|2": -0.5, "2|3": 0.5, "3|4": 1.5,
}

func (d design) simulate(r response, seed int) (t columns, formula string) {
	rng, own := newRand(seed), map[string]float64{}
	for _, name := range r.own {
		own[name] = typical[name]
	}
	effects := make([]float64, max(d.groups, 1))
	for g := range d.groups {
		effects[g] = 0.4 * rng.NormFloat64()
	}
	t, formula = columns{}, r.left+" ~ 1"
	for i := range d.rows {
		g := i % len(effects)
		row, eta := map[string]float64{"g": float64(g)}, 0.5+effects[g]
		for j := range d.predictors {
			x := rng.NormFloat64()
			row[fmt.Sprint("x", j)] = x
			eta += 0.5 * x / math.Sqrt(float64(d.predictors))
		}
		t.add(r.observe(rng, row, eta, own))
	}
	for j := range d.predictors {
		formula += fmt.Sprint(" + x", j)
	}
	if d.groups > 0 {
		formula += " + (1 | g)"
	}
	return t, formula
}

// cost times whole fits at the default precision. The responses take turns, so that a
// drift in the machine's speed falls on all alike.
func cost(w io.Writer, runs int) error {
	fmt.Fprint(w, "CPU time of a fit, median\tagainst")
	medians := make([]map[string]float64, len(designs))
	for k, d := range designs {
		fmt.Fprintf(w, "\t%d rows, %d columns, %d groups", d.rows, d.predictors, d.groups)
		times := map[string][]float64{}
		for seed := range runs {
			for _, r := range responses {
				t, formula := d.simulate(r, seed)
				runtime.GC()
				start := cpuTime()
				if _, err := fit(t, formula, r.settings(), umcmc.Options{Seed: uint64(seed)}); err != nil {
					return fmt.Errorf("%s: %w", r.name, err)
				}
				times[r.name] = append(times[r.name], (cpuTime() - start).Seconds())
			}
		}
		medians[k] = map[string]float64{}
		for name, seconds := range times {
			slices.Sort(seconds)
			medians[k][name] = seconds[len(seconds)/2]
		}
	}
	for _, r := range responses {
		fmt.Fprintf(w, "\n%s\t%s", r.name, r.nearest)
		for _, median := range medians {
			fmt.Fprintf(w, "\t%.0f ms", 1000*median[r.name])
			if r.nearest != "" {
				fmt.Fprintf(w, ", %.1fx", median[r.name]/median[r.nearest])
			}
		}
	}
	fmt.Fprintln(w)
	return nil
}
