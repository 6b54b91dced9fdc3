// Package audit is the third stage of the pilot. Shape ends in a picture: in these coordinates the
// region is about standard normal. The audit asks whether that is true where the chains have not been.
//
// It integrates the density along paths through typical points. The paths follow the parameters, the
// rays from the center, and the directions in which scattered points show the density or a
// quantity to stray most. A path with mass that local moves would seldom reach becomes a track
// for slides. All paths say how much of each quantity's variance lies in rare places, which sets
// how far control variates are trusted, and the least length of the run.
package audit

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// Stein's identity is given up if it hides this share of some quantity's variance, and the momentum far less.
	mostHiddenByStein = 0.1

	// rounding is the relative change below which a quantity counts as constant.
	rounding = 1e-9
)

// Region is a region as Shape left it.
type Region struct {
	View  *bijection.View
	Draws pilot.Rows

	// Foreseen is a rough count of the run's evaluations.
	Foreseen float64

	// Noisy is true if the density is, and Stein if Stein's identity would serve but for the audit.
	Noisy, Stein bool
}

// Verdict is what the audit found in a region.
type Verdict struct {
	Tracks []track.Track

	// Stein is true if Stein's identity is still to serve.
	Stein bool

	// Doubts has one for each quantity, and Values has the quantities at some of the draws.
	Doubts []Doubt
	Values pilot.Rows
}

// auditor is what all goroutines share.
type auditor struct {
	view       *bijection.View
	draws      pilot.Rows
	noisy      bool
	quantities Quantities

	// centers and spreads are the chains' mean and standard deviation of each quantity.
	centers, spreads []float64

	// from is where all leads start, so that their excesses compare.
	from anchor
}

// typical returns a draw of the region, whitened.
func (s *sounder) typical() []float64 {
	return s.view.Frame.Whiten(s.draws[s.Rand.IntN(len(s.draws))])
}

// Examine audits a region.
func Examine(ctx context.Context, st *pilot.Study, region Region, quantities Quantities) (Verdict, error) {
	a := &auditor{view: region.View, draws: region.Draws, noisy: region.Noisy, quantities: quantities}
	a.keepInside()
	values := a.locate()
	aimed, routine, err := a.paths(ctx, st, region.Foreseen)
	if err != nil {
		return Verdict{}, err
	}
	reports, err := a.follow(ctx, st, aimed, routine)
	if err != nil {
		return Verdict{}, err
	}
	findings := make([]finding, quantities.Count)
	for _, r := range reports {
		for c, f := range r.findings {
			findings[c] = findings[c].or(f)
		}
	}
	if err := a.tryConstants(ctx, st, findings); err != nil {
		return Verdict{}, err
	}
	v := Verdict{Tracks: tracksOf(reports), Stein: region.Stein && steinServes(findings), Values: values}
	for c, f := range findings {
		v.Doubts = append(v.Doubts, a.doubt(c, f, v.Stein))
	}
	return v, nil
}

// keepInside drops the draws that are in other regions, now that Shape has moved the borders. If
// that leaves none, the borders are of no use.
func (a *auditor) keepInside() {
	if a.view.Admits == nil {
		return
	}
	inside := slices.DeleteFunc(slices.Clone(a.draws), func(x []float64) bool { return !a.view.Admits(x) })
	if len(inside) == 0 {
		a.view = &bijection.View{Density: a.view.Density, Frame: a.view.Frame}
		return
	}
	a.draws = inside
}

// locate sets the centers and the spreads, and returns the values that they come from.
func (a *auditor) locate() (values pilot.Rows) {
	values = a.quantities.At(a.draws)
	for _, column := range values.Columns() {
		center, spread := bulkOf(column)
		a.centers = append(a.centers, center)
		a.spreads = append(a.spreads, spread)
	}
	return values
}

// bulkOf returns the mean and the standard deviation of the finite values, with the few outermost
// moved in. One rare value among so few draws would overstate the variance many times.
func bulkOf(values []float64) (center, spread float64) {
	values = slices.DeleteFunc(values, func(v float64) bool { return !is.Finite(v * v) })
	if len(values) == 0 {
		return 0, 0
	}
	slices.Sort(values)
	outer := len(values) / 32
	low, high := values[outer], values[len(values)-1-outer]
	for i, v := range values {
		values[i] = max(low, min(v, high))
	}
	center, spread = stat.PopMeanStdDev(values, nil)
	if spread <= rounding*math.Abs(center) {
		return center, 0
	}
	return center, spread
}

// tryConstants looks further afield if some quantity has not changed anywhere so far.
func (a *auditor) tryConstants(ctx context.Context, st *pilot.Study, findings []finding) error {
	constant := false
	for c, f := range findings {
		constant = constant || a.spreads[c] == 0 && f.spread == 0
	}
	if !constant {
		return nil
	}
	changes, err := pilot.Alone(ctx, st, "constant", func(s *pilot.Scout) ([]float64, error) { return a.sounder(s).changes(), nil })
	for c, change := range changes {
		findings[c].spread = max(findings[c].spread, change)
	}
	return err
}

func steinServes(findings []finding) bool {
	return !slices.ContainsFunc(findings, func(f finding) bool { return f.stein > max(mostHiddenByStein, 2*f.momentum) })
}

func (a *auditor) doubt(c int, f finding, stein bool) Doubt {
	d := Doubt{Hidden: min(f.momentum, 1), Draws: f.draws, variance: max(f.variance, a.spreads[c]*a.spreads[c])}
	if stein {
		d.Hidden = min(f.stein, 1)
	}
	d.Spread = a.spreads[c]
	if d.Spread == 0 {
		d.Spread = grid.RareSpread(a.centers[c], f.spread)
	}
	return d
}
