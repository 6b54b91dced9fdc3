package main

import (
	"runtime"
	"slices"
	"time"
)

// rounds is how often a short measurement is repeated.
const rounds = 9

// A trial measures something once. The round, from 1, serves as its seed.
type trial func(round uint64) (float64, error)

// interleave runs the trials in turn, n times over, and summarizes the values of
// each. A machine's speed drifts, and this lets the drift fall on all of them alike.
func interleave(n int, summary func([]float64) float64, trials ...trial) ([]float64, error) {
	values := make([][]float64, len(trials))
	for round := range uint64(n) {
		for i, t := range trials {
			runtime.GC() // no trial pays for another's garbage
			v, err := t(round + 1)
			if err != nil {
				return nil, err
			}
			values[i] = append(values[i], v)
		}
	}
	summaries := make([]float64, len(trials))
	for i, v := range values {
		summaries[i] = summary(v)
	}
	return summaries, nil
}

func median(values []float64) float64 {
	sorted, n := slices.Sorted(slices.Values(values)), len(values)
	return (sorted[(n-1)/2] + sorted[n/2]) / 2
}

// timed measures the wall time of f in seconds.
func timed(f func(round uint64) error) trial {
	return func(round uint64) (float64, error) {
		start := time.Now()
		err := f(round)
		return time.Since(start).Seconds(), err
	}
}
