package main

import (
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"text/tabwriter"

	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/report"
)

// figure is a set of curves with standard errors.
type figure struct {
	title, xLabel, yLabel string
	alsoLog               bool // draw it on a log scale too
	series                []series
}

type series struct {
	name         string
	dashed, dots bool
	points       []point
}

type point struct {
	Series string  `json:"series"`
	X      float64 `json:"x"`
	Mean   float64 `json:"mean"`
	SE     float64 `json:"se"`
}

func (s *series) add(x, mean, se float64) { s.points = append(s.points, point{s.name, x, mean, se}) }

func (f figure) MarshalJSON() ([]byte, error) {
	var all []point
	for _, s := range f.series {
		all = append(all, s.points...)
	}
	return json.Marshal(all)
}

func printJSON(w io.Writer, res result) error { return json.NewEncoder(w).Encode(res) }

func measured(mean, se float64) string {
	if se == 0 {
		return fmt.Sprintf("%.4g", mean)
	}
	return show.Measured(mean, se) + " (" + show.Measured(se, se) + ")"
}

func (f figure) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	rows := map[float64][]string{}
	fmt.Fprint(tw, f.xLabel)
	for i, s := range f.series {
		fmt.Fprint(tw, "\t", s.name)
		for _, p := range s.points {
			if rows[p.X] == nil {
				rows[p.X] = make([]string, len(f.series))
			}
			rows[p.X][i] = measured(p.Mean, p.SE)
		}
	}
	for _, x := range slices.Sorted(maps.Keys(rows)) {
		fmt.Fprintf(tw, "\n%g", x)
		for _, text := range rows[x] {
			fmt.Fprint(tw, "\t", text)
		}
	}
	fmt.Fprint(tw, "\n\n")
	return tw.Flush()
}

// plots draws each curve in a band of two standard errors.
func (f figure) plots() map[string]*report.Plot {
	plot := report.Plot{Title: f.title, XLabel: f.xLabel, YLabel: f.yLabel, Width: 560}
	for _, s := range f.series {
		l := report.Line{Name: s.name, Dashed: s.dashed, Dots: s.dots}
		for _, p := range s.points {
			l.X, l.Y = append(l.X, p.X), append(l.Y, p.Mean)
			l.Lower, l.Upper = append(l.Lower, p.Mean-2*p.SE), append(l.Upper, p.Mean+2*p.SE)
		}
		plot.Lines = append(plot.Lines, l)
	}
	plots := map[string]*report.Plot{"": &plot}
	if f.alsoLog {
		log := plot
		log.LogY = true
		plots["-log"] = &log
	}
	return plots
}
