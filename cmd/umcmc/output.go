package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/run/draws"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/report"
)

// What is printed for a run that stopped with too few replicas for any estimate.
const (
	emptyJSON = `{"format":1,"replicas":0,"partial":true,"estimates":[],"warnings":[]}` + "\n"
	emptyText = "PARTIAL: there is no estimate yet, since that needs at least the first two replicas.\n"
)

// output says where a result goes.
type output struct {
	json          bool
	report, draws string
	command       string // that repeats the run, if known
}

func (o *output) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.json, "json", false, "print the result as JSON")
	cmd.Flags().StringVar(&o.report, "report", "", "also write an HTML report to `FILE`")
	cmd.Flags().StringVar(&o.draws, "draws", "", "also write about 4,000 ordinary MCMC draws to `FILE`, as CSV")
}

// check finds out before a run that its files could not be written. They may go into the
// run's folder dir, which is then made.
func (o *output) check(cmd *cobra.Command, inputs []string, dir string) error {
	if o.report != "" && o.draws != "" && sameFile(o.report, o.draws) {
		return invalid.Errorf("--report and --draws name the same file")
	}
	for _, file := range [][2]string{{"report", o.report}, {"draws", o.draws}} {
		flag, path := file[0], file[1]
		if !cmd.Flags().Changed(flag) {
			continue
		}
		if dir != "" && path != "" && filepath.Dir(path) == filepath.Clean(dir) {
			if err := os.MkdirAll(dir, 0o777); err != nil {
				return err
			}
		}
		if err := checkFile(flag, path, inputs); err != nil {
			return err
		}
	}
	return nil
}

// write prints what there is of a result, and then its files, so that none is lost
// to a fault in another. It returns runErr with any error of its own.
func (a *app) write(o output, res *umcmc.Result, runErr error) error {
	a.console.clear()
	if res == nil {
		if _, missing := errors.AsType[*umcmc.MissingError](runErr); missing || errors.Is(runErr, context.Canceled) {
			return errors.Join(runErr, a.printEmpty(o))
		}
		return runErr
	}
	err := a.print(o, res)
	for _, w := range res.Warnings {
		a.console.notice(fmt.Sprintf("warning (%s): %s", w.Code, w.Message))
	}
	return errors.Join(runErr, err, o.writeReport(res), a.writeDraws(o, res))
}

func (a *app) print(o output, res *umcmc.Result) error {
	if o.json {
		return json.NewEncoder(a.stdout).Encode(res)
	}
	// The warnings go to standard error.
	_, err := io.WriteString(a.stdout, strings.TrimSuffix(res.String(), warning.Lines(res.Warnings)))
	return err
}

func (a *app) printEmpty(o output) error {
	text := emptyText
	if o.json {
		text = emptyJSON
	}
	_, err := io.WriteString(a.stdout, text)
	return err
}

func (o *output) writeReport(res *umcmc.Result) error {
	if o.report == "" {
		return nil
	}
	err := writeFile(o.report, func(w io.Writer) error { return report.Write(w, res, report.Settings{Command: o.command}) })
	if err != nil {
		return fmt.Errorf("the report was not written: %w", err)
	}
	return nil
}

func (a *app) writeDraws(o output, res *umcmc.Result) error {
	const remedy = "repeat the run's command with --draws, which runs the replicas that lack them again"
	switch {
	case o.draws == "":
		return nil
	case res.Draws == nil:
		return errors.New("the draws were not written, since the folder holds none; " + remedy)
	}
	if err := writeFile(o.draws, res.Draws.WriteCSV); err != nil {
		return fmt.Errorf("the draws were not written: %w", err)
	}
	text := fmt.Sprintf("%s has %v", o.draws, res.Draws)
	if rows, _ := res.Draws.Values.Dims(); rows < draws.Wanted && !res.Partial {
		text += fmt.Sprintf("; for %d, %s", draws.Wanted, remedy)
	} else if res.Draws.Chains > draws.MostChains {
		text += "; for longer chains, " + remedy
	}
	a.console.notice(text)
	return nil
}
