package estimator

import (
	"strings"
	"unicode/utf8"

	"github.com/umcmc/umcmc/internal/text/show"
)

// String returns the estimates as a table, with no more digits than their
// standard errors support.
func (r *Result) String() string {
	rows := [][]string{{"", "mean", "se", "sd", "5%", "50%", "95%"}}
	for _, e := range r.Estimates {
		if e.NonFinite == 1 {
			rows = append(rows, []string{show.Name(e.Name), "NaN", "NaN", "NaN", "NaN", "NaN", "NaN"})
			continue
		}
		rows = append(rows, append([]string{show.Name(e.Name)}, show.Row(e.Mean, e.SE, e.SD, e.SDSE, [3]float64{e.Q05, e.Q50, e.Q95}, [3]float64{e.Q05SE, e.Q50SE, e.Q95SE})...))
	}
	widths := make([]int, len(rows[0]))
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(cell))
		}
	}
	var b strings.Builder
	for _, row := range rows {
		for i, cell := range row {
			pad := strings.Repeat(" ", widths[i]-utf8.RuneCountInString(cell))
			if i == 0 {
				b.WriteString(cell + pad)
			} else {
				b.WriteString("  " + pad + cell)
			}
		}
		b.WriteByte('\n')
	}
	return b.String()
}
