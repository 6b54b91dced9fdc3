package diagnostics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/warning"
)

// epsilon is the relative spacing of floating-point numbers.
const epsilon = 0x1p-52

// doubt marks the row of an estimate with the code of a warning.
func doubt(e *estimator.Estimate, code string) {
	if e.Doubts != "" {
		e.Doubts += " "
	}
	e.Doubts += code
}

// onlyRounding reports whether a quantity varies by no more than the rounding of a few
// operations. Such noise has no distribution to speak of.
func onlyRounding(e estimator.Estimate) bool {
	const noise = 64 * epsilon
	return max(e.SD, e.SE) <= noise*math.Abs(e.Mean)
}

func unseenEvents(r *estimator.Result) []Warning {
	var names []string
	for c, e := range r.Estimates {
		if e.Unseen {
			names = append(names, e.Name)
			doubt(&r.Estimates[c], CodeUnseenEvent)
		}
	}
	if names == nil {
		return nil
	}
	return []Warning{warning.UnseenEvent(names, int64(r.Replicas)*int64(r.M-r.K+1))}
}

// fewReplicas is how many must carry a variance for it to be in doubt.
const fewReplicas = 3

// dominantReplicas passes over the quantities in explained, which have a warning of their own.
func dominantReplicas(r *estimator.Result, explained []heavy) []Warning {
	var names []string
	var least float64
	for c, e := range r.Estimates {
		share, dominant := dominance(r, c)
		if !dominant || slices.ContainsFunc(explained, func(h heavy) bool { return h.component == c }) {
			continue
		}
		if names == nil || share < least {
			least = share
		}
		names = append(names, e.Name)
		doubt(&r.Estimates[c], CodeDominantReplicas)
	}
	if names == nil {
		return nil
	}
	return []Warning{warning.DominantReplicas(names, fewReplicas, r.Replicas, least)}
}

// dominance returns the share of component c's variance that a few replicas carry, and
// whether that is too much.
func dominance(r *estimator.Result, c int) (share float64, dominant bool) {
	n, quantities, e := float64(r.Replicas), float64(len(r.Estimates)), r.Estimates[c]
	// Control variates can leave an error at the level of rounding.
	// The replicas' estimates then differ in a last bit or not at all.
	rounded := e.SE <= 1e-9*e.SD || e.SE*math.Sqrt(n) <= 2*epsilon*math.Abs(e.Mean)
	if n < 10 || rounded || onlyRounding(e) {
		return 0, false
	}
	squares, err := r.Values(c)
	if err != nil {
		return 0, false
	}
	// The mean of values that differ in their last bits is rounded too, so it is taken twice.
	floats.AddConst(-e.Mean, squares)
	floats.AddConst(-stat.Mean(squares, nil), squares)
	floats.Scale(1/floats.Norm(squares, 2), squares)
	floats.Mul(squares, squares)
	slices.Sort(squares)
	slices.Reverse(squares)
	share = floats.Sum(squares[:fewReplicas])

	// Tails as mild as a t with 5 degrees of freedom often put half the variance in three of
	// a few hundred replicas, and nine tenths in three of a few dozen. The intervals
	// still cover as they should.
	most := 0.5
	switch {
	case n < 100:
		most = 0.97
	case n < 1000:
		most = 0.85
	}
	// The worst of many quantities looks worse still.
	most = 1 - (1-most)/max(1, quantities/10)
	// Such a t, scaled to a variance of 1, lies beyond ±t with a probability under 5.3/t⁵.
	t := math.Pow(5.3*n*quantities/falseAlarm, 1.0/5)
	outlying := t * t / (n - 2 + t*t)
	return share, squares[0] > outlying && share > most
}

func imprecise(r *estimator.Result, precision float64) []Warning {
	if precision <= 0 || r.Partial {
		return nil
	}
	for _, e := range r.Estimates {
		aimedAt := !e.Incidental && !onlyRounding(e)
		if aimedAt && e.SE > 2*precision*e.SD {
			return []Warning{warning.Imprecise(e.Name, e.SE, e.SD, precision)}
		}
	}
	return nil
}
