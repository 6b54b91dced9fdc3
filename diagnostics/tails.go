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
	"github.com/umcmc/umcmc/internal/show"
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

	// namesShown is how many quantities a warning names.
	namesShown = 4
)

// tailShares are the parts of the mass that are fitted, from the outside in. The widest
// sees a power law even if the chains are too slow to follow it far.
var tailShares = [...]float64{0.003, 0.03, 0.3}

// tail is the fits to one side, for each of the tailShares.
type tail [len(tailShares)]estimator.Tail

func (t tail) widest() estimator.Tail { return t[len(t)-1] }

// followed reports whether the chains mix about as well far out as further in.
func (t tail) followed() bool {
	return t[1].Draws/tailShares[1] > t.widest().Draws/tailShares[2]/2
}

// exceeds returns the surest of the first n fits that has no variance, and is above a
// shape by z standard errors.
func (t tail) exceeds(shape, z float64, n int) (surest estimator.Tail) {
	for i, fit := range t[:n] {
		unit, least := 1/math.Sqrt(fit.Draws), 0.5
		if i == len(t)-1 && t.followed() {
			least = hopelessShape // a mild lognormal looks heavier here than further out
		}
		switch {
		case fit.Draws < fewestTailDraws:
		case fit.Shape < 0.5-3*1.5*unit:
			return surest // what looks heavy further in is a small mode, or is bounded
		case fit.Shape > max(least, shape+z*(1+shape)*unit):
			surest = fit
		}
	}
	return surest
}

// heavyTail returns the fit that makes the mean of component c doubtful, or a zero one.
func heavyTail(r *estimator.Result, c int, z float64) estimator.Tail {
	if e := r.Estimates[c]; e.SDSE <= settledSD*e.SD {
		return estimator.Tail{}
	}
	var lower, upper tail
	for i, share := range tailShares {
		lower[i], upper[i], _ = r.Tails(c, share) // a result with no replicas has no fits
	}
	// One heavy tail makes most runs too low, with errors too small. Two that cancel do
	// not, so they must prove that there is no variance, and far out: further in, a
	// normal with a lognormal scale looks like a Cauchy.
	shape, fits := mildShape, len(tailShares)
	if min(lower.widest().Shape, upper.widest().Shape) > mildShape && lower.followed() && upper.followed() {
		shape, fits = 0.5, fits-1
	}
	a, b := lower.exceeds(shape, z, fits), upper.exceeds(shape, z, fits)
	if a.Shape > b.Shape {
		return a
	}
	return b
}

func infiniteVariance(r *estimator.Result) string {
	type heavy struct {
		name string
		estimator.Tail
	}
	var all []heavy
	z := -distuv.UnitNormal.Quantile(falseAlarm / float64(2*len(tailShares)*max(1, len(r.Estimates))))
	for c, e := range r.Estimates {
		if t := heavyTail(r, c, z); t.Draws > 0 {
			all = append(all, heavy{e.Name, t})
		}
	}
	if all == nil {
		return ""
	}
	slices.SortStableFunc(all, func(a, b heavy) int { return cmp.Compare(b.Shape, a.Shape) })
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
