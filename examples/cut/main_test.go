package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
)

func TestQuadrature(t *testing.T) {
	// The level is a t, and given it the risk is a gamma.
	n := float64(len(readings))
	mean, sd := stat.MeanStdDev(readings, nil)
	level := distuv.StudentsT{Mu: mean, Sigma: sd / math.Sqrt(n), Nu: n - 1}
	var risk, full, total float64
	for x := -10.0; x < 10; x += 0.001 {
		risk += 0.001 * level.Prob(x) * (shape + cases) / (1 + math.Exp(x))
		w := level.Prob(x) * math.Exp(cases*x-(shape+cases)*math.Log1p(math.Exp(x)))
		full, total = full+w*x, total+w
	}
	assert.Greater(t, full/total, 3.0, "the level under the ordinary posterior")

	res, err := estimate(umcmc.Options{Seed: 1, Precision: 0.03})
	require.NoError(t, err)
	testkit.Within(t, "level", mean, res.Estimates[0].Mean, res.Estimates[0].SE)
	testkit.Within(t, "risk", risk, res.Estimates[2].Mean, res.Estimates[2].SE)
}
