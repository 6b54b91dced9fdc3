package report

import (
	"cmp"
	"fmt"
	"html/template"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/estimator"
)

const (
	// predictions is the stem of the names of predicted rows.
	predictions = "predict"

	// shortSeries is the most members that a table shows unfolded.
	shortSeries = 15

	// A plot names its intervals up to namedIntervals, and has room for mostIntervals.
	namedIntervals = 30
	mostIntervals  = 300

	// extremes is how many members at each end of a folded series stay in view.
	extremes = 3
)

// series is the quantities that share a stem, as g[a] and g[b] do, and so share a scale.
type series struct {
	Title, Note string
	Plot        template.HTML

	// Rows are in the result's order. If they are many, they are folded away behind the Ends.
	Rows, Ends []*row

	predicted bool
}

// stem returns what the members of a series have in common, or "". The predictions of an
// ordered response, predict[row,level], make a series for each level.
func stem(name string) (title string, predicted bool) {
	before, index, found := strings.Cut(name, "[")
	if !found || !strings.HasSuffix(index, "]") {
		return "", false
	}
	number, level, ordered := strings.Cut(strings.TrimSuffix(index, "]"), ",")
	switch _, err := strconv.Atoi(number); {
	case before != predictions || err != nil:
		return before, false
	case ordered:
		return "Predicted probability of " + level, true
	}
	return "Predictions", true
}

// split takes the predictions, which come first, and the long series out of the rows.
func split(estimates []estimator.Estimate, rows []*row) (rest []*row, all []*series) {
	type key struct {
		title     string
		predicted bool
	}
	byStem, of := map[key]*series{}, make([]*series, len(rows))
	for c, e := range estimates {
		var k key
		if k.title, k.predicted = stem(e.Name); byStem[k] == nil {
			byStem[k] = &series{Title: k.title, predicted: k.predicted}
		}
		of[c] = byStem[k]
		of[c].Rows = append(of[c].Rows, rows[c])
	}
	var others []*series
	for c, s := range of {
		switch {
		case !s.predicted && (s.Title == "" || len(s.Rows) <= shortSeries):
			rest = append(rest, rows[c])
		case s.Rows[0] != rows[c]:
		case s.predicted:
			all = append(all, s)
		default:
			others = append(others, s)
		}
	}
	return rest, append(all, others...)
}

// finish puts the bars on one scale, picks the ends and draws the plot.
func (s *series) finish(res *estimator.Result) (err error) {
	var members []int
	axis := extent{}
	for _, r := range s.Rows {
		if e := res.Estimates[r.Index]; !blank(e) {
			members = append(members, r.Index)
			axis = extent{min(axis.low, e.Q05, e.Mean), max(axis.high, e.Q95, e.Mean)}
		}
	}
	for _, r := range s.Rows {
		r.Bar = newBar(res.Estimates[r.Index], axis)
	}
	byMean := func(a, b int) int { return cmp.Compare(res.Estimates[a].Mean, res.Estimates[b].Mean) }
	if len(s.Rows) > shortSeries {
		sorted := slices.SortedStableFunc(slices.Values(s.Rows), func(a, b *row) int { return byMean(b.Index, a.Index) })
		s.Ends = slices.Concat(sorted[:extremes], sorted[len(sorted)-extremes:])
	}

	s.Note = "Each dot is a posterior mean, and each line a 90% interval."
	if s.predicted {
		s.Note += " They are for the expected response: a new observation varies more."
	}
	// New rows are often a grid, so they keep their order while there is room.
	label := "in the order of the rows"
	if !s.predicted || len(members) > mostIntervals {
		slices.SortStableFunc(members, byMean)
		label = "in order of their means"
	}
	switch n := len(members); {
	case n == 0:
	case n <= namedIntervals:
		if !s.predicted {
			slices.Reverse(members)
		}
		var p *Plot
		if p, err = Intervals(res, members...); err == nil {
			s.Plot, err = inline(p, 760, p.Height)
		}
	default:
		if n > mostIntervals {
			s.Note += fmt.Sprintf(" The plot shows %d of them, evenly spaced in rank.", mostIntervals)
		}
		s.Plot, err = inline(caterpillar(res, members, label), 760, 230)
	}
	return err
}

// caterpillar plots upright intervals side by side, leaving out some if they are too many.
func caterpillar(res *estimator.Result, members []int, label string) *Plot {
	p := &Plot{XLabel: label, YLabel: "mean and 90% interval"}
	means := Line{Dots: true, again: true, radius: 1.3}
	shown := min(len(members), mostIntervals)
	for j := range shown {
		rank := j * (len(members) - 1) / (shown - 1)
		e, x := res.Estimates[members[rank]], float64(rank+1)
		p.Lines = append(p.Lines, Line{X: []float64{x, x}, Y: []float64{e.Q05, e.Q95}, again: true, pale: true, width: 1.2})
		means.X, means.Y = append(means.X, x), append(means.Y, e.Mean)
	}
	// Points with no height leave a margin at each end.
	margin := max(1, float64(len(members))/200)
	p.Lines = append(p.Lines, means, Line{X: []float64{1 - margin, float64(len(members)) + margin}, Y: []float64{math.NaN(), math.NaN()}, again: true})
	return p
}
