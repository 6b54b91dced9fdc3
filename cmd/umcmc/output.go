package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/claims"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/report"
)

// What is printed for a run that stopped with too few replicas for any estimate.
const (
	emptyJSON = `{"format":1,"replicas":0,"partial":true,"estimates":[],"warnings":[]}` + "\n"
	emptyText = "PARTIAL: there is no estimate yet, since that needs at least the first two replicas.\n"
)

// output says where a result goes.
type output struct {
	json    bool
	report  string
	command string // that repeats the run, if known
}

func (o *output) add(cmd *cobra.Command) {
	cmd.Flags().BoolVar(&o.json, "json", false, "print the result as JSON")
	cmd.Flags().StringVar(&o.report, "report", "", "also write an HTML report to `FILE`")
}

// check finds out before a run that its report could not be written. It changes nothing.
func (o *output) check(cmd *cobra.Command, inputs []string) error {
	if !cmd.Flags().Changed("report") {
		return nil
	}
	info, err := os.Stat(o.report)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		if err = touch(o.report, os.O_CREATE|os.O_EXCL); err == nil {
			err = os.Remove(o.report)
		} else if errors.Is(err, fs.ErrExist) {
			err = nil // a link to a file that is yet to be made
		}
	case err == nil && (info.Mode().IsRegular() || info.IsDir()): // opening a pipe would block
		for _, input := range inputs {
			if other, err := os.Stat(input); err == nil && os.SameFile(info, other) {
				return invalid.Errorf("--report would overwrite the input %s", input)
			}
		}
		err = touch(o.report, 0)
	}
	if err != nil {
		return invalid.Errorf("--report cannot be written: %w", err)
	}
	return nil
}

func touch(path string, flag int) error {
	f, err := os.OpenFile(path, os.O_WRONLY|flag, 0o666)
	if err != nil {
		return err
	}
	return f.Close()
}

// write prints what there is of a result, and then its report, so that neither is lost
// to a fault in the other. It returns runErr with any error of its own.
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
	return errors.Join(runErr, err, o.writeReport(res))
}

func (a *app) print(o output, res *umcmc.Result) error {
	if o.json {
		return json.NewEncoder(a.stdout).Encode(res)
	}
	// The warnings go to standard error.
	_, err := io.WriteString(a.stdout, strings.TrimSuffix(res.String(), claims.Lines(res.Warnings)))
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
	var page bytes.Buffer
	err := report.Write(&page, res, report.Settings{Command: o.command})
	if err == nil {
		err = os.WriteFile(o.report, page.Bytes(), 0o666)
	}
	if err != nil {
		return fmt.Errorf("the report was not written: %w", err)
	}
	return nil
}
