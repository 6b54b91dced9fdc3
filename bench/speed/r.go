package main

import (
	"bufio"
	"bytes"
	"context"
	_ "embed"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

//go:embed peers.R
var peersScript string

// answerMark starts each answer from R, to tell it from what the peers print.
const answerMark = "@answer"

// rSession is one R process that stays up, so that its repeats can alternate with ours.
type rSession struct {
	cmd    *exec.Cmd
	in     io.WriteCloser
	out    *bufio.Scanner
	errors bytes.Buffer
	peer   string // the package and its version
}

// startR starts R with a package and peers.R loaded. If R or the package is not
// installed, it makes a note and returns nil.
func (b *bench) startR(pkg string) (*rSession, error) {
	if program, _ := exec.LookPath("Rscript"); program == "" {
		b.note("Skipped %s: Rscript is not installed.", pkg)
		return nil, nil
	}
	r, err := newRSession(b.ctx)
	if err != nil {
		return nil, err
	}
	version, err := r.ask("installed_version(%q)", pkg)
	if err != nil {
		return nil, err
	}
	if len(version) == 0 {
		b.note("Skipped %s: this R package is not installed.", pkg)
		r.close()
		return nil, nil
	}
	r.peer = pkg + " " + joinNumbers(version, ".")
	return r, nil
}

func newRSession(ctx context.Context) (*rSession, error) {
	serve := fmt.Sprintf(`input <- file("stdin", "r"); while (length(line <- readLines(input, 1))) `+
		`{ value <- eval(str2lang(line)); writeLines(c("", paste(c(%q, sprintf("%%.17g", value)), collapse = " "))); flush(stdout()) }`, answerMark)
	r := &rSession{cmd: exec.CommandContext(ctx, "Rscript", "-e", serve)}
	r.cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1")
	r.cmd.Stderr = &r.errors
	out, err := r.cmd.StdoutPipe()
	if err != nil {
		return nil, err
	}
	r.out = bufio.NewScanner(out)
	if r.in, err = r.cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if err := r.cmd.Start(); err != nil {
		return nil, err
	}
	_, err = r.ask("{ eval(parse(text = %q)); NULL }", peersScript)
	return r, err
}

// ask evaluates one line of R whose value is a vector of numbers. An error ends the session.
func (r *rSession) ask(format string, args ...any) ([]float64, error) {
	fmt.Fprintf(r.in, format+"\n", args...) // if R has gone, no answer follows
	for r.out.Scan() {
		answer, ok := strings.CutPrefix(r.out.Text(), answerMark)
		if !ok {
			continue
		}
		var values []float64
		for field := range strings.FieldsSeq(answer) {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				r.close()
				return nil, fmt.Errorf("reading R's answer: %w", err)
			}
			values = append(values, v)
		}
		return values, nil
	}
	r.close()
	return nil, fmt.Errorf("the R process stopped: %s", bytes.TrimSpace(r.errors.Bytes()))
}

// close ends the process, if there is one. It may be called again.
func (r *rSession) close() {
	if r != nil {
		_, _ = r.in.Close(), r.cmd.Wait() // ask has reported any failure
	}
}

// rMatrix writes a matrix with these columns in R's syntax.
func rMatrix(columns [][]float64) string {
	texts := make([]string, len(columns))
	for j, c := range columns {
		texts[j] = joinNumbers(c, ",")
	}
	return fmt.Sprintf("matrix(c(%s), ncol = %d)", strings.Join(texts, ","), len(columns))
}

func joinNumbers(values []float64, separator string) string {
	texts := make([]string, len(values))
	for i, v := range values {
		texts[i] = strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strings.Join(texts, separator)
}
