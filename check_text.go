package umcmc

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/warning"
)

const (
	// rowsChecked and namesLeftOut are how many of each the text of a Check shows.
	rowsChecked  = 20
	namesLeftOut = 8
)

// String returns a table of the worst quantities, and the findings.
func (c *Check) String() string {
	shown := c.Quantities[:min(len(c.Quantities), rowsChecked)]
	width := 0
	for _, q := range shown {
		width = max(width, utf8.RuneCountInString(show.Name(q.Name)))
	}
	var b strings.Builder
	fmt.Fprintf(&b, "Check of %d draws in %s: theirs less ours, in posterior sds, worst first; * is beyond chance.\n", c.Draws, chains(c.Chains))
	const layout = "%-*s %7s %7s %7s %7s %6s %9s %9s\n"
	fmt.Fprintf(&b, layout, width, "", "mean ", "sd ", "5% ", "95% ", "R-hat", "bulk ESS", "tail ESS")
	for _, q := range shown {
		gap := func(d Difference) string {
			if q.Differs && d.Score > 1 {
				return show.Gap(d.Gap) + "*"
			}
			return show.Gap(d.Gap) + " "
		}
		fmt.Fprintf(&b, layout, width, show.Name(q.Name), gap(q.Mean), gap(q.SD), gap(q.Q05), gap(q.Q95),
			show.Figure(q.RHat, 3), show.Figure(q.BulkESS, 0), show.Figure(q.TailESS, 0))
	}
	if len(shown) < len(c.Quantities) {
		fmt.Fprintf(&b, "and %d more\n", len(c.Quantities)-len(shown))
	}
	return b.String() + "\n" + strings.Join(c.Findings(), "\n") + "\n"
}

func chains(n int) string {
	if n == 1 {
		return "1 chain"
	}
	return strconv.Itoa(n) + " chains"
}

// Findings returns the verdict and what qualifies it, as sentences.
func (c *Check) Findings() []string {
	findings := []string{c.verdict()}
	list := func(format string, names []string) {
		if len(names) > 0 {
			findings = append(findings, fmt.Sprintf(format, show.Name(show.List(names, namesLeftOut, ", "))))
		}
	}
	list("R-hat is above 1.01 for %s: the chains have not mixed, whatever the comparison shows.",
		c.names(func(q CheckedQuantity) bool { return q.RHat > mixing.Enough }))
	if c.Judged {
		list("We cannot judge %s: our own run has a warning there.", c.names(func(q CheckedQuantity) bool { return !q.Judged }))
	}
	list("Left out, with no match in the model: %s.", c.Unmatched)
	list("Left out, with no match in the draws: %s.", c.Absent)
	list("Left out, as constant or not finite: %s.", c.Skipped)
	if c.Sampler != nil {
		findings = append(findings, c.Sampler.finding())
	}
	return findings
}

func (c *Check) names(chosen func(CheckedQuantity) bool) (names []string) {
	for _, q := range c.Quantities {
		if chosen(q) {
			names = append(names, q.Name)
		}
	}
	return names
}

func (c *Check) verdict() string {
	switch {
	case !c.Judged:
		return "We cannot judge the draws: our own run has warnings or is partial, so a difference may be our fault."
	case c.Differs:
		return warning.DrawsDiffer(c.differences()).Message
	}
	var bias float64
	for _, q := range c.Quantities {
		if q.Judged {
			bias = max(bias, q.MaxBias)
		}
	}
	return fmt.Sprintf("No difference is beyond chance. A bias of over %s posterior sds in any mean is ruled out.",
		show.Figure(math.Ceil(100*bias)/100, 2))
}

// differences describes the largest of each quantity that differs.
func (c *Check) differences() (all []warning.Difference) {
	figures := []string{"mean", "sd", "5% quantile", "95% quantile"}
	for _, q := range c.Quantities {
		if !q.Differs {
			continue
		}
		parts := []Difference{q.Mean, q.SD, q.Q05, q.Q95}
		i := slices.IndexFunc(parts, func(d Difference) bool { return d.Score == q.score() })
		if i >= 0 {
			all = append(all, warning.Difference{Name: q.Name, Figure: figures[i], Theirs: parts[i].Theirs, Ours: parts[i].Ours, Gap: parts[i].Gap})
		}
	}
	return all
}

func (s *SamplerCheck) finding() string {
	if s.BurnIn == nil {
		return "There is no bound on the burn-in of Stan's sampler: " + s.Reason + "."
	}
	return fmt.Sprintf("With 95%% confidence, Stan's sampler is %v (%d pairs). That is NUTS with the final step size and metric of a random one "+
		"of these chains, from our starts. It does not cover Stan's own starts or its adaptation.", s.BurnIn, s.Pairs)
}
