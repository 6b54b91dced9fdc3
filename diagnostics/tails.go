package diagnostics

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/text/show"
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

	// namesShown is how many quantities a warning names.
	namesShown = 4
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
	if e := r.Estimates[c]; e.SDSE <= settledSD*e.SD {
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

// heavy is a quantity with a heavy tail.
type heavy struct {
	name string
	estimator.Tail
}

// heavyTails returns the quantities whose means are doubtful, the heaviest first.
func heavyTails(r *estimator.Result) (unbounded, bounded []heavy) {
	// Each quantity has three fits to each of two sides.
	z := -distuv.UnitNormal.Quantile(falseAlarm / float64(2*3*max(1, len(r.Estimates))))
	for c, e := range r.Estimates {
		switch t := heavyTail(r, c, z); {
		case t.Draws > 0 && e.Bounded:
			bounded = append(bounded, heavy{e.Name, t})
		case t.Draws > 0:
			unbounded = append(unbounded, heavy{e.Name, t})
		}
	}
	heavier := func(a, b heavy) int { return cmp.Compare(b.Shape, a.Shape) }
	slices.SortStableFunc(unbounded, heavier)
	slices.SortStableFunc(bounded, heavier)
	return unbounded, bounded
}

// rareValues speaks for these quantities alone: a bounded one that crowds against its bound,
// as a probability near 0 does, is no sign of a heavy tail in the posterior.
func rareValues(all []heavy) string {
	if all == nil {
		return ""
	}
	var names []string
	for _, h := range all {
		names = append(names, strconv.Quote(h.name))
	}
	return fmt.Sprintf("The standard error and the sd may be too small for %s: the values are bounded, but so skewed that rare ones carry "+
		"the variance. This says nothing against other quantities. If the last digits matter, use the quantiles or run more replicas.",
		show.List(names, namesShown, ", "))
}

func infiniteVariance(all []heavy) string {
	if all == nil {
		return ""
	}
	var noMean, noVariance, sentences []string
	for _, h := range all {
		text := fmt.Sprintf("%q (tail shape %.2f)", h.name, h.Shape)
		if h.Shape > max(hopelessShape, 1-3*2/math.Sqrt(h.Draws)) {
			noMean = append(noMean, text)
		} else {
			noVariance = append(noVariance, text)
		}
	}
	if noMean != nil {
		sentences = append(sentences, fmt.Sprintf("The mean itself cannot be trusted for %s: it is infinite, or rests on values "+
			"too rare for this run.", show.List(noMean, namesShown, ", ")))
	}
	if noVariance != nil {
		sentences = append(sentences, fmt.Sprintf("The standard error and the sd cannot be trusted for %s: the variance is infinite, or rests on values "+
			"too rare for this run.", show.List(noVariance, namesShown, ", ")))
	}
	return strings.Join(sentences, " ") + " Use the quantiles instead, or estimate a logarithm, or choose a prior with lighter tails."
}

func unseenEvents(r *estimator.Result) string {
	var names []string
	for _, e := range r.Estimates {
		if e.Unseen {
			names = append(names, strconv.Quote(e.Name))
		}
	}
	if names == nil {
		return ""
	}
	return fmt.Sprintf("No replica saw a change in %s, though other values are possible, so the standard error of 0 means nothing. "+
		"Their probability is too small for %d iterations to show. If its size matters, run more replicas.",
		show.List(names, namesShown, ", "), int64(r.Replicas)*int64(r.M-r.K+1))
}
