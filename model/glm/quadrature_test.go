package glm

import (
	"context"
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/combin"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/model/glm/internal/climb"
)

// byQuadrature returns the means and the log evidence, by a Gauss-Hermite rule around the
// mode. TestNormalizedDensity vouches for what it integrates.
func byQuadrature(t *testing.T, m *Model) (means []float64, logEvidence float64) {
	t.Helper()
	const order = 7
	d := m.Dim()
	mode, top := climb.FromOrigin(m.LogProbGrad, slices.Repeat([]float64{0.1}, d), math.Inf(1))
	var curvature mat.SymDense
	fd.Hessian(&curvature, func(x []float64) float64 { return -m.LogProb(x) / 2 }, mode, &fd.Settings{Formula: fd.Central, Step: 1e-3})
	var factor mat.Cholesky
	require.True(t, factor.Factorize(&curvature))
	var scale mat.TriDense
	require.NoError(t, scale.InverseTri(factor.RawU()))

	nodes, weights := make([]float64, order), make([]float64, order)
	quad.Hermite{}.FixedLocations(nodes, weights, math.Inf(-1), math.Inf(1))
	means, values, z, x := make([]float64, d), make([]float64, d), make([]float64, d), make([]float64, d)
	var mass float64
	for _, index := range combin.Cartesian(slices.Repeat([]int{order}, d)) {
		weight := 1.0
		for j, k := range index {
			z[j], weight = nodes[k], weight*weights[k]
		}
		mat.NewVecDense(d, x).MulVec(&scale, mat.NewVecDense(d, z))
		floats.Add(x, mode)
		weight *= math.Exp(m.LogProb(x) - top + floats.Dot(z, z))
		m.Constrain(values, x)
		floats.AddScaled(means, weight, values)
		mass += weight
	}
	floats.Scale(1/mass, means)
	return means, top + math.Log(mass) - factor.LogDet()/2 + optional.Omitted(m)
}

func TestFitsMatchQuadrature(t *testing.T) {
	for _, v := range allVariants[4:] {
		t.Run(fmt.Sprint(v), func(t *testing.T) {
			m := v.model(t, v.simulate(80, 1), "a + offset(o)")
			means, logEvidence := byQuadrature(t, m)
			res, err := umcmc.Estimate(context.Background(), m, umcmc.Options{Seed: 1, Precision: 0.03, Evidence: true})
			require.NoError(t, err)
			const ruleError = 0.002 // in standard deviations, and in the log evidence
			for i, e := range res.Estimates {
				require.InDelta(t, means[i], e.Mean, 4*e.SE+ruleError*e.SD, e.Name)
			}
			require.InDelta(t, logEvidence, res.LogEvidence.Mean, 4*res.LogEvidence.SE+ruleError)
		})
	}
}
