//go:build !nostan

package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/stan"
)

// listItem is an item of a list whose commas may also part indices, as in "a,Sigma[1,2]".
var listItem = lazy.Regexp(`(?:\[[^\]]*\]|[^,])+`)

func (a *app) stan() *cobra.Command {
	var (
		flags    runFlags
		settings stan.Settings
		initFile string
	)
	cmd := &cobra.Command{
		Use:   "stan MODEL.so DATA.json [flags] [-- SBATCH FLAGS]",
		Short: "Run a Stan model compiled by BridgeStan",
		Long: `Run a Stan model compiled by BridgeStan 2.x, on data in CmdStan's JSON format.

Parameters, transformed parameters and generated quantities are reported. A generated
quantity gets the precision asked only if --quantities names it. Build the model with
STAN_THREADS=true to use more than one core. Loading a library runs its code.`,
		Example: `  umcmc stan schools_model.so schools.json --seed 1 --report schools.html
  umcmc stan schools_model.so schools.json --quantities=-log_lik --init start.json`,
		Args: operands("MODEL.so", "DATA.json"),
		RunE: a.action(func(cmd *cobra.Command, args []string) error {
			inputs := args[:2]
			if cmd.Flags().Changed("init") {
				inputs = append(slices.Clip(inputs), initFile)
			}
			return a.estimate(cmd, &flags, inputs, args[2:], func() (umcmc.Target, error) {
				settings.Seed, settings.Output = flags.seed, a.console
				settings.Generated = settings.Quantities != nil || !madeWithoutGenerated(flags.dir)
				m, err := stan.Load(args[0], args[1], settings)
				if err == nil && cmd.Flags().Changed("init") {
					if flags.init, err = readInit(m, initFile); err != nil {
						_ = m.Close() // it only frees memory
					}
				}
				return m, err
			})
		}),
	}
	f := cmd.Flags()
	f.BoolVar(&settings.Smooth, "smooth", false, "declare the density free of jumps and walls, to allow control variates")
	f.Func("quantities", "report only the variables in `LIST`, such as mu,Sigma[1,],lp__; +NAME adds one, -NAME leaves one out", func(list string) error {
		items := listItem().FindAllString(list, -1)
		if items == nil {
			return invalid.Errorf("the list is empty")
		}
		settings.Quantities = append(settings.Quantities, items...)
		return nil
	})
	f.StringVar(&initFile, "init", "", "start the pilot at the values in `FILE`, in CmdStan's JSON format")
	flags.add(cmd)
	return cmd
}

// madeWithoutGenerated reports whether dir holds a run with no generated quantities, as
// all runs of the first release are. The command that made it must still resume it.
func madeWithoutGenerated(dir string) bool {
	if dir == "" {
		return false
	}
	f, err := folder.Open(dir) // the run itself reports an error
	return err == nil && !f.Plan.Design.SkipNonFinite
}

func readInit(m *stan.Model, path string) ([]float64, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, invalid.Errorf("--init: %w", err)
	}
	values, err := m.ParseInit(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return values, nil
}
