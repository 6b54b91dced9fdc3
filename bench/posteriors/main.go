// Command posteriors checks umcmc.Estimate, with default options, against known answers.
//
//	posteriors [-seeds N] [reference|coverage|hard|cost]...
//
// reference runs the eight posteriordb models in the folder that UMCMC_REFERENCE
// names. coverage counts how often 95% intervals cover the truth, hard how often a
// run on a difficult target covers it or warns, and cost what unbiasedness costs.
// With no argument it runs them all. It exits with 1 if a target is missed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"text/tabwriter"
)

// bench prints tables and remembers whether every target was met.
type bench struct {
	ctx    context.Context
	seeds  int
	out    *tabwriter.Writer
	missed bool
}

// row prints one row, ending with a verdict.
func (b *bench) row(ok bool, format string, args ...any) {
	verdict := "ok"
	if !ok {
		verdict, b.missed = "MISSED", true
	}
	fmt.Fprintf(b.out, format+"\t"+verdict+"\n", args...)
}

func main() {
	seeds := flag.Int("seeds", 0, "runs of each target (default 1 for reference, 400 for coverage, 40 for hard, 20 for cost)")
	flag.Parse()
	if err := run(*seeds, flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "posteriors:", err)
		os.Exit(1)
	}
}

func run(seeds int, names []string) error {
	b := &bench{ctx: context.Background(), seeds: seeds, out: tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)}
	parts := map[string]func() error{"reference": b.reference, "coverage": b.coverage, "hard": b.hard, "cost": b.cost}
	if len(names) == 0 {
		names = []string{"reference", "coverage", "hard", "cost"}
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
		return errors.New("a target was missed")
	}
	return nil
}
