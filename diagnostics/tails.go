package diagnostics

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/warning"
)

const (
	// falseAlarm is the share of runs in which a check of all quantities may warn, if
	// their tails are as heavy as those of a t distribution with 5 degrees of freedom.
	falseAlarm = 0.01

	// mildShape is a little above the shape of that distribution.
	mildShape = 0.25

	// settledSD is the relative error below which a standard deviation is settled. An
	// infinite one never settles, since its few largest terms always carry it.
	settledSD = 0.05

	// fewestTailDraws is the least for which a shape is about normal.
	fewestTailDraws = 25

	// Above hopelessShape an average converges too slowly to be of use, even if there
	// is a mean (Vehtari and others, "Pareto smoothed importance sampling").
	hopelessShape = 0.7

	// cutShape is how low the shape of a tail with no variance may look, if chains that
	// are slow in it cut it short.
	cutShape = 0.35
)

// The shares of the mass that are fitted. The widest gives the surest fit, and sees a
// power law even if the chains are too slow to follow it far.
const farthestShare, outerShare, widestShare = 0.003, 0.03, 0.3

// tail is the fits to one side.
type tail struct{ farthest, outer, widest estimator.Tail }

// above reports whether a fit exceeds a shape by z standard errors, which may be negative.
func above(fit estimator.Tail, shape, z float64) bool {
	return fit.Draws >= fewestTailDraws && fit.Shape > shape+z*(1+shape)/math.Sqrt(fit.Draws)
}

// below reports whether a fit rules a shape out.
func below(fit estimator.Tail, shape float64) bool {
	return fit.Draws >= fewestTailDraws && !above(fit, shape, -3)
}

// followed reports whether the chains mix about as well far out as further in.
func (t tail) followed() bool { return t.outer.Draws/outerShare > t.widest.Draws/widestShare/2 }

// ends reports whether what looks heavy further in is a small mode, or is bounded.
func (t tail) ends() bool { return below(t.farthest, 0.5) || below(t.outer, 0.5) }

// proof returns a far fit that shows there is no variance, or a zero one.
func (t tail) proof(z float64) estimator.Tail {
	switch {
	case above(t.outer, 0.5, z) && !below(t.farthest, 0.5):
		return t.outer
	case above(t.farthest, 0.5, z):
		return t.farthest
	}
	return estimator.Tail{}
}

// suspect reports whether the widest fit is reason enough to doubt the variance. The
// tail is alone if the other is light.
func (t tail) suspect(z float64, alone bool) bool {
	switch {
	case t.ends() || !above(t.widest, mildShape, z):
		return false
	case !t.followed():
		return t.widest.Shape > 0.5 || alone && t.widest.Shape > cutShape
	}
	// A mild lognormal looks heavier here than further out.
	return t.widest.Shape > hopelessShape || min(t.widest.Shape, t.outer.Shape) > 0.5
}

// heavyTail returns the fit that makes the mean of component c doubtful, or a zero one.
func heavyTail(r *estimator.Result, c int, z float64) (heaviest estimator.Tail) {
	e := r.Estimates[c]
	if e.SDSE <= settledSD*e.SD || onlyRounding(e) {
		return heaviest
	}
	// A result with no replicas has no fits.
	var lower, upper tail
	lower.farthest, upper.farthest, _ = r.Tails(c, farthestShare)
	lower.outer, upper.outer, _ = r.Tails(c, outerShare)
	lower.widest, upper.widest, _ = r.Tails(c, widestShare)

	// One heavy tail makes most runs too low, with errors too small. Two that cancel do
	// not, as long as there is a mean. Only the outer fits can show that: further in, a
	// normal with a lognormal scale looks like a Cauchy.
	both := estimator.Tail{Shape: (lower.outer.Shape + upper.outer.Shape) / 2, Draws: 2 * min(lower.outer.Draws, upper.outer.Draws)}
	lighter := min(lower.widest.Shape, upper.widest.Shape)
	cancel := lighter > mildShape && below(both, 1)
	for _, t := range []tail{lower, upper} {
		fit := t.proof(z)
		if !cancel && t.suspect(z, lighter <= 0) {
			fit = t.widest
		}
		if fit.Shape > heaviest.Shape {
			heaviest = fit
		}
	}
	return heaviest
}

// roughSD reports whether a standard deviation is far less precise than was asked. One far value can raise
// it by a tenth, and its error then shows that.
func roughSD(e estimator.Estimate, precision float64) bool {
	const leastError, timesPrecision = 0.08, 8
	aimedAt := precision > 0 && !e.Incidental && !onlyRounding(e)
	return aimedAt && e.SDSE > max(leastError, timesPrecision*precision)*e.SD
}

// twoSided reports whether both tails of component c are long, so that what a run misses of them cancels in the mean.
func twoSided(r *estimator.Result, c int) bool {
	lower, upper, _ := r.Tails(c, widestShare)
	return min(lower.Shape, upper.Shape) > mildShape
}

// heavy is a quantity with a heavy tail.
type heavy struct {
	component int
	estimator.Tail
}

// heavyTails returns the quantities whose means are doubtful, and those of which only the errors are, the heaviest first.
func heavyTails(r *estimator.Result, precision float64) (grave, mild []heavy) {
	// Each quantity has three fits to each of two sides.
	z := -distuv.UnitNormal.Quantile(falseAlarm / float64(2*3*max(1, len(r.Estimates))))
	for c, e := range r.Estimates {
		t := heavyTail(r, c, z)
		fitted := t.Draws > 0
		switch {
		case !e.Bounded && (fitted || e.Rare && !twoSided(r, c)):
			grave = append(grave, heavy{c, t})
		case fitted || e.Rare || !r.Partial && roughSD(e, precision):
			mild = append(mild, heavy{c, t})
		}
	}
	heavier := func(a, b heavy) int { return cmp.Compare(b.Shape, a.Shape) }
	slices.SortStableFunc(grave, heavier)
	slices.SortStableFunc(mild, heavier)
	return grave, mild
}

func rareValues(r *estimator.Result, all []heavy) []Warning {
	if all == nil {
		return nil
	}
	var names []string
	for _, h := range all {
		names = append(names, r.Estimates[h.component].Name)
		doubt(&r.Estimates[h.component], CodeRareValues)
	}
	return []Warning{warning.RareValues(names)}
}

func infiniteVariance(r *estimator.Result, all []heavy) []Warning {
	if all == nil {
		return nil
	}
	var tails []warning.Tail
	for _, h := range all {
		noMean := h.Shape > max(hopelessShape, 1-3*2/math.Sqrt(h.Draws))
		tails = append(tails, warning.Tail{Name: r.Estimates[h.component].Name, Shape: h.Shape, NoMean: noMean})
		doubt(&r.Estimates[h.component], CodeInfiniteVariance)
	}
	return []Warning{warning.InfiniteVariance(tails)}
}
