// Paper reruns the experiments of O'Leary, "Couplings of the random-walk Metropolis
// algorithm" (arXiv:2102.01790), with standard errors, and draws their figures.
//
//	go run ./bench/paper [-json] [-out DIR] [-seed N] [-runs N] all | EXPERIMENT...
//
// Without arguments it lists the experiments. docs/couplings.md has the results.
package main

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"

	"github.com/umcmc/umcmc/report"
)

// experiment is one table or figure of the paper.
type experiment struct {
	name, about string
	runs        int // for each cell or point
	run         func(lab) (result, error)
}

// result is what an experiment found. It also marshals to a JSON list.
type result interface {
	print(w io.Writer) error
	plots() map[string]*report.Plot // by suffix of the file name
}

var experiments = []experiment{
	{"table1", "meeting time at d = 10 for each proposal and acceptance coupling", 5000, table1},
	{"meeting-probability", "the chance of equal proposals, and its bounds", 100_000, meetingProbability},
	{"proposals", "meeting time against dimension for the maximal couplings", 1000, proposalTimes},
	{"hybrids", "the same for hybrids of simple and maximal reflection", 1000, hybridTimes},
	{"proposal-traces", "distance against iteration at d = 100, by proposal coupling", 1000, proposalTraces},
	{"proposal-drift", "one-step drift at d = 100, by proposal coupling", 10_000, proposalDrift},
	{"acceptances", "meeting time against dimension for the acceptance couplings", 1000, acceptanceTimes},
	{"acceptances-independent", "the same with independent residuals", 1000, independentTimes},
	{"transport-choice", "how often the transport acceptance picks V = 1 − U", 1000, transportChoice},
	{"acceptance-traces", "distance against iteration at d = 100, by acceptance coupling", 1000, acceptanceTraces},
	{"acceptance-drift", "one-step drift at d = 100, by acceptance coupling", 10_000, acceptanceDrift},
}

var errUsage = errors.New("wrong call")

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	stop()
	switch {
	case errors.Is(err, errUsage):
		os.Exit(2)
	case err != nil && !errors.Is(err, flag.ErrHelp):
		fmt.Fprintln(os.Stderr, "paper:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	flags := flag.NewFlagSet("paper", flag.ContinueOnError)
	flags.SetOutput(stderr)
	asJSON := flags.Bool("json", false, "print one JSON list for each experiment")
	out := flags.String("out", "", "write the figures, as SVG and PNG, into this `folder`")
	seed := flags.Uint64("seed", 1, "the random seed")
	runs := flags.Int("runs", 0, "runs for each cell or point, in place of the experiment's own number")
	flags.Usage = func() {
		fmt.Fprintln(stderr, "usage: paper [flags] all | EXPERIMENT...")
		flags.PrintDefaults()
		fmt.Fprintln(stderr, "experiments:")
		for _, e := range experiments {
			fmt.Fprintf(stderr, "  %-24s %s\n", e.name, e.about)
		}
	}
	if err := flags.Parse(args); errors.Is(err, flag.ErrHelp) {
		return err
	} else if err != nil {
		return errUsage
	}
	chosen, err := choose(flags.Args())
	if *runs < 0 || *runs == 1 {
		err = fmt.Errorf("-runs is %d; it must be at least 2", *runs)
	}
	if err != nil {
		fmt.Fprintln(stderr, "paper:", err)
		flags.Usage()
		return errUsage
	}
	if *out != "" {
		if err := os.MkdirAll(*out, 0o755); err != nil {
			return err
		}
	}

	for _, e := range chosen {
		l := lab{ctx: ctx, seed: *seed, name: e.name, runs: cmp.Or(*runs, e.runs)}
		res, err := e.run(l)
		if err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
		if *asJSON {
			err = printJSON(stdout, res)
		} else {
			fmt.Fprintf(stdout, "%s: %s\nmean (standard error) of %d runs\n\n", e.name, e.about, l.runs)
			err = res.print(stdout)
		}
		if err == nil && *out != "" {
			err = save(filepath.Join(*out, e.name), res)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func choose(names []string) (chosen []experiment, err error) {
	if len(names) == 0 {
		return nil, errors.New("name an experiment, or all")
	}
	for _, name := range names {
		i := slices.IndexFunc(experiments, func(e experiment) bool { return e.name == name })
		switch {
		case name == "all":
			chosen = append(chosen, experiments...)
		case i < 0:
			return nil, fmt.Errorf("there is no experiment %q (flags go first)", name)
		default:
			chosen = append(chosen, experiments[i])
		}
	}
	return chosen, nil
}

func save(stem string, res result) error {
	for suffix, p := range res.plots() {
		for ext, write := range map[string]func(io.Writer) error{".svg": p.WriteSVG, ".png": p.WritePNG} {
			var file bytes.Buffer
			if err := write(&file); err != nil {
				return err
			}
			if err := os.WriteFile(stem+suffix+ext, file.Bytes(), 0o644); err != nil {
				return err
			}
		}
	}
	return nil
}
