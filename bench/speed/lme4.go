package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
)

// lme4Targets is how many times lme4's CPU time a fit may take.
var lme4Targets = map[string]float64{"insteval": 1, "verbagg": 3, "grouseticks": 3}

// lme4 times the command's posterior against lme4's point estimate.
func (b *bench) lme4() error {
	list, err := b.references("insteval", "verbagg", "grouseticks")
	if err != nil {
		return err
	}
	program, err := b.program()
	if err != nil {
		return err
	}
	b.begin("mixed models, CPU time", "umcmc", "lme4", "ratio", "target", "verdict", "umcmc's range", "evaluations")
	r, err := b.startR("lme4")
	if err != nil {
		return err
	}
	defer r.close()
	for _, c := range list {
		if err := b.compareWithLme4(r, program, c); err != nil {
			return fmt.Errorf("%s: %w", c.name, err)
		}
	}
	b.note("umcmc: the whole process with default options, median of %d seeds. A run whose worst", b.seeds)
	b.note("se/sd is over %g has its time scaled up to reach that; none is scaled down.", precision)
	if r != nil {
		b.note("%s: the call of lmer or glmer with default options, and none of R's own time.", r.peer)
	}
	return nil
}

func (b *bench) compareWithLme4(r *rSession, program string, c reference) error {
	var last fitRun
	var seconds, evaluations, coefficients []float64
	trials := []trial{func(seed uint64) (_ float64, err error) {
		if last, err = b.runFit(program, c.file, c.Formula, c.Family, seed); err != nil {
			return 0, err
		}
		b.noteWarnings(c.name, seed, last)
		seconds, evaluations = append(seconds, last.seconds()), append(evaluations, last.Evaluations)
		return last.seconds(), nil
	}}
	if r != nil {
		trials = append(trials, func(uint64) (float64, error) {
			v, err := r.ask("time_lme4(%q, %q, %q)", c.file, c.Formula, c.Family)
			if err != nil {
				return 0, err
			}
			coefficients = v[1:]
			return v[0], nil
		})
	}
	times, err := interleave(b.seeds, median, trials...)
	if err != nil {
		return err
	}
	judged := fmt.Sprintf("-\t-\t≤ %g×\tskipped", lme4Targets[c.name])
	if r != nil {
		judged = duration(times[1]) + "\t" + b.atMost(times[0]/times[1], lme4Targets[c.name])
		last.Estimates = last.Estimates[:min(len(coefficients), len(last.Estimates))]
		b.note("%s: lme4's coefficients are within %.2f sd of our means.", c.name, last.gap(coefficients))
	}
	b.row(c.name, duration(times[0]), judged, duration(slices.Min(seconds))+" to "+duration(slices.Max(seconds)),
		fmt.Sprintf("%.0f", median(evaluations)))
	return nil
}

// groups times the command on simulated crossed designs of two sizes.
func (b *bench) groups() error {
	const rows, target = 3000, 15
	program, err := b.program()
	if err != nil {
		return err
	}
	b.begin("ten times the rows and groups", "3,000 rows", "30,000 rows", "ratio", "target", "verdict")
	for _, c := range []struct{ family, formula string }{
		{"gaussian", "y ~ x + (1 | a) + (1 | b)"},
		{"gaussian", "y ~ x + (x | a) + (1 | b)"},
		{"binomial", "event ~ x + (1 | a) + (1 | b)"},
	} {
		var trials []trial
		for _, n := range []int{rows, 10 * rows} {
			file := filepath.Join(b.scratch, fmt.Sprint(n, ".csv"))
			if err := os.WriteFile(file, crossedTable(n), 0o600); err != nil {
				return err
			}
			trials = append(trials, func(seed uint64) (float64, error) {
				run, err := b.runFit(program, file, c.formula, c.family, seed)
				b.noteWarnings(fmt.Sprintf("%s, %d rows", c.formula, n), seed, run)
				return run.seconds(), err
			})
		}
		times, err := interleave(b.seeds, median, trials...)
		if err != nil {
			return fmt.Errorf("%s: %w", c.formula, err)
		}
		b.row(c.family+" "+c.formula, duration(times[0]), duration(times[1]), b.atMost(times[1]/times[0], target))
	}
	b.note("CPU time of the whole process, median of %d seeds. A level of a has 20 rows, and one of b about 60.", b.seeds)
	return nil
}

// crossedTable simulates two crossed factors, with slopes for the finer one.
func crossedTable(rows int) []byte {
	rng := rand.New(rand.NewPCG(1, 1))
	draw := func(n int, sd float64) []float64 {
		effects := make([]float64, n)
		for i := range effects {
			effects[i] = sd * rng.NormFloat64()
		}
		return effects
	}
	a, slopes, b := draw(rows/20, 0.7), draw(rows/20, 0.3), draw(rows/60, 0.5)
	text := []byte("y,event,x,a,b\n")
	for i := range rows {
		j, k, x := i/20, rng.IntN(len(b)), rng.NormFloat64()
		eta, event := a[j]+b[k]+(0.5+slopes[j])*x, 0
		if rng.Float64() < 1/(1+math.Exp(-eta)) {
			event = 1
		}
		text = fmt.Appendf(text, "%.3f,%d,%.3f,a%d,b%d\n", eta+rng.NormFloat64(), event, x, j, k)
	}
	return text
}
