package report

import (
	"html/template"
	"sort"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/text/show"
)

// The worst few overlays are open, and so many more are folded away.
const (
	openOverlays = 12
	mostOverlays = 120
)

// check is the section on another sampler's draws.
type check struct {
	verdict
	Draws, Chains string
	Rows          []*checkRow
	Open, Folded  []*checkRow // those with overlays
}

// checkRow is the comparison of one quantity, as text.
type checkRow struct {
	Name, Short      string
	Differs, Judged  bool
	Gaps             []gap
	RHat, Bulk, Tail string
	Overlay          template.HTML
}

type gap struct {
	Text   string
	Beyond bool // chance
}

// newCheck returns nil if the result has no check.
func newCheck(res *umcmc.Result) (*check, error) {
	if res.Check == nil {
		return nil, nil
	}
	c := &check{verdict: judgeDraws(res.Check), Draws: plural(res.Check.Draws, "draw"), Chains: plural(res.Check.Chains, "chain")}
	components := map[string]int{}
	for i, e := range res.Estimates {
		components[e.Name] = i
	}
	var drawn []*checkRow
	for _, q := range res.Check.Quantities {
		r := newCheckRow(q)
		c.Rows = append(c.Rows, r)
		component, known := components[q.Name]
		if !known || len(q.Sorted) == 0 || len(drawn) == mostOverlays {
			continue
		}
		p, err := overlay(&res.Result, component, q.Sorted)
		if err != nil {
			return nil, err
		}
		if r.Overlay, err = inline(p, 190, 104); err != nil {
			return nil, err
		}
		drawn = append(drawn, r)
	}
	open := min(len(drawn), openOverlays)
	c.Open, c.Folded = drawn[:open], drawn[open:]
	return c, nil
}

func judgeDraws(c *umcmc.Check) verdict {
	v := verdict{Class: "good", Headline: "No difference found in the checked draws", Reasons: c.Findings()}
	unmixed := false
	for _, q := range c.Quantities {
		unmixed = unmixed || q.RHat > mixing.Enough
	}
	switch {
	case !c.Judged:
		v.Class, v.Headline = "doubt", "We cannot judge the checked draws"
	case c.Differs:
		v.Class, v.Headline = "bad", "The checked draws do not pass"
	case unmixed:
		v.Class, v.Headline = "doubt", "No difference found, but the checked chains have not mixed"
	}
	return v
}

func newCheckRow(q umcmc.CheckedQuantity) *checkRow {
	r := &checkRow{
		Name: text(q.Name), Short: shorten(q.Name, 30), Differs: q.Differs, Judged: q.Judged,
		RHat: show.Figure(q.RHat, 3), Bulk: show.Figure(q.BulkESS, 0), Tail: show.Figure(q.TailESS, 0),
	}
	for _, d := range []umcmc.Difference{q.Mean, q.SD, q.Q05, q.Q95} {
		r.Gaps = append(r.Gaps, gap{show.Gap(d.Gap), q.Differs && d.Score > 1})
	}
	return r
}

// overlay plots the outline of the histogram of sorted draws on that of component c. The
// axis is long enough for both.
func overlay(res *estimator.Result, c int, sorted []float64) (*Plot, error) {
	ours, err := landmarksOf(res, c)
	if err != nil {
		return nil, err
	}
	var both landmarks
	for i, p := range landmarkLevels {
		theirs := sorted[int(p*float64(len(sorted)))]
		if p < 0.5 {
			both[i] = min(ours[i], theirs)
		} else {
			both[i] = max(ours[i], theirs)
		}
	}
	edges := both.edges()
	mass, err := res.Histogram(c, edges)
	if err != nil {
		return nil, err
	}
	shares := make([]float64, len(mass))
	for i := range shares {
		shares[i] = float64(sort.SearchFloat64s(sorted, edges[i+1])-sort.SearchFloat64s(sorted, edges[i])) / float64(len(sorted))
	}
	outline := bars(edges, shares)
	outline.Lower, outline.Upper, outline.width = nil, nil, 1.3
	return &Plot{Lines: []Line{bars(edges, mass), outline}, bare: true}, nil
}
