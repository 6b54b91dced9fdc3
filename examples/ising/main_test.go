package main

import (
	"math"
	"math/bits"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// enumerate returns the exact energy and absolute magnetization of the 3×3 torus.
func enumerate(beta float64) [2]float64 {
	var total, energy, magnetization float64
	for state := range uint(512) {
		spin := func(row, column int) float64 { return float64(state>>(row%3*3+column%3)&1)*2 - 1 }
		var bonds float64
		for row := range 3 {
			for column := range 3 {
				bonds += spin(row, column) * (spin(row+1, column) + spin(row, column+1))
			}
		}
		w := math.Exp(beta * bonds)
		total += w
		energy -= w * bonds / 9
		magnetization += w * math.Abs(float64(2*bits.OnesCount(state)-9)) / 9
	}
	return [2]float64{energy / total, magnetization / total}
}

func TestEnumeration(t *testing.T) {
	for _, beta := range []float64{0.15, 0.35} {
		// With no burn-in, the answer rests on the coupling.
		res, err := estimate(newHeatBath(3, beta), estimator.Settings{Seed: 1, Replicas: 10_000, M: 3, Lag: 3})
		require.NoError(t, err)
		for i, want := range enumerate(beta) {
			e := res.Estimates[i]
			testkit.Within(t, e.Name, want, e.Mean, e.SE)
			require.Less(t, e.SE, 0.02)
		}
	}
}

func TestKernel(t *testing.T) {
	require.NoError(t, kerneltest.Check(newHeatBath(3, 0.3), func(s lattice) []float64 {
		values := make([]float64, len(s))
		for i, spin := range s {
			values[i] = float64(spin)
		}
		return values
	}, kerneltest.Settings{Samples: 2000}))
}
