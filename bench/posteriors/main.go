// Command posteriors checks umcmc.Estimate, with default options, against known answers.
//
//	posteriors [-seeds N] [-only TEXT] [-nuts] [PART]...
//
// The parts are:
//
//	reference  the posteriordb models, with their cost beside that of NUTS
//	budget     the evaluations that easy targets take, and those that are dear for other samplers
//	drift      the evaluations of both, against those in recorded.json, which -record rewrites
//	coverage   how often 95% intervals cover the truth, and the errors of the sd and the quantiles
//	unseen     how often a second mode is found, by its width and the dimension
//	cost       what unbiasedness costs
//	check      how often sound draws are said to differ, and shifted ones are
//	funnel     the check of plain NUTS chains and the bound on their burn-in, with and without a funnel
//	nuts       the cost of our NUTS beside that recorded of Stan's
//	rstanarm   the check of files that rstanarm writes, which needs R with that package
//
// With no part it runs all but drift and rstanarm. Data are read from the folder that UMCMC_REFERENCE names.
// It exits with 1 if a limit is passed.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
)

// bench prints tables and remembers whether every limit was kept.
type bench struct {
	ctx      context.Context
	seeds    int
	only     string
	out      *tabwriter.Writer
	missed   bool
	withNUTS bool
	record   bool
}

// row prints one row, ending with a verdict.
func (b *bench) row(ok bool, format string, args ...any) {
	verdict := "ok"
	if !ok {
		verdict, b.missed = "MISSED", true
	}
	fmt.Fprintf(b.out, format+"\t"+verdict+"\n", args...)
}

// skips reports whether a row is left out by -only.
func (b *bench) skips(name string) bool { return !strings.Contains(name, b.only) }

// each passes the result of every seed to see. There are usually so many.
func (b *bench) each(name string, usually int, precision float64, target func(seed uint64) umcmc.Target, see func(seed uint64, res *umcmc.Result)) error {
	for seed := uint64(1); seed <= uint64(cmp.Or(b.seeds, usually)); seed++ {
		res, err := umcmc.Estimate(b.ctx, target(seed), umcmc.Options{Seed: seed, Precision: precision})
		if err != nil {
			return fmt.Errorf("%s, seed %d: %w", name, seed, err)
		}
		see(seed, res)
	}
	return nil
}

// same is a target that does not depend on the seed.
func same(target umcmc.Target) func(uint64) umcmc.Target {
	return func(uint64) umcmc.Target { return target }
}

func median(values []float64) float64 { return slices.Sorted(slices.Values(values))[len(values)/2] }

func referencePath(name string) (string, error) {
	dir := os.Getenv(testkit.ReferenceEnv)
	if dir == "" {
		return "", fmt.Errorf("set %s to the folder of reference data", testkit.ReferenceEnv)
	}
	return filepath.Join(dir, name), nil
}

func main() {
	b := &bench{ctx: context.Background(), out: tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	flag.IntVar(&b.seeds, "seeds", 0, "runs of each target (default 5 for reference, budget and drift, 400 for coverage, 20 for cost and nuts, 20 to 1,000 for check, 1 for rstanarm, and otherwise 40)")
	flag.StringVar(&b.only, "only", "", "run only the targets whose name contains this")
	flag.BoolVar(&b.withNUTS, "nuts", false, "in budget, also run NUTS on each target, as reference always does")
	flag.BoolVar(&b.record, "record", false, "have drift write its figures to "+recordedFile)
	flag.Parse()
	if err := b.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "posteriors:", err)
		os.Exit(1)
	}
}

func (b *bench) run(names []string) error {
	parts := map[string]func() error{
		"reference": b.reference, "budget": b.budget, "drift": b.drift, "coverage": b.coverage, "unseen": b.unseen, "cost": b.cost,
		"check": b.check, "funnel": b.funnel, "rstanarm": b.rstanarm, "nuts": b.nuts,
	}
	if len(names) == 0 {
		names = []string{"reference", "budget", "coverage", "unseen", "cost", "check", "funnel", "nuts"}
	}
	for _, name := range names {
		part, ok := parts[name]
		if !ok {
			return fmt.Errorf("there is no part %q", name)
		}
		if err := errors.Join(part(), b.out.Flush()); err != nil {
			return err
		}
		fmt.Println()
	}
	if b.missed {
		return errors.New("a limit was passed")
	}
	return nil
}
