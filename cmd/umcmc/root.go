package main

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// The exit statuses besides 0.
const (
	exitFailed     = 1
	exitWrongCall  = 2
	exitIncomplete = 3
)

// app is one call of the command.
type app struct {
	args    []string
	stdin   io.Reader
	stdout  io.Writer
	console *console

	// started is set once cobra has accepted the call. Its own errors have no type.
	started bool
}

// run runs the command and returns its exit status.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	a := &app{args: args, stdin: stdin, stdout: stdout, console: newConsole(stderr)}
	root := a.root()
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetOut(stdout)
	root.SetErr(stderr)
	cmd, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	a.console.notice(err.Error())
	_, missing := errors.AsType[*umcmc.MissingError](err)
	switch {
	case !a.started:
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitWrongCall
	case errors.Is(err, umcmc.ErrInvalid):
		return exitWrongCall
	case missing || errors.Is(err, context.Canceled):
		return exitIncomplete
	}
	return exitFailed
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "umcmc",
		Short: "Unbiased Markov chain Monte Carlo",
		Long: `umcmc estimates posterior means with no burn-in bias and no tuning. It averages
many short, independent pairs of coupled chains, on one machine or on a cluster.

Results go to standard output; progress, warnings and errors to standard error.
Exit status: 0 complete, 1 failed, 2 wrong call, 3 interrupted or incomplete.`,
		Example: `  umcmc fit penguins.csv --formula 'sex ~ species + body_mass_g' --family binomial
  umcmc stan schools_model.so schools.json --report schools.html
  umcmc stan schools_model.so schools.json --check output_1.csv --check output_2.csv
  umcmc summary myrun --json`,
		Version:           version(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		CompletionOptions: cobra.CompletionOptions{HiddenDefaultCmd: true},
		RunE: func(*cobra.Command, []string) error {
			return errors.New("name a command: fit, stan or summary")
		},
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.AddCommand(a.fit(), a.stan(), a.summary())
	return root
}

// action marks the call as accepted before it runs f.
func (a *app) action(f func(cmd *cobra.Command, args []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		a.started = true
		return f(cmd, args)
	}
}

// operands wants the named arguments. With --slurm, more may follow "--", for sbatch.
func operands(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		n, dash := len(names), cmd.ArgsLenAtDash()
		switch {
		case len(args) < n:
			return invalid.Errorf("%s is missing", names[len(args)])
		case len(args) > n && dash < 0 && cmd.Flags().Changed("check"):
			return invalid.Errorf("the argument %q is one too many; each file of draws needs its own --check", args[n])
		case len(args) > n && (dash < 0 || dash > n):
			return invalid.Errorf("the argument %q is one too many", args[n])
		case len(args) > n && !cmd.Flags().Changed("slurm"):
			return invalid.Errorf("what follows -- is for sbatch, and needs --slurm")
		case len(args) > n && (args[n] == "" || args[n][0] != '-'):
			return invalid.Errorf("%q follows -- but is not a flag for sbatch", args[n])
		}
		return nil
	}
}
