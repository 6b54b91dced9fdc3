// Command evidence measures how often the 95% interval of the log marginal likelihood
// covers a known value, and what it costs on the reference regressions.
//
//	UMCMC_REFERENCE=DIR go run ./bench/evidence [-seeds 200]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit/integrals"
	"github.com/umcmc/umcmc/model/glm"
)

func main() {
	seeds := flag.Int("seeds", 200, "how many seeds the coverage is over; 0 leaves it out")
	only := flag.String("only", "", "run only the cases whose names contain this")
	repeats := flag.Int("repeats", 9, "how many seeds the costs are over; 0 leaves them out")
	flag.Parse()
	out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if err := errors.Join(coverage(out, *seeds, *only), costs(out, *repeats, *only), out.Flush()); err != nil {
		log.Fatal(err)
	}
}

func coverage(out io.Writer, seeds int, only string) error {
	if seeds == 0 {
		return nil
	}
	cases, err := integrals.Regressions()
	if err != nil {
		return err
	}
	fmt.Fprintln(out, "target\tcovered\tmean z\tsd of z\tworst z\tmedian se\twarned")
	for _, c := range append(cases, integrals.Shapes()...) {
		if !strings.Contains(c.Name, only) {
			continue
		}
		var z, se []float64
		var covered, warned, worst float64
		for seed := range uint64(seeds) {
			// The evidence does not depend on the fit's replicas.
			res, err := umcmc.Estimate(context.Background(), c.Target, umcmc.Options{Seed: seed, Replicas: 2, Evidence: true})
			if err != nil {
				return fmt.Errorf("%s, seed %d: %w", c.Name, seed, err)
			}
			score := (res.LogEvidence.Mean - c.Exact) / res.LogEvidence.SE
			z, se, worst = append(z, score), append(se, res.LogEvidence.SE), max(worst, math.Abs(score))
			if math.Abs(score) < 1.96 {
				covered++
			}
			if slices.ContainsFunc(res.Warnings, func(w diagnostics.Warning) bool { return w.Code == diagnostics.CodeUncertainEvidence }) {
				warned++
			}
		}
		mean, sd := stat.MeanStdDev(z, nil)
		fmt.Fprintf(out, "%s\t%.1f%%\t%.2f\t%.2f\t%.1f\t%.2g\t%.1f%%\n", c.Name, 100*covered/float64(seeds), mean, sd, worst, median(se), 100*warned/float64(seeds))
	}
	fmt.Fprintln(out)
	return nil
}

func median(x []float64) float64 { return slices.Sorted(slices.Values(x))[len(x)/2] }

// costs compares default fits with and without the evidence, on one worker.
func costs(out io.Writer, repeats int, only string) error {
	if repeats == 0 {
		return nil
	}
	reference := os.Getenv("UMCMC_REFERENCE")
	if reference == "" {
		return errors.New("the costs need the reference data: set UMCMC_REFERENCE")
	}
	fmt.Fprintln(out, "data\tlog evidence\tlargest se\tevaluations over the fit's\tat most\ttime over the fit's")
	for _, c := range []struct {
		name, formula string
		family        glm.Family
	}{
		{"wells", "switch ~ dist + arsenic + assoc + educ", glm.Binomial},
		{"german", "good ~ .", glm.Binomial},
		{"radon", "log_radon ~ floor + log_uranium + (1 | county)", glm.Gaussian},
	} {
		if !strings.Contains(c.name, only) {
			continue
		}
		data, err := glm.ReadFile(filepath.Join(reference, "data", "glm", c.name+".csv"))
		if err != nil {
			return err
		}
		model, err := glm.New(data, c.formula, glm.Settings{Family: c.family})
		if err != nil {
			return err
		}
		var means, ses, evaluations, times []float64
		for seed := range uint64(repeats) {
			var results [2]*umcmc.Result
			var took [2]time.Duration
			for i := range results {
				start := time.Now()
				if results[i], err = umcmc.Estimate(context.Background(), model, umcmc.Options{Seed: seed, Workers: 1, Evidence: i == 1}); err != nil {
					return err
				}
				took[i] = time.Since(start)
			}
			means, ses = append(means, results[1].LogEvidence.Mean), append(ses, results[1].LogEvidence.SE)
			evaluations = append(evaluations, float64(results[1].Evaluations)/float64(results[0].Evaluations))
			times = append(times, took[1].Seconds()/took[0].Seconds())
		}
		fmt.Fprintf(out, "%s\t%.3f\t%.2g\t%.2f\t%.2f\t%.2f\n", c.name, stat.Mean(means, nil), slices.Max(ses), median(evaluations), slices.Max(evaluations), median(times))
	}
	return nil
}
