package cut

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

type normal struct{ *distmv.Normal }

func (n normal) LogProbGrad(grad, x []float64) float64 {
	n.ScoreInput(grad, x)
	return n.LogProb(x)
}

// autoregression has neighbours correlated by rho, and unequal scales.
func autoregression(t *testing.T, d int, mean, scale, rho float64) normal {
	covariance := mat.NewSymDense(d, nil)
	for i := range d {
		for j := i; j < d; j++ {
			covariance.SetSym(i, j, scale*scale*float64((i+1)*(j+1))*math.Pow(rho, float64(j-i)))
		}
	}
	n, ok := distmv.NewNormal(slices.Repeat([]float64{mean}, d), covariance, nil)
	require.True(t, ok)
	return normal{n}
}

func covarianceOf(n normal) *mat.SymDense {
	covariance := new(mat.SymDense)
	n.CovarianceMatrix(covariance)
	return covariance
}

func TestOneNormalIsMadeToLookLikeAnother(t *testing.T) {
	for d, rho := range map[int]float64{3: -0.8, maxOwnShape + 1: 0.5} {
		base, rng := autoregression(t, d, 1, 1, 0.5), testkit.Rand(1)
		draws := make([][]float64, 50)
		for i := range draws {
			draws[i] = distmv.NormalRandCov(nil, base.Mean(nil), covarianceOf(base), rng)
		}
		r, _ := newReference(base, draws)
		a, evaluations := r.align(autoregression(t, d, 50, 0.1, rho))
		require.NotNil(t, a)
		assert.Less(t, evaluations, int64(3*judges+15))
		for range 5 {
			y, want, got := make([]float64, d), make([]float64, d), make([]float64, d)
			for i := range y {
				y[i] = rng.NormFloat64()
			}
			assert.InDelta(t, base.LogProbGrad(want, y), a.density().(kernel.GradientTarget).LogProbGrad(got, y), 1e-4)
			assert.InDeltaSlice(t, want, got, 1e-4)
		}
	}
}
