package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/estimand/burnin"
	"github.com/umcmc/umcmc/internal/text/shell"
	"github.com/umcmc/umcmc/slurm"
)

// estimate runs the target that load makes from the input files: here, as one shard,
// or on Slurm with the given flags for sbatch.
func (a *app) estimate(cmd *cobra.Command, flags *runFlags, inputs, sbatch []string, load func() (umcmc.Target, error)) error {
	if err := flags.check(cmd); err != nil {
		return err
	}
	shard, err := flags.part(cmd)
	if err == nil && shard == nil {
		err = flags.output.check(cmd, slices.Concat(inputs, flags.checked.files), flags.dir)
	}
	if err == nil && shard == nil {
		err = flags.checked.read(cmd.Context())
	}
	if err != nil {
		return err
	}

	ctx, o := cmd.Context(), flags.options(cmd)
	o.PilotProgress, o.Progress, o.Notice = a.console.pilot, a.console.progress, a.console.notice
	a.console.status("reading the data")
	target, err := interruptible(ctx, load)
	if err != nil {
		return a.interruption(err, o.Dir)
	}
	defer a.console.clear()
	if c, ok := target.(io.Closer); ok {
		defer func() { _ = c.Close() }() // it only frees memory
	}
	if err := flags.checked.match(target, o.Derive); err != nil {
		return err
	}
	o.Init = flags.init
	a.console.status("running the pilot")

	var res *umcmc.Result
	switch {
	case shard != nil:
		if err := umcmc.RunShard(ctx, target, *shard, o); err != nil {
			return a.interruption(err, o.Dir)
		}
		merge := []string{"umcmc", "summary", o.Dir}
		if o.KeepDraws {
			merge = append(merge, "--draws", flags.draws)
		}
		a.console.notice(fmt.Sprintf("shard %v is complete, with %d replicas; merge the shards with: %s",
			shard, a.console.total, shell.Join(merge...)))
		return nil
	case flags.slurm > 0:
		var self string
		if self, err = os.Executable(); err == nil {
			res, err = slurm.Estimate(ctx, target, o, slurm.Settings{Shards: flags.slurm, Flags: sbatch, Command: append([]string{self}, a.args...)})
		}
	default:
		res, err = umcmc.Estimate(ctx, target, o)
	}
	flags.command = shell.Join(append([]string{"umcmc"}, a.args...)...)
	if err != nil {
		return a.write(flags.output, res, a.interruption(err, o.Dir))
	}
	return a.write(flags.output, res, a.diagnose(cmd, flags, burnin.Study{Target: target, Result: res, Workers: o.Workers}))
}

// interruptible returns early if ctx ends, since f may wait on a pipe for ever.
func interruptible[T any](ctx context.Context, f func() (T, error)) (T, error) {
	var (
		value T
		err   error
	)
	done := make(chan struct{})
	go func() {
		defer close(done)
		value, err = f()
	}()
	select {
	case <-done:
		return value, err
	case <-ctx.Done():
		var zero T
		return zero, &reworded{"interrupted", ctx.Err()}
	}
}

// interruption puts a cancellation in the user's terms, and leaves other errors alone.
func (a *app) interruption(err error, dir string) error {
	if !errors.Is(err, context.Canceled) {
		return err
	}
	done, total := a.console.done, a.console.total
	text := "interrupted before the first replica"
	switch {
	case total > 0 && dir == "":
		text = fmt.Sprintf("interrupted after %d of %d replicas; with --dir a run can be resumed", done, total)
	case total > 0:
		text = fmt.Sprintf("interrupted with %d of %d replicas saved; run the same command again to resume", done, total)
	}
	// Keep whatever else slurm.Estimate has to say.
	return &reworded{strings.Replace(err.Error(), context.Canceled.Error(), text, 1), err}
}

type reworded struct {
	text  string
	cause error
}

func (e *reworded) Error() string { return e.text }
func (e *reworded) Unwrap() error { return e.cause }
