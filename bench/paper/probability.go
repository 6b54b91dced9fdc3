package main

import (
	"math"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/replica"
)

// meetingProbability sets draws of a maximal coupling of N(0, 1) and N(r, 1) beside
// the exact probability and its bounds, which are cut to [0, 1].
func meetingProbability(l lab) (result, error) {
	chernoff := func(r float64) float64 { return coupling.MeetingChernoffBound(r, max(0, 0.5-2/(r*r))) }
	f := figure{title: "Meeting probability of a maximal coupling", xLabel: "distance", yLabel: "probability"}
	for _, formula := range []struct {
		name string
		at   func(r float64) float64
	}{
		{"exact", coupling.MeetingProbability},
		{"lower bound", coupling.MeetingLowerBound},
		{"Markov bound", coupling.MeetingMarkovBound},
		{"best Chernoff bound", chernoff},
	} {
		s := series{name: formula.name}
		for r := 0.0; r <= 8; r += 0.125 {
			s.add(r, min(max(formula.at(r), 0), 1), 0)
		}
		f.series = append(f.series, s)
	}

	simulated, rng := series{name: "simulated", dots: true}, replica.Batch{Seed: l.seed, Purpose: l.name}.Stream(0)
	xp, yp, n := make([]float64, 1), make([]float64, 1), float64(l.runs)
	for r := 0.0; r <= 8; r += 0.5 {
		pair, same := coupling.Pair{X: []float64{0}, Y: []float64{r}, SD: 1}, 0.0
		for range l.runs {
			if (coupling.MaximalReflection{}).Draw(xp, yp, &pair, rng) {
				same++
			}
		}
		simulated.add(r, same/n, math.Sqrt(same*(n-same)/n)/n)
	}
	f.series = append(f.series, simulated)
	return f, nil
}
