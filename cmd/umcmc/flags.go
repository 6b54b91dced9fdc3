package main

import (
	"math"
	"slices"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/estimand/burnin"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/slurm"
	"github.com/umcmc/umcmc/tune"
)

// maxWorkers is far above any machine, and keeps a mistyped number from exhausting memory.
const maxWorkers = 1 << 16

// runFlags are the flags that fit and stan share.
type runFlags struct {
	output
	seed                     uint64
	replicas, workers, slurm int
	evidence                 bool
	precision, burnIn        float64
	checked                  checked
	kernel, dir, shard       string
	derived                  []umcmc.Derived
	init                     []float64 // set while the target is loaded
}

func (r *runFlags) add(cmd *cobra.Command) {
	f := cmd.Flags()
	f.SortFlags = false
	f.Func("derive", "also estimate an expression of the results, as `NAME=EXPR`; may be repeated", func(text string) error {
		d, err := umcmc.ParseDerived(text)
		r.derived = append(r.derived, d)
		return err
	})
	f.Uint64Var(&r.seed, "seed", 0, "the seed `N` of every random draw (default 0)")
	f.Float64Var(&r.precision, "precision", tune.DefaultPrecision, "the standard error wanted, as a share `P` of each posterior sd")
	f.IntVar(&r.replicas, "replicas", 0, "run `N` replicas, in place of a precision")
	f.IntVar(&r.workers, "workers", 0, "run `N` replicas at once (default: one for each CPU)")
	f.StringVar(&r.kernel, "kernel", string(tune.Auto), "the `NAME` auto, rwm (random walk) or hmc (Hamiltonian)")
	f.BoolVar(&r.evidence, "evidence", false, "also estimate the log marginal likelihood")
	r.checked.add(cmd)
	f.Float64Var(&r.burnIn, "burn-in", 0, "run enough pairs to bound the burn-in at the total variation `TV`")
	r.output.add(cmd)
	f.StringVar(&r.dir, "dir", "", "keep the run in `DIR`; run again to resume or extend it")
	f.StringVar(&r.shard, "shard", "", "run only part `I/N` of the run in --dir, counting from 0")
	f.IntVar(&r.slurm, "slurm", 0, "run as a Slurm array of `N` tasks; flags after -- go to sbatch")
}

// check finds a wrong call before any data are read.
func (r *runFlags) check(cmd *cobra.Command) error {
	given := cmd.Flags().Changed
	switch {
	case given("replicas") && given("precision"):
		return invalid.Errorf("both --replicas and --precision are given; give one")
	case given("replicas") && r.replicas < 2:
		return invalid.Errorf("--replicas is %d; a standard error needs at least 2", r.replicas)
	case !(r.precision > 0) || math.IsInf(r.precision, 0):
		return invalid.Errorf("--precision is %v; it must be positive and finite", r.precision)
	case given("burn-in") && !(r.burnIn >= burnin.Finest && r.burnIn < 1):
		return invalid.Errorf("--burn-in is %v; it is a total variation, from %g to below 1", r.burnIn, burnin.Finest)
	case r.workers < 0 || r.workers > maxWorkers:
		return invalid.Errorf("--workers is %d; it must be from 1 to %d, or 0 for the default", r.workers, maxWorkers)
	case !slices.Contains([]tune.Method{tune.Auto, tune.RWM, tune.HMC}, tune.Method(r.kernel)):
		return invalid.Errorf("--kernel is %q; choose auto, rwm or hmc", r.kernel)
	case given("dir") && r.dir == "":
		return invalid.Errorf("--dir is empty")
	case given("shard") && given("slurm"):
		return invalid.Errorf("both --shard and --slurm are given; --slurm runs all shards")
	case given("shard") && r.dir == "":
		return invalid.Errorf("--shard needs --dir, the folder that the shards share")
	case given("shard") && given("report"):
		return invalid.Errorf("a shard has no result to report; give --report to umcmc summary")
	case given("shard") && given("check"):
		return invalid.Errorf("a shard has no result to check against; give --check to umcmc summary")
	case given("shard") && given("burn-in"):
		return invalid.Errorf("a shard has no result to add a burn-in to; give --burn-in to the command without --shard, once all are done")
	case given("slurm") && r.slurm < 1:
		return invalid.Errorf("--slurm is %d; it must be at least 1", r.slurm)
	case given("slurm") && r.dir == "":
		return invalid.Errorf("--slurm needs --dir, a folder that all nodes share")
	}
	return nil
}

// part returns the shard that this process is to run, or nil for the whole run.
func (r *runFlags) part(cmd *cobra.Command) (*umcmc.Shard, error) {
	if cmd.Flags().Changed("shard") {
		shard, err := umcmc.ParseShard(r.shard)
		return &shard, err
	}
	// A task has the arguments of the call that submitted it.
	if shard, ok := slurm.Task(); ok && r.slurm > 0 {
		r.workers = 0
		return &shard, nil
	}
	return nil, nil
}

func (r *runFlags) options(cmd *cobra.Command) umcmc.Options {
	o := umcmc.Options{
		Seed: r.seed, Replicas: r.replicas, Workers: r.workers, Dir: r.dir, Evidence: r.evidence, Derive: r.derived, KeepDraws: r.draws != "",
		Tuning: tune.Overrides{Kernel: tune.Method(r.kernel)},
	}
	if cmd.Flags().Changed("precision") {
		o.Precision = r.precision
	}
	if o.Workers == 0 {
		o.Workers = slurm.Workers()
	}
	return o
}
