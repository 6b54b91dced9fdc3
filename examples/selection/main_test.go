package main

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// enumerate returns the exact inclusion probabilities. It weighs each model by its prior
// and its Bayes factor against the empty one, with R² from a general solver.
func enumerate(t *testing.T, r *regression) []float64 {
	sums, total := make([]float64, r.p), 0.0
	for set := range 1 << r.p {
		var model []int
		for i := range r.p {
			if set>>i&1 == 1 {
				model = append(model, i)
			}
		}
		var explained float64
		if len(model) > 0 {
			var among mat.SymDense
			var beta mat.VecDense
			among.SubsetSym(r.correlation, model)
			with := mat.NewVecDense(len(model), nil)
			for k, i := range model {
				with.SetVec(k, r.correlation.At(i, r.p))
			}
			require.NoError(t, beta.SolveVec(&among, with))
			explained = mat.Dot(&beta, with)
		}
		n, size := float64(r.n), float64(len(model))
		w := math.Pow(1+n, (n-1-size)/2) * math.Pow(1+n*(1-explained), -(n-1)/2) * math.Pow(r.prior, size) * math.Pow(1-r.prior, float64(r.p)-size)
		total += w
		for _, i := range model {
			sums[i] += w
		}
	}
	for i := range sums {
		sums[i] /= total
	}
	return sums
}

func TestEnumeration(t *testing.T) {
	r := simulate(30, 10, 0.3)
	// With no burn-in, the answer rests on the coupling.
	res, err := r.inclusion(estimator.Settings{Seed: 1, Replicas: 3000, Lag: 2, M: 3})
	require.NoError(t, err)
	for i, want := range enumerate(t, r) {
		e := res.Estimates[i]
		testkit.Within(t, e.Name, want, e.Mean, e.SE)
		assert.Less(t, e.SE, 0.02)
	}
}

func TestKernel(t *testing.T) {
	r := simulate(30, 10, 0.3)
	k, err := r.sampler()
	require.NoError(t, err)
	require.NoError(t, kerneltest.Check(k, func(s state) []float64 {
		values := make([]float64, r.p)
		indicators(values, s)
		return values
	}, kerneltest.Settings{Samples: 300}))
}
