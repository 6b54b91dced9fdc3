package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/tune"
)

// Settings describe the job array.
type Settings struct {
	// Shards is the number of tasks, at least 1. More than Slurm allows in one array
	// are submitted as several arrays.
	Shards int

	// Flags are passed to sbatch, such as "--time=30" or "--cpus-per-task=8". Those that
	// would break the run, such as "--quiet" or "--array", are refused.
	Flags []string

	// Command is the program that each task runs, with its arguments, in the current
	// directory. The default is this program with its own.
	Command []string
}

// Estimate is umcmc.Estimate on a cluster, and gives the same result. It makes the
// plan in o.Dir, submits the shards that are neither finished nor in the queue, and
// waits for them. o.Workers applies to the pilot alone.
//
// If tasks end with replicas unsaved, it returns what umcmc.Summary does: an error that
// matches *umcmc.MissingError, and perhaps a partial result. Call it again to submit the
// rest. If ctx is cancelled it cancels the tasks, and the error also matches ctx's.
func Estimate(ctx context.Context, target umcmc.Target, o umcmc.Options, settings Settings) (*umcmc.Result, error) {
	clusters, err := readFlags(settings.Flags)
	if err = cmp.Or(err, settings.resolve(o)); err != nil {
		return nil, err
	}
	plan, err := umcmc.Plan(ctx, target, o)
	if err != nil {
		return nil, err
	}
	replicas, err := size(plan, o)
	if err != nil {
		return nil, err
	}
	c, err := newCampaign(o, settings, clusters, replicas)
	if err != nil {
		return nil, err
	}

	if err = c.submit(ctx); err == nil {
		err = c.wait(ctx)
	}
	if ctx.Err() != nil {
		err = errors.Join(ctx.Err(), c.cancel(context.WithoutCancel(ctx)), c.refresh())
	} else if err != nil {
		return nil, err
	}
	if c.missing == nil {
		o.Progress = nil // nothing is left to run
		return umcmc.Estimate(context.WithoutCancel(ctx), target, o)
	}
	result, missing := umcmc.Summary(context.WithoutCancel(ctx), o.Dir)
	if missing != nil && err == nil {
		return result, fmt.Errorf("the tasks have ended, but %w\n  %s", missing, c.explain())
	}
	return result, errors.Join(err, missing)
}

func (s *Settings) resolve(o umcmc.Options) error {
	switch {
	case os.Getenv(shardEnv) != "":
		// Otherwise a program that forgets to ask Task would submit arrays without end.
		return invalid.Errorf("this process is a task of an array (%s is set), so it must run the shard from slurm.Task and not submit another", shardEnv)
	case s.Shards < 1:
		return invalid.Errorf("the number of shards is %d; it must be at least 1", s.Shards)
	case o.Dir == "":
		return invalid.Errorf("a run on Slurm needs a folder that all nodes share; set Dir")
	case slices.ContainsFunc(s.Command, func(word string) bool { return strings.Contains(word, "\x00") }):
		return invalid.Errorf("the command has a NUL character, which no program can be given")
	}
	if len(s.Command) == 0 {
		self, err := os.Executable()
		if err != nil {
			return err
		}
		s.Command = append([]string{self}, os.Args[1:]...)
	}
	// Found out now, and not after the pilot.
	if _, err := exec.LookPath("sbatch"); err != nil {
		return fmt.Errorf("this machine cannot submit to Slurm: %w", err)
	}
	return nil
}

// size returns how many replicas the options ask for.
func size(plan *tune.Plan, o umcmc.Options) (int, error) {
	switch {
	case o.Replicas != 0:
		return o.Replicas, nil
	case o.Plan != nil:
		return plan.Replicas(o.Precision)
	}
	return plan.Replicas(cmp.Or(o.Precision, tune.DefaultPrecision))
}
