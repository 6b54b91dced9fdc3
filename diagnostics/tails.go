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

// heavyTail returns the fit that shows component c to have no variance, if one does.
// It must be above mildShape by z standard errors.
func heavyTail(r *estimator.Result, c int, z float64) (heaviest estimator.Tail, found bool) {
	if e := r.Estimates[c]; e.SDSE <= settledSD*e.SD {
		return heaviest, false
	}
	var ends [2]bool
	for _, share := range tailShares {
		lower, upper, err := r.Tails(c, share)
		if err != nil {
			return heaviest, false
		}
		for side, t := range [2]estimator.Tail{lower, upper} {
			unit := 1 / math.Sqrt(t.Draws)
			switch {
			case t.Draws < fewestTailDraws || ends[side]:
			case t.Shape < 0.5-3*1.5*unit:
				ends[side] = true // what looks heavy further in is a small mode, or is bounded
			case t.Shape > max(0.5, mildShape+z*(1+mildShape)*unit) && t.Draws > heaviest.Draws:
				heaviest, found = t, true
			}
		}
	}
	return heaviest, found
}

func infiniteVariance(r *estimator.Result) string {
	type heavy struct {
		name string
		estimator.Tail
	}
	var all []heavy
	z := -distuv.UnitNormal.Quantile(falseAlarm / float64(2*len(tailShares)*max(1, len(r.Estimates))))
	for c, e := range r.Estimates {
		if t, found := heavyTail(r, c, z); found {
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
