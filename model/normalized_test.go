package model_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/model"
)

func normalized(target model.Target) error {
	return target.(interface{ Normalized() error }).Normalized()
}

// integral applies the trapezoid rule to a density of one or two coordinates, each the sinh of a grid.
func integral(target model.Target) (sum float64) {
	const step, points = 0.04, 180
	x := make([]float64, target.Dim())
	var along func(c int, weight float64)
	along = func(c int, weight float64) {
		if c == len(x) {
			sum += weight * math.Exp(target.LogProb(x))
			return
		}
		for i := -points * (3 - len(x)); i <= points*(3-len(x)); i++ {
			x[c] = math.Sinh(step * float64(i))
			along(c+1, weight*step*math.Cosh(step*float64(i)))
		}
	}
	along(0, 1)
	return sum
}

func TestPriorsIntegrateToOne(t *testing.T) {
	one := func(c model.Constraint, d dist) func(*model.Builder) {
		return func(b *model.Builder) { b.Prior(b.Scalar("a", c), d) }
	}
	two := func(c model.Constraint, d dist) func(*model.Builder) {
		return func(b *model.Builder) { b.Prior(b.Vector("a", 2, c), d) }
	}
	for name, write := range map[string]func(b *model.Builder){
		"half-normal":      one(model.Positive(), model.Normal(0, 2)),
		"half-Cauchy":      one(model.Positive(), model.Cauchy(0, 5)),
		"t below a bound":  one(model.Below(1), model.StudentT(3, 2, 1)),
		"gamma, cut":       one(model.Interval(1, 3), model.GammaRate(2, 1)),
		"uniform, cut":     one(model.Interval(1, 3), model.Uniform(0, 10)),
		"cut twice":        one(model.Interval(1, 3), model.Truncated(model.Normal(0, 1), 0, 3)),
		"mixture, cut":     one(model.Positive(), model.Either(0.3, model.Normal(-1, 1), model.Normal(2, 1))),
		"mass at 0 and 1":  one(model.Interval(0, 1), model.Beta(0.01, 0.01)),
		"mass at 0":        one(model.Positive(), model.GammaRate(0.001, 1)),
		"mass at infinity": one(model.Positive(), model.InverseGammaScale(0.001, 1)),
		"own bounds":       two(model.Between([]float64{0, 1}, 4), model.Normal([]float64{2, 0}, 1)),
		"ordered":          two(model.Ordered(), model.Normal(0, 1)),
		"positive ordered": two(model.PositiveOrdered(), model.Normal(1, 1)),
		"mass in corners":  two(model.Simplex(), model.Dirichlet(0.01)),
		"simplex": func(b *model.Builder) {
			b.Prior(b.Vector("a", 3, model.Simplex()), model.Dirichlet([]float64{1, 2, 3}))
		},
		"LKJ": func(b *model.Builder) { b.Prior(b.Matrix("a", 2, 2, model.Correlation()), model.LKJ(0.01)) },
		"Wishart": func(b *model.Builder) {
			b.Prior(b.Matrix("a", 1, 1, model.Covariance()), model.WishartScale(3, [][]float64{{2}}))
		},
		"a mass that moves": func(b *model.Builder) {
			mu := b.Scalar("mu", model.Interval(-2, 2))
			b.Prior(b.Scalar("a", model.Positive()), model.Normal(mu, 1))
			b.Prior(mu, model.Normal(0, 1))
		},
		"a bound that moves": func(b *model.Builder) {
			a := b.Scalar("a", model.Interval(0, 1))
			b.Prior(a, model.Beta(2, 2))
			b.Prior(b.Scalar("b", model.Between(0, model.Const(1).Sub(a))), model.Uniform(0, model.Const(1).Sub(a)))
		},
		"a random walk": func(b *model.Builder) {
			a := b.Vector("a", 2, model.Real())
			b.Prior(a, model.Normal(model.Concat(model.Const(0), a.Slice(0, 1)), 1))
		},
	} {
		t.Run(name, func(t *testing.T) {
			var b model.Builder
			write(&b)
			target := compile(t, &b)
			require.NoError(t, normalized(target))
			assert.True(t, target.Smooth())
			assert.InDelta(t, 1, integral(target), 1e-6)
		})
	}
}

func TestNormalizedSaysWhyNot(t *testing.T) {
	unit := model.Normal(0, 1)
	for want, write := range map[string]func(b *model.Builder){
		"a[2] has no prior": func(b *model.Builder) { b.Prior(b.Vector("a", 2, model.Real()).At(0), unit) },
		"penalty: AddLogProb may leave out a constant": func(b *model.Builder) {
			b.AddLogProb("penalty", b.Scalar("a", model.Real()).Square().Neg())
		},
		"the prior of a: it is cut off by a constraint": func(b *model.Builder) {
			b.Prior(b.Vector("a", 2, model.Ordered()), model.Normal([]float64{0, 1}, 1))
		},
		"the prior of c: it is cut off by a constraint, and not renormalized; Truncated": func(b *model.Builder) {
			a := b.Scalar("a", model.Positive())
			b.Prior(a, unit)
			b.Prior(b.Scalar("c", model.Between(0, a)), unit)
		},
		"the prior of s: it is cut off": func(b *model.Builder) { b.Prior(b.Vector("s", 3, model.Simplex()), model.Beta(2, 2)) },
		"the prior of m: it is cut off": func(b *model.Builder) {
			b.Prior(b.Vector("m", 2, model.Positive()), model.MultivariateNormal(0, data(1, 1).Diag()))
		},
		"the prior of a depends on a itself": func(b *model.Builder) {
			a := b.Vector("a", 3, model.Real())
			b.Prior(a, model.Normal(a.Index([]int{1, 2, 0}), 1))
		},
		"itself, directly or through other priors": func(b *model.Builder) {
			a, s := b.Scalar("a", model.Real()), b.Scalar("s", model.Positive())
			b.Prior(a, model.Normal(0, s))
			b.Prior(s, model.LogNormal(a, 1))
		},
	} {
		var b model.Builder
		write(&b)
		assert.ErrorContains(t, normalized(compile(t, &b)), want)
	}
}
