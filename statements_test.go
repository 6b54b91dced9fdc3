package umcmc_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

func TestMatricesFromStatements(t *testing.T) {
	var b model.Builder
	b.Prior(b.Matrix("r", 3, 3, model.Correlation()), model.LKJ(2))
	cov := b.Matrix("cov", 2, 2, model.Covariance())
	b.Prior(cov, model.InverseWishartScale(20, [][]float64{{4, 1}, {1, 2}}))
	b.Observe("y", model.Const([][]float64{{1, 2}, {-1, 0}, {2, 3}}), model.MultivariateNormal(0, cov))
	target, err := b.Compile()
	require.NoError(t, err)
	res := mustEstimate(t, target, umcmc.Options{Seed: 1, Precision: 0.02})
	assert.Empty(t, res.Warnings)

	// A correlation has variance 1/(2·eta + 2). The covariance is inverse Wishart with 23
	// degrees of freedom, and the scale plus the data's cross products.
	for i, e := range res.Estimates[:9] {
		if i%4 == 0 {
			assert.Equal(t, 1.0, e.Mean)
			continue
		}
		testkit.Within(t, e.Name, 0, e.Mean, e.SE+1e-12)
		testkit.Within(t, "sd of "+e.Name, 1/math.Sqrt(6), e.SD, e.SDSE+1e-12)
	}
	for i, scale := range []float64{10, 9, 9, 15} {
		e := res.Estimates[9+i]
		testkit.Within(t, e.Name, scale/20, e.Mean, e.SE+1e-12)
	}
}
