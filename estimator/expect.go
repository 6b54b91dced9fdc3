package estimator

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// A run of n effective draws cannot rule out an event of chance 3/n, or 4/n after it has seen one. So no
	// standard error is under unseenDraws/n times the most that the function is known to stray.
	unseenDraws = 2

	// A function that was constant is tried at so many atoms, moved up to widestStretch times as far from their mean.
	stretchedAtoms = 1000
	widestStretch  = 8
)

// Expect returns an unbiased estimate of the expectation of f, with its standard
// error, from the kept atoms. f must not change its argument.
//
// The error allows for values too rare for the run, as large as any that it saw. If f had only
// one value, it is also called further out, perhaps outside the support, to learn whether
// it has others. There it may panic or return NaN. If it has none within eight times
// the target's width, the error is 0.
func (r *Result) Expect(f func(x []float64) float64) (mean, se float64, err error) {
	if r.atoms == nil {
		return 0, 0, ErrNoAtoms
	}
	length := float64(r.M - r.K + 1)
	values, seen := make([]float64, len(r.atoms)), emptyExtent
	for i, a := range r.atoms {
		err := replica.Guard(func() error {
			for j, w := range a.weights {
				value := f(a.at(j))
				values[i] += float64(w) * value
				seen.Min, seen.Max = min(seen.Min, value), max(seen.Max, value)
			}
			if !is.Finite(values[i]) {
				return errors.New("the function is not finite at every atom")
			}
			return nil
		})
		if err != nil {
			return 0, 0, fmt.Errorf("seed %d, replica %d: %w", r.Seed, i, err)
		}
		values[i] /= length
	}
	mean, se = meanSE(values)
	stray := max(seen.Max-mean, mean-seen.Min)
	if seen.Min == seen.Max {
		stray = r.nearestChange(f, seen.Min)
	}
	return mean, max(se, unseenDraws*stray/r.effectiveDraws()), nil
}

func (a *atoms) at(j int) []float64 { return a.values[j*a.width : (j+1)*a.width : (j+1)*a.width] }

// effectiveDraws is a rough count. It takes a chain to forget its state in the time that two take to meet.
func (r *Result) effectiveDraws() float64 {
	var meeting float64
	for _, time := range r.MeetingTimes {
		meeting += float64(time) / float64(r.Replicas)
	}
	return float64(r.Replicas) * max(1, float64(r.M-r.K+1)/max(1, meeting))
}

// nearestChange returns how far f strays from its usual value, at the least stretch at which it does.
func (r *Result) nearestChange(f func(x []float64) float64, usual float64) (change float64) {
	var points [][]float64
	for _, a := range r.atoms {
		for j := 0; j < len(a.weights) && len(points) < stretchedAtoms; j++ {
			points = append(points, a.at(j))
		}
	}
	center, far := make([]float64, len(points[0])), make([]float64, len(points[0]))
	for _, x := range points {
		floats.AddScaled(center, 1/float64(len(points)), x)
	}
	for stretch := 2.0; stretch <= widestStretch && change == 0; stretch *= 2 {
		for _, x := range points {
			floats.AddScaledTo(far, center, stretch, floats.SubTo(far, x, center))
			value := math.NaN()
			_ = replica.Guard(func() error { // a panic leaves the NaN
				value = f(far)
				return nil
			})
			if is.Finite(value) {
				change = max(change, math.Abs(value-usual))
			}
		}
	}
	return change
}
