package diagnostics

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
)

// Expected is what a pilot led one to expect of a run. Zero fields are not checked.
type Expected struct {
	// Q99 is the 99% quantile of the meeting time.
	Q99 int

	// Precision is each standard error as a share of the standard deviation.
	Precision float64
}

// Check returns the warnings that a result calls for. No warning is no proof: a
// mode that no chain has visited leaves no trace.
func Check(r *estimator.Result, expected Expected) []Warning {
	var warnings []Warning
	unbounded, bounded := heavyTails(r)
	for _, check := range []struct {
		code    string
		message string
	}{
		{CodeHeavyTail, lateMeetings(r.MeetingTimes, expected.Q99)},
		{CodeInfiniteVariance, infiniteVariance(unbounded)},
		{CodeRareValues, rareValues(bounded)},
		{CodeNonFinite, nonFinite(r)},
		{CodeUnseenEvent, unseenEvents(r)},
		{CodeDominantReplicas, dominantReplicas(r, bounded)},
		{CodeStuck, stuck(r)},
		{CodeDivergences, divergences(r)},
		{CodeNaNDensity, nans(r)},
		{CodeImprecise, imprecise(r, expected.Precision)},
	} {
		if check.message != "" {
			warnings = append(warnings, Warning{check.code, check.message})
		}
	}
	return warnings
}

func lateMeetings(times []int, q99 int) string {
	if q99 <= 0 || len(times) == 0 {
		return ""
	}
	// An exponential tail puts the longest of n times at q99·log(n)/log(100).
	longest, usual := slices.Max(times), float64(q99+2)*max(1, math.Log(float64(len(times)))/math.Log(100))
	if float64(longest) <= 5*usual {
		return ""
	}
	return fmt.Sprintf("One pair took %d steps to meet, where 99%% of the pilot's pairs took at most %d. Chains get stuck somewhere, "+
		"and the standard errors may be too small. Raise k and m toward the longest time, or reparameterize the model.", longest, q99)
}

// dominantReplicas passes over the quantities in explained, which have a warning of their own.
func dominantReplicas(r *estimator.Result, explained []heavy) string {
	const few = 3
	n := float64(r.Replicas)
	if n < 10 {
		return ""
	}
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
	most = 1 - (1-most)/max(1, float64(len(r.Estimates))/10)
	// Such a t, scaled to a variance of 1, lies beyond ±t with a probability under 5.3/t⁵.
	t := math.Pow(5.3*n*float64(len(r.Estimates))/falseAlarm, 1.0/5)
	outlying := t * t / (n - 2 + t*t)
	for c, e := range r.Estimates {
		squares, err := r.Values(c)
		// An error at the level of rounding has no distribution to speak of.
		if err != nil || e.SE <= 1e-9*e.SD || e.SE == 0 {
			continue
		}
		for i, v := range squares {
			z := (v - e.Mean) / e.SE
			squares[i] = z * z / (n * (n - 1))
		}
		slices.Sort(squares)
		slices.Reverse(squares)
		if share := floats.Sum(squares[:few]); squares[0] > outlying && share > most &&
			!slices.ContainsFunc(explained, func(h heavy) bool { return h.name == e.Name }) {
			return fmt.Sprintf("%d of the %d replicas carry %.0f%% of the variance of %q, so its standard error is unreliable. "+
				"Run more replicas, or raise k and m. If that does not help, its mean or variance may be infinite.", few, r.Replicas, 100*share, e.Name)
		}
	}
	return ""
}

func stuck(r *estimator.Result) string {
	const advice = " Use a smaller step or a better preconditioner, and check that the density is not zero around the start."
	if t := r.Tally; t.Moves*50 < t.Proposals {
		return fmt.Sprintf("The chains accepted only %.2g%% of their proposals.", percent(t.Moves, t.Proposals)) + advice
	}
	if r.Tally.Proposals == 0 && !slices.ContainsFunc(r.Estimates, func(e estimator.Estimate) bool { return e.SD > 0 || e.SE > 0 }) {
		return "No quantity ever changed, so the chains may not be moving." + advice
	}
	return ""
}

func divergences(r *estimator.Result) string {
	if t := r.Tally; t.Divergences*200 > t.Proposals {
		return fmt.Sprintf("%.2g%% of the Hamiltonian paths diverged. Part of the posterior is too narrow for the step, as in a funnel, "+
			"and the standard errors may be too small. Reparameterize the model, for example by non-centring group effects.", percent(t.Divergences, t.Proposals))
	}
	return ""
}

func nans(r *estimator.Result) string {
	if t := r.Tally; t.NaNs*200 > t.Proposals {
		return fmt.Sprintf("The log density or its gradient was NaN in %.2g%% of the steps, first at %s. A NaN density counts as zero. "+
			"If that is meant, return -Inf there or constrain the parameter; if not, mend the model.", percent(t.NaNs, t.Proposals), t.NaNAt)
	}
	return ""
}

func imprecise(r *estimator.Result, precision float64) string {
	for _, e := range r.Estimates {
		if precision > 0 && !r.Partial && e.SE > 2*precision*e.SD {
			return fmt.Sprintf("The standard error of %q is %.2g beside a standard deviation of %.2g, not the share %g that was asked for. "+
				"The pilot underrated the variance. Run more replicas.", e.Name, e.SE, e.SD, precision)
		}
	}
	return ""
}

func percent(part, whole int64) float64 { return 100 * float64(part) / float64(max(whole, 1)) }
