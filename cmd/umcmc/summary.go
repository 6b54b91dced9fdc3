package main

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
)

func (a *app) summary() *cobra.Command {
	var (
		out    output
		theirs checked
	)
	cmd := &cobra.Command{
		Use:   "summary DIR [flags]",
		Short: "Merge the replicas saved in a run folder",
		Long: `Merge the replicas saved by --dir, --shard or --slurm. The data are not needed.

The output is that of one uninterrupted run. While replicas are missing it says
which, marks the result partial and exits with status 3.`,
		Example: "  umcmc summary myrun --json",
		Args:    operands("DIR"),
		RunE: a.action(func(cmd *cobra.Command, args []string) error {
			if err := out.check(cmd, theirs.files, ""); err != nil {
				return err
			}
			ctx := cmd.Context()
			if err := theirs.read(ctx); err != nil {
				return err
			}
			res, err := interruptible(ctx, func() (*umcmc.Result, error) { return umcmc.Summary(ctx, args[0]) })
			return a.write(out, res, errors.Join(err, theirs.judge(ctx, res)))
		}),
	}
	theirs.add(cmd)
	out.add(cmd)
	return cmd
}
