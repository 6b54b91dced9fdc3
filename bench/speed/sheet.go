package main

import (
	"fmt"
	"io"
	"strings"
	"text/tabwriter"
)

// sheet prints tables, each followed by its notes, and counts the targets missed.
type sheet struct {
	out    io.Writer
	table  *tabwriter.Writer
	notes  []string
	missed int
}

func newSheet(out io.Writer) *sheet {
	return &sheet{out: out, table: tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)}
}

// say prints a line at once.
func (s *sheet) say(format string, args ...any) { fmt.Fprintf(s.out, format+"\n", args...) }

// note prints a line under the current table.
func (s *sheet) note(format string, args ...any) {
	s.notes = append(s.notes, fmt.Sprintf(format, args...))
}

// begin starts a table with these headings.
func (s *sheet) begin(headings ...string) {
	_ = s.flush() // an error of the output recurs at the part's last flush
	s.row("\n"+headings[0], headings[1:]...)
}

func (s *sheet) row(work string, cells ...string) {
	fmt.Fprintln(s.table, work+"\t"+strings.Join(cells, "\t"))
}

func (s *sheet) flush() error {
	err := s.table.Flush()
	for _, note := range s.notes {
		s.say("  %s", note)
	}
	s.notes = nil
	return err
}

// atLeast returns the cells for a ratio, its target and the verdict.
func (s *sheet) atLeast(ratio, target float64) string {
	return fmt.Sprintf("%.2f×\t≥ %g×\t%s", ratio, target, s.verdict(ratio >= target))
}

// atMost is atLeast for a ratio that must stay low.
func (s *sheet) atMost(ratio, target float64) string {
	return fmt.Sprintf("%.2f×\t≤ %g×\t%s", ratio, target, s.verdict(ratio <= target))
}

func (s *sheet) verdict(met bool) string {
	if met {
		return "met"
	}
	s.missed++
	return "MISSED"
}

// untargeted is atLeast for a ratio that has no target.
func untargeted(ratio float64) string { return fmt.Sprintf("%.2f×\tnone\t-", ratio) }

// skipped stands for a peer's time, the ratio, the target and the verdict.
func skipped(target float64) string { return fmt.Sprintf("-\t-\t≥ %g×\tskipped", target) }

// duration shows seconds to three digits.
func duration(seconds float64) string {
	for _, unit := range []string{"s", "ms", "µs"} {
		if seconds >= 0.9995 {
			return fmt.Sprintf("%.3g %s", seconds, unit)
		}
		seconds *= 1000
	}
	return fmt.Sprintf("%.3g ns", seconds)
}
