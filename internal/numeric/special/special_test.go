package special

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
)

// checkSlope compares a derivative with differences, with a step for the given scale.
func checkSlope(t *testing.T, got, x, scale float64, f func(float64) float64) {
	t.Helper()
	want := fd.Derivative(f, x, &fd.Settings{Formula: fd.Central, Step: 1e-5 * scale})
	assert.InDelta(t, want*scale, got*scale, 1e-5*(1+math.Abs(want*scale)), "at %v", x)
}

func TestIncompleteFunctionsOverManyScales(t *testing.T) {
	rng := testkit.Rand(1)
	for range 300 {
		a, b, z := math.Exp(12*rng.Float64()-4), math.Exp(12*rng.Float64()-4), 3*rng.NormFloat64()

		logit := math.Log(a/b) + z*min(2, math.Sqrt(1/a+1/b))
		v, da, db, dt := LogBetaCDF(a, b, logit)
		if Logistic(logit) < 1-1e-4 && v > -600 { // beyond, gonum's argument is too coarse or its result underflows
			assert.InEpsilon(t, mathext.RegIncBeta(a, b, Logistic(logit)), math.Exp(v), 1e-8, "beta %v %v %v", a, b, logit)
		}
		beta := func(a, b, logit float64) float64 { v, _, _, _ := LogBetaCDF(a, b, logit); return v }
		checkSlope(t, da, a, a, func(a float64) float64 { return beta(a, b, logit) })
		checkSlope(t, db, b, b, func(b float64) float64 { return beta(a, b, logit) })
		checkSlope(t, dt, logit, 1, func(logit float64) float64 { return beta(a, b, logit) })

		logX := math.Log(a) + z*min(0.5, math.Sqrt(1/a))
		for upper, want := range map[bool]float64{false: mathext.GammaIncReg(a, math.Exp(logX)), true: mathext.GammaIncRegComp(a, math.Exp(logX))} {
			v, da, dx := LogGammaTail(a, logX, upper)
			assert.InEpsilon(t, want, math.Exp(v), 1e-8, "gamma %v %v", a, logX)
			gamma := func(a, logX float64) float64 { v, _, _ := LogGammaTail(a, logX, upper); return v }
			checkSlope(t, da, a, a, func(a float64) float64 { return gamma(a, logX) })
			checkSlope(t, dx, logX, 1, func(logX float64) float64 { return gamma(a, logX) })
		}
	}
}

// A vague prior lets a size or the degrees of freedom grow without bound.
func TestLimits(t *testing.T) {
	for _, huge := range []float64{1e13, 1e20, 1e60} {
		for _, z := range []float64{-8, -2, -0.5, 1, 3} {
			want, wantSlope := LogNormalCDF(z)
			got, dNu, slope := LogStudentCDF(huge, z)
			assert.InEpsilon(t, want, got, 1e-9)
			assert.InEpsilon(t, wantSlope, slope, 1e-9)
			assert.InDelta(t, 0, dNu*huge, 1e-8)
		}
		for _, mean := range []float64{0.5, 4, 30} { // a negative binomial is then Poisson
			got, _, _, _ := LogBetaCDF(huge, 3, math.Log(huge/mean))
			assert.InEpsilon(t, math.Log(1+mean+mean*mean/2)-mean, got, 1e-9)
		}
	}
}

func TestMillsRatio(t *testing.T) {
	for z := 0.0; z <= MaxMills; z += 0.0137 {
		_, inverse := LogNormalCDF(-z)
		require.InEpsilon(t, 1/inverse, MillsRatio().At(z), 2e-12, z)
	}
}

func TestStudentHeight(t *testing.T) {
	exact := func(nu float64) float64 { return distuv.StudentsT{Sigma: 1, Nu: nu}.LogProb(0) + LogRootTwoPi }
	for _, nu := range []float64{0.3, 1, 7, 31.5, 400} {
		height, slope := StudentHeight(nu)
		require.InDelta(t, exact(nu), height, 1e-12)
		require.InEpsilon(t, fd.Derivative(exact, nu, &fd.Settings{Formula: fd.Central, Step: nu * 1e-3}), slope, 1e-4)
	}
}

func TestLogGammaPairs(t *testing.T) {
	a, b := []float64{1e-200, 1e-5, 0.3, 1, 2, 5.5, 40, 1e20}, []float64{7, 1e-5, 1e6, 1, 0.01, 3, 1e-40, 1e20}
	logGammas, digammaA, digammaB := make([]float64, len(a)), make([]float64, len(a)), make([]float64, len(a))
	LogGammaPairs(logGammas, digammaA, digammaB, a, b)
	for i := range a {
		for _, c := range [][2]float64{{Lgamma(a[i]) + Lgamma(b[i]), logGammas[i]}, {Digamma(a[i]), digammaA[i]}, {Digamma(b[i]), digammaB[i]}} {
			assert.InDelta(t, c[0], c[1], 1e-11*(1+math.Abs(c[0])), i)
		}
	}
}
