package report

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const (
	bins     = 32
	mostRows = 700 // what fits in the tallest plot
)

var errNilResult = invalid.Errorf("the result is nil")

// Histogram plots the density of component c under the target. The measure is
// signed, so a bar with little mass can fall below 0. For a *umcmc.Result, pass
// the estimator.Result that it embeds.
func Histogram(res *estimator.Result, c int) (*Plot, error) {
	if res == nil {
		return nil, errNilResult
	}
	marks, err := landmarksOf(res, c)
	if err != nil {
		return nil, err
	}
	edges := marks.edges()
	mass, err := res.Histogram(c, edges)
	if err != nil {
		return nil, err
	}
	return &Plot{XLabel: res.Estimates[c].Name, YLabel: "density", Lines: []Line{bars(edges, mass)}}, nil
}

// bars returns the density of a histogram whose bins have one width.
func bars(edges, mass []float64) Line {
	// A bar of no height at each end closes the outline.
	x, y := append([]float64{edges[0]}, edges...), append(append([]float64{0}, mass...), 0)
	floats.Scale(1/(edges[1]-edges[0]), y)
	return Line{X: x, Y: y, Lower: make([]float64, len(y)), Upper: y, Steps: true, width: 1}
}

// landmarks are the quantiles at landmarkLevels, which place a histogram.
type landmarks [len(landmarkLevels)]float64

var landmarkLevels = [...]float64{0.001, 0.05, 0.5, 0.95, 0.999}

func landmarksOf(res *estimator.Result, c int) (q landmarks, err error) {
	for i, p := range landmarkLevels {
		if q[i], err = res.Quantile(c, p); err != nil {
			return q, err
		}
	}
	return q, nil
}

// edges covers nearly all the mass, but not a tail so long that it hides the rest.
func (q landmarks) edges() []float64 {
	whole := true
	for _, v := range q {
		whole = whole && v == math.Trunc(v) && math.Abs(v) < 1e12
	}
	low, high := q[0], q[4]
	if span := q[3] - q[1]; span > 0 {
		low, high = max(low, q[1]-span), min(high, q[3]+span)
	}
	n := bins
	switch {
	case whole && low == high:
		n, low, high = 5, low-2.5, high+2.5
	case whole: // each bar holds the same number of integers
		width := math.Ceil((high - low + 1) / bins)
		n = int(math.Ceil((high - low + 1) / width))
		low, high = low-0.5, low-0.5+float64(n)*width
	case high-low <= 1e-14*math.Abs(low):
		n, low, high = 5, low-math.Abs(low)/10, high+math.Abs(high)/10
	}
	return floats.Span(make([]float64, n+1), low, high)
}

// Intervals plots the mean of each given component, and the interval from its 5% to
// its 95% quantile, on one axis. With no components it plots all of them, up to 700.
func Intervals(res *estimator.Result, components ...int) (*Plot, error) {
	if res == nil {
		return nil, errNilResult
	}
	if len(components) == 0 {
		components = make([]int, len(res.Estimates))
		for c := range components {
			components[c] = c
		}
	}
	if len(components) > mostRows {
		return nil, invalid.Errorf("%d components do not fit in one plot; choose up to %d", len(components), mostRows)
	}
	p := &Plot{XLabel: "mean and 90% interval", Height: 72 + 14*float64(len(components))}
	means := Line{Dots: true, again: true}
	for row, c := range components {
		if c < 0 || c >= len(res.Estimates) {
			return nil, invalid.Errorf("there is no component %d among %d", c, len(res.Estimates))
		}
		e, y := res.Estimates[c], -float64(row)
		p.rows = append(p.rows, e.Name)
		if blank(e) {
			continue
		}
		p.Lines = append(p.Lines, Line{X: []float64{e.Q05, e.Q95}, Y: []float64{y, y}, again: true})
		means.X, means.Y = append(means.X, e.Mean), append(means.Y, y)
	}
	p.Lines = append(p.Lines, means)
	return p, nil
}
