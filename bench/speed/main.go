// Command speed measures umcmc and its peers in one run, and prints the ratios.
//
//	speed [-seeds N] [-data NAME] [PART]...
//
//	gradient  the logistic gradient on each vector path, against a plain loop
//	paths     the CPU time of umcmc fit on each vector path, against the fastest
//	steps     coupled steps, against the R packages rwmcouplings and unbiasedmcmc
//	cores     replicas on two workers, against one
//	scale     ten times the replicas, m, rows and dimension; memory and allocations
//	fit       the CPU time of umcmc fit
//	rstanarm  fit, against rstanarm; this takes minutes
//	lme4      mixed models, against lme4's point estimate; this takes minutes
//	groups    ten times the rows and groups of a mixed model
//	match     every regression with a reference posterior, against that
//
// With no argument it measures everything. A peer that is not installed is skipped.
// Run it inside the repository on an idle machine, with UMCMC_REFERENCE naming the
// folder that holds data/glm. It exits with 1 if a target is missed.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
)

// bench is one run of the command.
type bench struct {
	*sheet
	ctx   context.Context
	seeds int
	only  string // the one data set to fit, or ""

	scratch string // a folder that lasts for the run
}

func main() {
	b := &bench{sheet: newSheet(os.Stdout), ctx: context.Background()}
	flag.IntVar(&b.seeds, "seeds", 5, "runs of each data set that is fitted")
	flag.StringVar(&b.only, "data", "", "the one data set for paths, fit, rstanarm, lme4 and match, such as wells")
	flag.Parse()
	if err := b.run(flag.Args()); err != nil {
		fmt.Fprintln(os.Stderr, "speed:", err)
		os.Exit(1)
	}
}

func (b *bench) run(names []string) error {
	parts := map[string]func() error{
		"gradient": b.gradient, "paths": b.paths, "steps": b.steps, "cores": b.cores, "scale": b.scale,
		"fit": b.fit, "rstanarm": b.rstanarm, "lme4": b.lme4, "groups": b.groups, "match": b.match,
	}
	if len(names) == 0 {
		names = []string{"gradient", "paths", "steps", "cores", "scale", "rstanarm", "lme4", "groups", "match"}
	}
	for _, name := range names {
		if parts[name] == nil {
			return fmt.Errorf("there is no part %q; choose from gradient, paths, steps, cores, scale, fit, rstanarm, lme4, groups and match, after any flags", name)
		}
	}
	if b.seeds < 1 {
		return fmt.Errorf("-seeds is %d; it must be at least 1", b.seeds)
	}
	if slices.Contains(names, "fit") || slices.Contains(names, "rstanarm") {
		if _, err := chooseData(b.only); err != nil {
			return err
		}
	}
	if err := vec.Check(); err != nil {
		return err
	}
	var err error
	if b.scratch, err = os.MkdirTemp("", "umcmc-speed"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(b.scratch) }()

	b.say("%s, %d cores, vector path %s, %s %s/%s",
		cpuModel(), runtime.GOMAXPROCS(0), vec.Path(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	b.say("Repeats alternate between the things compared. Times are their medians, unless marked.")
	for _, name := range names {
		if err := errors.Join(parts[name](), b.flush()); err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	if b.missed > 0 {
		return fmt.Errorf("targets missed: %d", b.missed)
	}
	return nil
}

func cpuModel() string {
	info, _ := os.ReadFile("/proc/cpuinfo") // only Linux has it
	if m := regexp.MustCompile(`(?m)^model name\s*: (.+)$`).FindSubmatch(info); m != nil {
		return string(m[1])
	}
	return "unknown CPU"
}
