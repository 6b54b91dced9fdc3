package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

func TestJointDistributions(t *testing.T) {
	rng := testkit.Rand(1)
	for k := 2; k <= 5; k++ {
		var b model.Builder
		mean, alpha := b.Vector("mean", k, model.Real()), b.Vector("alpha", k, model.Positive())
		share, y := b.Vector("share", k, model.Simplex()), b.Matrix("y", 2, k, model.Real())
		cov, w := b.Matrix("cov", k, k, model.Covariance()), b.Matrix("w", k, k, model.Covariance())
		df := b.Scalar("df", model.Above(float64(k)))
		b.AddLogProb("nothing", model.Const(0))
		plain := compile(t, &b)
		x := uniforms(rng, plain.Dim(), -1, 1)
		v := reported(plain, x)
		take := func(n int) (first []float64) { first, v = v[:n], v[n:]; return first }
		meanV, alphaV, shareV, y0, y1 := take(k), take(k), take(k), take(k), take(k)
		covV, wV, dfV := mat.NewSymDense(k, take(k*k)), mat.NewSymDense(k, take(k*k)), take(1)[0]

		inverse := func(m *mat.SymDense) *mat.SymDense {
			var inv mat.Dense
			require.NoError(t, inv.Inverse(m))
			return mat.NewSymDense(k, elements(&inv))
		}
		normal, _ := distmv.NewNormal(meanV, covV, nil)
		centered, _ := distmv.NewNormal(make([]float64, k), covV, nil)
		wishart, _ := distmat.NewWishart(covV, dfV, nil)
		ofInverse, _ := distmat.NewWishart(inverse(covV), dfV, nil)
		dirichlet := distmv.NewDirichlet(alphaV, nil).LogProb(shareV)
		checkExpr(t, &b, model.Concat(
			model.MultivariateNormal(mean, cov).LogProb(y),
			model.MultivariateNormal(mean, cov.Add(cov).Sub(cov)).LogProb(y.At(1)),
			model.Either(0.3, model.MultivariateNormal(0, cov), model.MultivariateNormal(0, cov)).LogProb(y.At(0)),
			model.Dirichlet(alpha).LogProb(share),
			model.Dirichlet(alpha).LogProb(model.Const([][]float64{shareV, shareV})),
			model.Dirichlet(alpha.At(0)).LogProb(share),
			model.WishartScale(df, cov).LogProb(w),
			model.InverseWishartScale(df, cov).LogProb(w),
		), x, []float64{
			normal.LogProb(y0), normal.LogProb(y1), normal.LogProb(y1), centered.LogProb(y0),
			dirichlet, dirichlet, dirichlet, distmv.NewDirichlet(slices.Repeat(alphaV[:1], k), nil).LogProb(shareV),
			wishart.LogProbSym(wV), ofInverse.LogProbSym(inverse(wV)) - float64(k+1)*math.Log(mat.Det(wV)),
		})
	}
}

func TestLKJ(t *testing.T) {
	// The volumes of the sets of correlation matrices are those of Joe (2006).
	for k, volume := range map[int]float64{2: 2, 3: math.Pi * math.Pi / 2, 4: 32 * math.Pi * math.Pi / 27} {
		var b model.Builder
		r := b.Matrix("r", k, k, model.Correlation())
		eta := b.Scalar("eta", model.Positive())
		b.Prior(r, model.LKJ(eta))
		b.Define("flat", model.LKJ(1).LogProb(r))
		b.Define("hidden", model.LKJ(eta).LogProb(r.Add(r).Sub(r)).Sub(model.LKJ(eta).LogProb(r)))
		target := compile(t, &b, "flat", "hidden")
		x := uniforms(testkit.Rand(1), target.Dim(), -1, 1)
		checkClose(t, []float64{-math.Log(volume), 0}, reported(target, x), 1e-10)
		checkSlopes(t, target, x)
	}
}

// With a flat density, LogProb is the log Jacobian of the map to the free values.
func TestConstraintsInStatements(t *testing.T) {
	const k = 4
	triangle := func(diagonal int) (free []int) {
		for i := range k * k {
			if i%k < i/k+diagonal {
				free = append(free, i)
			}
		}
		return free
	}
	for name, c := range map[string]struct {
		declare func(b *model.Builder)
		free    []int // of the values, if not all
	}{
		"bounds": {declare: func(b *model.Builder) {
			b.Vector("a", 2, model.Above(1))
			b.Scalar("b", model.Below(1))
			b.Scalar("c", model.Interval(-3, 0))
			b.Matrix("d", 2, 3, model.Interval(2, 7))
		}},
		"Between": {declare: func(b *model.Builder) {
			a := b.Vector("a", 2, model.Positive())
			b.Vector("b", 2, model.Between(a.Neg(), a.At(0).Exp()))
			b.Scalar("c", model.Between(a.Sum(), math.Inf(1)))
			b.Vector("d", 2, model.Between(math.Inf(-1), []float64{1, 2}))
		}},
		"Dependent": {declare: func(b *model.Builder) {
			a := b.Scalar("a", model.Interval(0, 1))
			b.Vector("b", 2, model.Dependent(func(on []float64) (lo, hi float64) { return -on[0] * on[0], 1 - on[0] }, a))
			b.Scalar("c", model.Dependent(func(on []float64) (lo, hi float64) { return on[0], math.Inf(1) }, a))
		}},
		"ordered": {declare: func(b *model.Builder) {
			b.Vector("a", 3, model.Ordered())
			b.Vector("b", 3, model.PositiveOrdered())
			b.Vector("c", 1, model.Ordered())
		}},
		"simplex":     {func(b *model.Builder) { b.Vector("a", k, model.Simplex()) }, []int{0, 1, 2}},
		"correlation": {func(b *model.Builder) { b.Matrix("a", k, k, model.Correlation()) }, triangle(0)},
		"covariance":  {func(b *model.Builder) { b.Matrix("a", k, k, model.Covariance()) }, triangle(1)},
	} {
		t.Run(name, func(t *testing.T) {
			var b model.Builder
			c.declare(&b)
			released, notSpec := b.Build(model.Spec{LogProb: func(model.Values) float64 { return 0 }})
			b.AddLogProb("flat", model.Const(0))
			target, rng := compile(t, &b), testkit.Rand(1)
			d := target.Dim()
			assert.Len(t, slices.Compact(target.Coordinates()), d)
			for range 5 {
				x, jacobian := uniforms(rng, d, -1.5, 1.5), mat.NewDense(d, d, nil)
				fd.Jacobian(jacobian, func(y, x []float64) {
					values := reported(target, x)
					copy(y, values)
					for i, at := range c.free {
						y[i] = values[at]
					}
				}, x, &fd.JacobianSettings{Formula: fd.Central})
				assert.InDelta(t, math.Log(math.Abs(mat.Det(jacobian))), target.LogProb(x), 1e-6)
				checkSlopes(t, target, x)

				back := make([]float64, d)
				require.NoError(t, target.Unconstrain(back, reported(target, x)))
				checkClose(t, x, back, 1e-9)
				if notSpec == nil {
					checkClose(t, reported(released, x), reported(target, x), 1e-12)
				}
			}
		})
	}
}

func TestMatrixStarts(t *testing.T) {
	var b model.Builder
	b.Prior(b.Matrix("r", 2, 2, model.Correlation()), model.LKJ(2))
	target, x := compile(t, &b), make([]float64, 1)
	assert.Equal(t, []string{"r[1,1]", "r[1,2]", "r[2,1]", "r[2,2]"}, target.Names())
	assert.ErrorContains(t, target.Unconstrain(x, []float64{1, 2, 2, 1}), "r is not symmetric and positive definite")
	assert.ErrorContains(t, target.Unconstrain(x, []float64{1, 0.2, 0.3, 1}), "r is not symmetric")
	assert.ErrorContains(t, target.Unconstrain(x, []float64{1, 0, 0, 2}), "r[2,2] is 2, not 1")
}
