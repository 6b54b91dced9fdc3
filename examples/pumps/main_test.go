package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// quadrature returns the posterior means, with the λs integrated out.
func quadrature() (means [1 + pumps]float64) {
	var total float64
	for beta := 0.005; beta < 30; beta += 0.01 {
		logWeight := (0.01+pumps*alpha-1)*math.Log(beta) - beta
		for i := range pumps {
			logWeight -= (alpha + failures[i]) * math.Log(beta+times[i])
		}
		w := math.Exp(logWeight)
		total += w
		means[0] += w * beta
		for i := range pumps {
			means[1+i] += w * (alpha + failures[i]) / (beta + times[i])
		}
	}
	for i := range means {
		means[i] /= total
	}
	return means
}

func TestKnownAnswer(t *testing.T) {
	want := quadrature()
	require.InDelta(t, 2.47305, want[0], 1e-5)

	// With no burn-in, the answer rests on the coupling.
	res, err := estimate(estimator.Settings{Seed: 1, Replicas: 5000, M: 3})
	require.NoError(t, err)
	for i, e := range res.Estimates {
		testkit.Within(t, e.Name, want[i], e.Mean, e.SE)
	}
	var meetings []float64
	for _, m := range res.MeetingTimes {
		meetings = append(meetings, float64(m))
	}
	mean, sd := stat.MeanStdDev(meetings, nil)
	testkit.Within(t, "meeting time", 1.93, mean, math.Hypot(0.013, stat.StdErr(sd, float64(len(meetings)))))
}

func TestKernel(t *testing.T) {
	k, err := sampler()
	require.NoError(t, err)
	require.NoError(t, kerneltest.Check(k, func(s *kernel.GibbsState[rates]) []float64 {
		values := make([]float64, 1+pumps)
		parameters(values, s)
		return values
	}, kerneltest.Settings{Samples: 500}))
}
