package diagnostics

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/warning"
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
	marked := *r
	marked.Estimates = slices.Clone(r.Estimates)
	return Mark(&marked, expected)
}

// Mark is Check, and also sets the Doubts of each estimate that a warning is about.
func Mark(r *estimator.Result, expected Expected) []Warning {
	for c := range r.Estimates {
		r.Estimates[c].Doubts = ""
	}
	grave, mild := heavyTails(r, expected.Precision)
	return slices.Concat(
		lateMeetings(r.MeetingTimes, expected.Q99),
		infiniteVariance(r, grave),
		rareValues(r, mild),
		nonFinite(r),
		unseenEvents(r),
		dominantReplicas(r, mild),
		stuck(r),
		divergences(r),
		nans(r),
		imprecise(r, expected.Precision),
	)
}

func lateMeetings(times []int, q99 int) []Warning {
	if q99 <= 0 || len(times) == 0 {
		return nil
	}
	// An exponential tail puts the longest of n times at q99·log(n)/log(100).
	longest, usual := slices.Max(times), float64(q99+2)*max(1, math.Log(float64(len(times)))/math.Log(100))
	if float64(longest) <= 5*usual {
		return nil
	}
	return []Warning{warning.LateMeeting(longest, q99)}
}

func stuck(r *estimator.Result) []Warning {
	if t := r.Tally; t.Moves*50 < t.Proposals {
		return []Warning{warning.FewMoves(share(t.Moves, t.Proposals))}
	}
	if r.Tally.Proposals == 0 && !slices.ContainsFunc(r.Estimates, func(e estimator.Estimate) bool { return e.SD > 0 || e.SE > 0 }) {
		return []Warning{warning.NoChange()}
	}
	return nil
}

func divergences(r *estimator.Result) []Warning {
	if t := r.Tally; t.Divergences*200 > t.Proposals {
		return []Warning{warning.Divergences(share(t.Divergences, t.Proposals))}
	}
	return nil
}

func nans(r *estimator.Result) []Warning {
	if t := r.Tally; t.NaNs*200 > t.Proposals {
		return []Warning{warning.NaNDensity(t.NaNs, t.Proposals, t.NaNAt)}
	}
	return nil
}

func share(part, whole int64) float64 { return float64(part) / float64(max(whole, 1)) }
