package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
)

const (
	// precision is the standard error that every mean must reach, in posterior
	// standard deviations. It is that of 10,000 effective draws.
	precision = 0.01

	// Stan's default warm-up, and enough draws to count the effective ones.
	stanWarmup, stanDraws = 1000, 4000
)

// fitRun is one run of umcmc fit.
type fitRun struct {
	Evaluations float64               `json:"evaluations"`
	Estimates   []estimator.Estimate  `json:"estimates"`
	Warnings    []diagnostics.Warning `json:"warnings"`

	cpu float64 // user and system seconds of the process
}

// worst returns the largest standard error, in standard deviations.
func (f fitRun) worst() (worst float64) {
	for _, e := range f.Estimates {
		worst = max(worst, e.SE/e.SD)
	}
	return worst
}

// seconds charges a run that fell short of the precision for the rest, and gives
// no credit to one that went beyond it.
func (f fitRun) seconds() float64 { return f.cpu * max(1, math.Pow(f.worst()/precision, 2)) }

// stanRun is one chain of rstanarm.
type stanRun struct {
	warmup, sampling float64 // seconds
	effective        float64 // draws of the worst mean
	means            []float64
}

// seconds is the time to the precision.
func (s stanRun) seconds() float64 {
	return s.warmup + s.sampling/(s.effective*precision*precision)
}

// fitTargets are how many times faster than rstanarm a fit is to be.
var fitTargets = map[string]float64{wells.name: 60, german.name: 30, sonar.name: 80}

// fit times the command alone.
func (b *bench) fit() error { return b.fits(false) }

// rstanarm times the command against rstanarm.
func (b *bench) rstanarm() error { return b.fits(true) }

// program builds the command in the scratch folder, once, and returns its path.
func (b *bench) program() (string, error) {
	program := filepath.Join(b.scratch, "umcmc.exe") // Windows needs the suffix, and no other system minds
	if _, err := os.Stat(program); err == nil {
		return program, nil
	}
	build := exec.CommandContext(b.ctx, "go", "build", "-o", program, "github.com/umcmc/umcmc/cmd/umcmc")
	if out, err := build.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building the command: %w\n%s", err, out)
	}
	return program, nil
}

func (b *bench) fits(compare bool) error {
	sets, err := chooseData(b.only)
	if err != nil {
		return err
	}
	program, err := b.program()
	if err != nil {
		return err
	}

	b.begin("fit, CPU time", "umcmc", "rstanarm", "ratio", "target", "verdict", "umcmc's range", "worst se/sd", "evaluations")
	var r *rSession
	if compare {
		if r, err = b.startR("rstanarm"); err != nil {
			return err
		}
		defer r.close()
	}
	for _, d := range sets {
		if err := b.compareFits(r, program, d); err != nil {
			return fmt.Errorf("%s: %w", d.name, err)
		}
	}
	b.note("umcmc: the whole process with default options, median of %d seeds. A run whose worst", b.seeds)
	b.note("se/sd is over %g has its time scaled up to reach that; none is scaled down.", precision)
	if r != nil {
		b.note("%s: one chain with default priors, the same seeds, and none of R's own time. It is", r.peer)
		b.note("the reported time of %d warm-up iterations, plus that of %d draws scaled to 10,000", stanWarmup, stanDraws)
		b.note("effective draws of the worst mean. The faster of QR=FALSE and QR=TRUE counts, though")
		b.note("QR=TRUE puts the priors on the rotated coefficients, which is another posterior.")
	}
	return nil
}

func (b *bench) compareFits(r *rSession, program string, d dataSet) error {
	file, err := d.file()
	if err != nil {
		return err
	}
	var runs []fitRun
	trials := []trial{func(seed uint64) (float64, error) {
		run, err := b.runFit(program, file, d.formula, "binomial", seed)
		runs = append(runs, run)
		return run.seconds(), err
	}}
	var chains [2]stanRun // the last, without and with QR
	if r != nil {
		for qr := range chains {
			trials = append(trials, func(seed uint64) (float64, error) {
				v, err := r.ask("time_rstanarm(%q, %q, %d, %d, %d, %d)", file, d.formula, qr, stanWarmup, stanDraws, seed)
				if err != nil {
					return 0, err
				}
				chains[qr] = stanRun{v[0], v[1], v[2], v[3:]}
				return chains[qr].seconds(), nil
			})
		}
	}
	times, err := interleave(b.seeds, median, trials...)
	if err != nil {
		return err
	}

	var seconds, worst, evaluations []float64
	for i, run := range runs {
		seconds, worst, evaluations = append(seconds, run.seconds()), append(worst, run.worst()), append(evaluations, run.Evaluations)
		b.noteWarnings(d.name, uint64(i+1), run)
	}
	judged := skipped(fitTargets[d.name])
	if r != nil {
		best := min(times[1], times[2])
		judged = duration(best) + "\t" + b.atLeast(best/times[0], fitTargets[d.name])
		b.note("%s: rstanarm takes %s with QR=FALSE and %s with QR=TRUE. Its means are within %.2f sd and %.2f sd of ours.",
			d.name, duration(times[1]), duration(times[2]), runs[0].gap(chains[0].means), runs[0].gap(chains[1].means))
	}
	b.row(d.name, duration(times[0]), judged, duration(slices.Min(seconds))+" to "+duration(slices.Max(seconds)),
		fmt.Sprintf("%.4f to %.4f", slices.Min(worst), slices.Max(worst)), fmt.Sprintf("%.0f", median(evaluations)))
	return nil
}

// gap returns the furthest that other means are from the run's, in standard deviations.
func (f fitRun) gap(means []float64) (gap float64) {
	if len(means) != len(f.Estimates) {
		return math.NaN()
	}
	for i, e := range f.Estimates {
		gap = max(gap, math.Abs(means[i]-e.Mean)/e.SD)
	}
	return gap
}

func (b *bench) runFit(program, file, formula, family string, seed uint64) (run fitRun, err error) {
	cmd := exec.CommandContext(b.ctx, program, "fit", file, "--formula", formula, "--family", family, "--seed", fmt.Sprint(seed), "--json")
	var messages bytes.Buffer
	cmd.Stderr = &messages
	out, err := cmd.Output()
	if err != nil {
		return run, fmt.Errorf("umcmc fit: %w\n%s", err, &messages)
	}
	run.cpu = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	if err := json.Unmarshal(out, &run); err != nil {
		return run, err
	}
	if !(run.worst() > 0) {
		return run, errors.New("umcmc fit gave no standard errors")
	}
	return run, nil
}
