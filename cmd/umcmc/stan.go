package main

import (
	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/stan"
)

func (a *app) stan() *cobra.Command {
	var (
		flags  runFlags
		smooth bool
	)
	cmd := &cobra.Command{
		Use:   "stan MODEL.so DATA.json [flags] [-- SBATCH FLAGS]",
		Short: "Run a Stan model compiled by BridgeStan",
		Long: `Run a Stan model compiled by BridgeStan 2.x, on data in CmdStan's JSON format.

Parameters and transformed parameters are reported. Build the model with
STAN_THREADS=true to use more than one core. Loading a library runs its code.`,
		Example: "  umcmc stan schools_model.so schools.json --seed 1 --report schools.html",
		Args:    operands("MODEL.so", "DATA.json"),
		RunE: a.action(func(cmd *cobra.Command, args []string) error {
			return a.estimate(cmd, &flags, args[:2], args[2:], func() (umcmc.Target, error) {
				return stan.Load(args[0], args[1], stan.Settings{Seed: flags.seed, Smooth: smooth, Output: a.console})
			})
		}),
	}
	cmd.Flags().BoolVar(&smooth, "smooth", false, "declare the density free of jumps and walls, to allow control variates")
	flags.add(cmd)
	return cmd
}
