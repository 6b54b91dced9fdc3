package family

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Events is a response as the checks for separation see it.
type Events struct {
	// Classes says that each row or trial is put in a class, so that a fit can be perfect.
	Classes bool

	counts   []float64 // of events, or the rank of each row's level
	failures []float64 // nil unless the events are successes
	levels   int       // 0 unless the response has ordered levels
}

// rankedEvents ranks each row's level among those that some row has.
func rankedEvents(places []int) *Events {
	used := slices.Compact(slices.Sorted(slices.Values(places)))
	e := &Events{Classes: true, levels: len(used)}
	for _, k := range places {
		rank, _ := slices.BinarySearch(used, k)
		e.counts = append(e.counts, float64(rank))
	}
	return e
}

// Missing says how the response fails to vary, or returns "".
func (e *Events) Missing() string {
	switch {
	case e == nil:
		return ""
	case e.failures != nil && (floats.Sum(e.counts) == 0 || floats.Sum(e.failures) == 0):
		return "the same"
	case floats.Sum(e.counts) == 0:
		return "0"
	}
	return ""
}

// Separates reports whether the likelihood never falls as the coefficient of x grows, or as it shrinks,
// with or without an intercept that follows it.
func (e *Events) Separates(x []float64, intercept bool) bool {
	if e == nil {
		return false
	}
	// The range of x at each level, or in the rows without events and in those with.
	top := max(e.levels-1, 1)
	lo, hi := slices.Repeat([]float64{math.Inf(1)}, top+1), slices.Repeat([]float64{math.Inf(-1)}, top+1)
	see := func(k int, v float64) {
		if v < lo[k] {
			lo[k] = v
		}
		if v > hi[k] {
			hi[k] = v
		}
	}
	for i, v := range x {
		if e.failures != nil && e.failures[i] > 0 {
			see(0, v)
		}
		if y := e.counts[i]; y > 0 || e.failures == nil {
			see(min(int(y), top), v)
		}
	}
	if lo[0] > hi[0] || lo[1] > hi[1] {
		return false
	}
	// Without an intercept, a column can only divide the rows at zero.
	before := func(a, c float64) bool { return a <= c && (intercept || a <= 0 && c >= 0) }
	rises, falls := true, true
	for k := range top {
		rises, falls = rises && before(hi[k], lo[k+1]), falls && before(hi[k+1], lo[k])
	}
	return (rises || falls) && (e.Classes || lo[1] == hi[1] && (intercept || lo[1] == 0))
}
