package report

import (
	"html/template"
	"math"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/text/show"
)

// row is one estimate, as text.
type row struct {
	Index                   int
	Name, Short, Doubts     string
	Mean, SD, Q05, Q50, Q95 string
	SE, SDSE                string
	Bar                     *bar
	Histogram               template.HTML
}

// bar places 0, a 90% interval and a mean, in percent of an axis.
type bar struct{ Zero, From, To, Mean float64 }

// blank reports whether an estimate has no finite value to describe.
func blank(e estimator.Estimate) bool { return e.NonFinite == 1 }

func newRow(c int, e estimator.Estimate) *row {
	r := &row{Index: c, Name: text(e.Name), Short: shorten(e.Name, 30), Doubts: text(e.Doubts)}
	if blank(e) {
		r.Mean, r.SD, r.Q05, r.Q50, r.Q95, r.SE, r.SDSE = "NaN", "NaN", "NaN", "NaN", "NaN", "NaN", "NaN"
		return r
	}
	cells := show.Row(e.Mean, e.SE, e.SD, e.SDSE, [3]float64{e.Q05, e.Q50, e.Q95}, [3]float64{e.Q05SE, e.Q50SE, e.Q95SE})
	r.Mean, r.SE, r.SD, r.Q05, r.Q50, r.Q95 = cells[0], cells[1], cells[2], cells[3], cells[4], cells[5]
	r.SDSE = show.Measured(e.SDSE, e.SDSE)
	end := max(math.Abs(e.Q05), math.Abs(e.Q95), math.Abs(e.Mean))
	r.Bar = newBar(e, extent{-end, end})
	return r
}

// newBar returns the bar of an estimate on an axis that holds it and 0, or nil.
func newBar(e estimator.Estimate, axis extent) *bar {
	if blank(e) || !(axis.low < axis.high) || !drawable(axis.low) || !drawable(axis.high) {
		return nil
	}
	at := func(v float64) float64 { return math.Round(40+920*((v-axis.low)/(axis.high-axis.low))) / 10 }
	return &bar{Zero: at(0), From: at(e.Q05), To: at(e.Q95), Mean: at(e.Mean)}
}
