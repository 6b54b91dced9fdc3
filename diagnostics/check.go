package diagnostics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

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
	unbounded, bounded := heavyTails(r)
	return slices.Concat(
		lateMeetings(r.MeetingTimes, expected.Q99),
		infiniteVariance(unbounded),
		rareValues(bounded),
		nonFinite(r),
		unseenEvents(r),
		dominantReplicas(r, bounded),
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

// dominantReplicas passes over the quantities in explained, which have a warning of their own.
func dominantReplicas(r *estimator.Result, explained []heavy) []Warning {
	const few = 3
	n := float64(r.Replicas)
	if n < 10 {
		return nil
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
			return []Warning{warning.DominantReplicas(e.Name, few, r.Replicas, share)}
		}
	}
	return nil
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
		return []Warning{warning.NaNDensity(share(t.NaNs, t.Proposals), t.NaNAt)}
	}
	return nil
}

func imprecise(r *estimator.Result, precision float64) []Warning {
	for _, e := range r.Estimates {
		if precision > 0 && !r.Partial && e.SE > 2*precision*e.SD {
			return []Warning{warning.Imprecise(e.Name, e.SE, e.SD, precision)}
		}
	}
	return nil
}

func share(part, whole int64) float64 { return float64(part) / float64(max(whole, 1)) }
