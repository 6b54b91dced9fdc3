package report

import (
	"fmt"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
)

// curve evaluates f about once for each point of a plot's width. If all pairs met
// it runs on a little, to show that the band does not fall to 0.
func curve(m *diagnostics.Meetings, f func(int) diagnostics.Band) diagnostics.Curve {
	c := m.Curve(f, 300)
	if m.Censored() == 0 {
		c = append(c, f(m.Max()+m.Max()/8+1))
	}
	return c
}

// Survival plots the share of pairs that are still apart, with its band, on a log
// scale. A geometric tail is a straight line there, and a heavy one bends upward.
func Survival(m *diagnostics.Meetings) *Plot {
	p := &Plot{Title: "Meeting times", XLabel: "coupled steps (τ − lag)", YLabel: "share of pairs still apart", LogY: true, inset: true}
	if m == nil || m.Replicas() == 0 {
		p.notice = "There are no meeting times."
		return p
	}
	line := CurveLine(fmt.Sprintf("%d pairs", m.Replicas()), curve(m, m.Survival))
	line.Steps = true
	p.Lines = []Line{line}
	if m.Censored() > 0 {
		p.Lines = append(p.Lines, Line{
			Name: fmt.Sprintf("%d censored at %d", m.Censored(), m.Max()), Dots: true,
			X: []float64{float64(m.Max())}, Y: []float64{m.Survival(m.Max()).Value},
		})
	}
	return p
}

// TotalVariation plots the bound on the distance from the target, with its band,
// and the Craiu–Meng bound if that is visibly lower. It marks burnIn unless it is nil.
func TotalVariation(m *diagnostics.Meetings, burnIn *diagnostics.BurnIn) *Plot {
	p := &Plot{Title: "Distance from the target", XLabel: "iteration", YLabel: "total variation, at most", LogY: true, inset: true}
	switch {
	case m == nil || m.Replicas() == 0:
		p.notice = "There are no meeting times."
	case m.Censored() > 0:
		p.notice = fmt.Sprintf("No bound: %d of %d pairs did not meet.", m.Censored(), m.Replicas())
	case m.Lag() == 0:
		p.notice = "No bound: the pairs have no lag."
	}
	if p.notice != "" {
		return p
	}

	plain := CurveLine("upper bound", curve(m, m.TV))
	plain.Steps = true
	p.Lines = []Line{plain}
	overlap := func(sharp, plain float64) bool { return sharp >= 0.95*plain }
	if sharp := CurveLine("Craiu–Meng bound", curve(m, m.CraiuMeng)); !slices.EqualFunc(sharp.Y, plain.Y, overlap) {
		sharp.Steps, sharp.Dashed, sharp.Lower, sharp.Upper = true, true, nil, nil
		p.Lines = append(p.Lines, sharp)
	}
	if burnIn != nil {
		t := float64(burnIn.Iterations)
		floor := min(burnIn.TV, 1/float64(m.Replicas()))
		p.Lines = append(p.Lines,
			Line{X: []float64{0, t, t}, Y: []float64{burnIn.TV, burnIn.TV, floor}, Dashed: true, guide: true, width: 1},
			Line{Name: fmt.Sprintf("burn-in: %g after %d", burnIn.TV, burnIn.Iterations), X: []float64{t}, Y: []float64{burnIn.TV}, Dots: true})
	}
	return p
}
