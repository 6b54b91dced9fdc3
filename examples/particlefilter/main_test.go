package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/testkit"
)

// The model is linear and normal, so Kalman's filter gives its exact likelihood.
func TestTheMeanIsThatOfTheExactLikelihood(t *testing.T) {
	grid := floats.Span(make([]float64, 2001), -2, 3)
	weights := make([]float64, len(grid))
	for i, phi := range grid {
		logProb, mean, variance := -2*phi*phi, 0.0, 0.0
		for _, seen := range data {
			mean, variance = phi*mean, phi*phi*variance+1
			logProb -= ((seen-mean)*(seen-mean)/(variance+1) + math.Log(variance+1)) / 2
			mean, variance = mean+variance/(variance+1)*(seen-mean), variance/(variance+1)
		}
		weights[i] = math.Exp(logProb)
	}
	mean, sd := stat.PopMeanStdDev(grid, weights)

	res, err := fit()
	require.NoError(t, err)
	assert.Empty(t, res.Warnings)
	testkit.Within(t, "mean", mean, res.Estimates[0].Mean, res.Estimates[0].SE)
	testkit.Within(t, "sd", sd, res.Estimates[0].SD, res.Estimates[0].SDSE)
}
