package report

import (
	"html/template"
	"math"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/show"
)

// row is one estimate, as text.
type row struct {
	Index                   int
	Name, Short             string
	Mean, SE, Low, High, SD string
	Quantiles               []string
	Bar                     *bar
	Histogram               template.HTML
}

// bar places a 90% interval and a mean, in percent of an axis whose middle is 0.
type bar struct{ From, To, Mean float64 }

func rows(res *umcmc.Result) []row {
	all := make([]row, len(res.Estimates))
	for c, e := range res.Estimates {
		cells := show.Row(e.Mean, e.SE, e.SD, e.SDSE, [3]float64{e.Q05, e.Q50, e.Q95}, [3]float64{e.Q05SE, e.Q50SE, e.Q95SE})
		low, high := res.Interval(c, 0.95)
		all[c] = row{
			Index: c, Name: text(e.Name), Short: shorten(e.Name, 30),
			Mean: cells[0], SE: cells[1], SD: cells[2], Quantiles: cells[3:],
			Low: show.Measured(low, e.SE), High: show.Measured(high, e.SE),
		}
		if end := max(math.Abs(e.Q05), math.Abs(e.Q95), math.Abs(e.Mean)); end > 0 && drawable(end) {
			at := func(v float64) float64 { return math.Round(500+460*(v/end)) / 10 }
			all[c].Bar = &bar{From: at(e.Q05), To: at(e.Q95), Mean: at(e.Mean)}
		}
	}
	return all
}
