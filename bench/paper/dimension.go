package main

import (
	"fmt"

	"github.com/umcmc/umcmc/coupling"
)

var dimensions = []int{1, 2, 3, 5, 7, 10, 12, 15, 20, 25, 30, 40, 50, 75, 100}

// times measures each design up to its own last dimension, since the poor ones
// soon take hours.
func (l lab) times(title string, designs []design, last ...int) (result, error) {
	f := figure{title: title, xLabel: "dimension", yLabel: "mean meeting time", alsoLog: true}
	for i, c := range designs {
		s := series{name: c.name}
		for _, d := range dimensions {
			if d > last[i] {
				break
			}
			mean, se, err := l.meetingTime(c, d)
			if err != nil {
				return nil, err
			}
			s.add(float64(d), mean, se)
		}
		f.series = append(f.series, s)
	}
	return f, nil
}

func proposalTimes(l lab) (result, error) {
	return l.times("Maximal proposal couplings, V = U", maximal, 100, 30, 20, 15)
}

// hybridTimes uses maximal reflection within cutoff/√d, which is cutoff/ell proposal
// standard deviations, and simple reflection beyond.
func hybridTimes(l lab) (result, error) {
	designs := []design{{name: "maximal", proposal: coupling.MaximalReflection{}}}
	for _, cutoff := range []float64{8, 4, 2, 1} {
		designs = append(designs, design{
			name:     fmt.Sprintf("cutoff %g", cutoff),
			proposal: coupling.Hybrid{Near: coupling.MaximalReflection{}, Far: coupling.Reflection{}, Distance: cutoff / ell},
		})
	}
	return l.times("Hybrid reflection couplings, V = U", designs, 100, 100, 100, 100, 100)
}

func acceptanceTimes(l lab) (result, error) {
	return l.times("Acceptance couplings, maximal reflection", acceptances(coupling.MaximalReflection{}), 100, 40, 40, 100)
}

func independentTimes(l lab) (result, error) {
	return l.times("Acceptance couplings, independent residuals", acceptances(coupling.MaximalIndependent{}), 15, 15, 15, 15)
}
