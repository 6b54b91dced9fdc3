package model_test

import (
	"maps"
	"math"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// A draft is a model with a few parameters and no statement yet.
type draft struct {
	*model.Builder
	mu, sigma, p model.Scalar
	v            model.Vector
}

func newDraft() draft {
	b := new(model.Builder)
	return draft{b, b.Scalar("mu", model.Real()), b.Scalar("sigma", model.Positive()), b.Scalar("p", model.Interval(0, 1)), b.Vector("v", 3, model.Real())}
}

func data(values ...float64) expr { return model.Const(values) }

func TestMistakesInStatements(t *testing.T) {
	unit, other := model.Normal(0, 1), newDraft()
	wrong, broken := twoProducts, twoProducts
	wrong.Backward = func(dIn [][]float64, dOut, _ []float64, _ [][]float64) { dIn[0][0] = dOut[0] }
	broken.Len = 1
	for want, write := range map[string]func(d draft){
		"the model has no statement": func(draft) {},

		"y: the values are a vector of 2, and the arguments of Normal are a vector of 3": func(d draft) { d.Observe("y", data(1, 2), model.Normal(d.v, 1)) },
		"y: Normal: a vector of 3 does not match a vector of 2":                          func(d draft) { d.Observe("y", data(1, 2), model.Normal(d.v, data(1, 2))) },
		"y: Add: a vector of 3 does not match a vector of 1":                             func(d draft) { d.Observe("y", data(1), model.Normal(d.v.Add(data(1)), 1)) },
		"the prior of mu: the value is a scalar":                                         func(d draft) { d.Prior(d.mu, model.Normal(d.v, 1)) },
		"t: Index: a vector of 3 has no index 3":                                         func(d draft) { d.Define("t", d.v.Index([]int{1, 3}).Exp().Sum()) },
		"t: Log of the data is NaN at index 1":                                           func(d draft) { d.Define("t", d.mu.Mul(data(1, -1).Log())) },
		"t: At: a scalar is not":                                                         func(d draft) { d.Define("t", d.mu.At(0)) },
		"t: Slice: a vector of 3 has no [2:1]":                                           func(d draft) { d.Define("t", d.v.Slice(2, 1)) },
		"t: MatMul: a 1×2 matrix cannot multiply a vector of 3":                          func(d draft) { d.Define("t", data(1, 2).Reshape(1, 2).MatMul(d.v)) },
		"t: a matrix needs rows, all of one length":                                      func(d draft) { d.Define("t", model.Const([][]float64{{1}, {}})) },

		"y: the value -1 at index 1 is outside the support of GammaRate": func(d draft) { d.Observe("y", data(1, -1), model.GammaRate(d.sigma, 1)) },
		"y: the value 0 at index 0 is outside the support of LogNormal":  func(d draft) { d.Observe("y", data(0), model.LogNormal(d.mu, 1)) },
		"y: the value 4 at index 1 is outside the support of Binomial":   func(d draft) { d.Observe("y", data(4, 4), model.Binomial([]int{4, 3}, d.p)) },
		"y: the value 3 at index 0 is outside the support of Categorical": func(d draft) {
			d.Observe("y", data(3), model.Categorical(d.v.Softmax()))
		},
		"y: the value -1 at index 0 is outside the support of Either": func(d draft) {
			d.Observe("y", data(-1), model.Either(d.p, model.ExponentialRate(1), model.LogNormal(0, 1)))
		},
		"y: a value of Poisson is 1.5 at index 0, and must be a whole number": func(d draft) { d.Observe("y", data(1.5), model.Poisson(d.sigma)) },
		"y: the data hold NaN at index 1":                                     func(d draft) { d.Observe("y", data(1, math.NaN()), unit) },
		"y: a value is +Inf":                                                  func(d draft) { d.Observe("y", data(math.Inf(1)), unit) },
		"y: what is observed depends on a parameter":                          func(d draft) { d.Observe("y", d.mu, unit) },
		"y: the log density is -Inf, whatever the parameters":                 func(d draft) { d.Observe("y", data(1), model.Bernoulli(0)) },

		"the prior of mu: the sd of Normal is -1, and must be positive":                func(d draft) { d.Prior(d.mu, model.Normal(0, -1)) },
		"y: the sd of Normal must be positive and finite, which the constraint of mu":  func(d draft) { d.Observe("y", data(1), model.Normal(0, d.mu)) },
		"y: the probability of Bernoulli must be from 0 to 1, which the constraint of": func(d draft) { d.Observe("y", data(1), model.Bernoulli(d.sigma)) },
		"y: the probabilities of Categorical sum to 1.1":                               func(d draft) { d.Observe("y", data(1), model.Categorical(data(0.5, 0.6))) },
		"y: the cutpoints of OrderedLogistic must increase, so v must be Ordered":      func(d draft) { d.Observe("y", data(1), model.OrderedLogistic(0, d.v)) },
		"y: Mixture has 3 weights for 2 components":                                    func(d draft) { d.Observe("y", data(1), model.Mixture(d.v.Softmax(), unit, unit)) },
		"y: Either: Normal and Poisson are not":                                        func(d draft) { d.Observe("y", data(1), model.Either(d.p, unit, model.Poisson(1))) },
		"the prior of v: Cholesky: the matrix is not symmetric and positive definite":  func(d draft) { d.Prior(d.v, model.MultivariateNormal(0, data(1, 1, -1).Diag())) },
		"the prior of mu: ExponentialRate needs values at least 0, which the":          func(d draft) { d.Prior(d.mu, model.ExponentialRate(1)) },
		"the prior of sigma: Beta needs values below 1":                                func(d draft) { d.Prior(d.sigma, model.Beta(1, 1)) },
		"the prior of v: Dirichlet is for a whole parameter that is declared Simplex":  func(d draft) { d.Prior(d.v, model.Dirichlet(1)) },
		"the prior of sigma: Poisson is discrete":                                      func(d draft) { d.Prior(d.sigma, model.Poisson(1)) },
		"the prior of p: Uniform: a lower bound is not below its upper bound":          func(d draft) { d.Prior(d.p, model.Uniform(1, 0)) },
		"a prior Normal is given to something that is not a parameter":                 func(d draft) { d.Prior(d.sigma.Log(), unit) },
		"v[2] is given two priors":                                                     func(d draft) { d.Prior(d.v, unit); d.Prior(d.v.At(1), unit) },
		"the prior of mu: it uses a parameter that another Builder declared":           func(d draft) { d.Prior(d.mu, model.Normal(other.mu, 1)) },
		"y: it uses a parameter that another Builder declared":                         func(d draft) { d.Observe("y", data(1), model.Normal(other.mu, 1)) },
		"a prior sigma: it uses a parameter that another Builder declared":             func(d draft) { d.Prior(other.sigma, unit) },
		"w: it uses a parameter that another Builder declared":                         func(d draft) { d.Scalar("w", model.Between(0, other.sigma)) },
		"y: an expression is used before it is set":                                    func(d draft) { d.Observe("y", nil, unit) },
		"y: a Distribution is used before it is set":                                   func(d draft) { d.Observe("y", data(1), dist{}) },
		"w: a correlation matrix is square":                                            func(d draft) { d.Prior(d.Matrix("w", 2, 3, model.Correlation()), model.LKJ(1)) },
		"w: the length is -1":                                                          func(d draft) { d.Prior(d.Matrix("w", -1, -1, model.Real()), unit) },
		"y: the Op twoProducts needs both":                                             func(d draft) { d.AddLogProb("y", model.Op{Name: "twoProducts"}.Apply()) },
		"the Op twoProducts: Backward gives a slope of":                                func(d draft) { d.AddLogProb("y", wrong.Apply(d.v, d.mu)) },
		"the Op twoProducts: panic: runtime error: index out of range":                 func(d draft) { d.AddLogProb("y", broken.Apply(d.v, d.mu)) },
		"y: the Op twoProducts: panic: runtime error: index out of range [0] with len": func(d draft) { d.AddLogProb("y", twoProducts.Apply()) },
		`LogGaps needs a parameter that has a constraint, which "mu" is not`:           func(d draft) { model.LogGaps(d.mu) },
	} {
		d := newDraft()
		write(d)
		_, err := d.Compile()
		if assert.ErrorIs(t, err, invalid.Err, want) {
			assert.ErrorContains(t, err, want)
			assert.NotContains(t, err.Error(), "\n", "one mistake gives one error")
		}
	}

	d := newDraft()
	d.Prior(d.mu, unit)
	_, err := d.Build(model.Spec{LogProb: func(model.Values) float64 { return 0 }})
	assert.ErrorContains(t, err, "built by Compile")
}

// Whatever is passed where, the result is an error or a target that can be evaluated.
func TestNoMistakePanics(t *testing.T) {
	type term = model.Term
	unary := []func(expr) expr{
		expr.Log, expr.Log1p, expr.Sqrt, expr.Neg, expr.Exp, expr.Logistic, expr.Sum, expr.CumSum, expr.LogSumExp, expr.Softmax, expr.T, expr.Diag, expr.Cholesky,
		func(e expr) expr { return e.At(1) }, func(e expr) expr { return e.Col(0) }, func(e expr) expr { return e.Slice(1, 1) },
		func(e expr) expr { return e.Index(nil) }, func(e expr) expr { return e.Reshape(3, 1) },
	}
	binary := []func(expr, term) expr{
		expr.Add, expr.Sub, expr.Div, expr.Pow, expr.Dot, expr.MatMul, expr.Scaled, expr.SolveLower, expr.SolveUpper, expr.Min,
		func(a expr, b term) expr { return model.Concat[term](a, b) },
	}
	makers := []func(a, b expr) dist{
		model.MultivariateNormal[expr, expr], model.WishartScale[expr, expr], model.InverseWishartScale[expr, expr], model.OrderedLogistic[expr, expr],
		func(a, _ expr) dist { return model.Dirichlet(a) }, func(a, _ expr) dist { return model.LKJ(a) }, func(a, _ expr) dist { return model.Categorical(a) },
		func(a, b expr) dist {
			return model.Mixture(a, model.Normal(b, 1), model.Beta(b, b), model.Uniform(a, b))
		},
		func(a, b expr) dist { return model.Mixture(a, model.Categorical(b), model.Poisson(b)) },
		func(a, b expr) dist { return model.Mixture(a, model.Dirichlet(b), model.Dirichlet(1)) },
		func(a, _ expr) dist { return model.Mixture(a) },
		func(a, b expr) dist { return model.Truncated(model.Poisson(2), a, b) }, func(a, b expr) dist { return model.Truncated(model.Beta(2, 2), a, b) },
	}
	for _, name := range slices.Sorted(maps.Keys(univariate)) {
		makers = append(makers, func(a, b expr) dist { return univariate[name].make([]expr{a, b, b}) })
	}
	built, seeds := 0, uint64(6000)
	if testing.Short() {
		seeds /= 4
	}
	for seed := range seeds {
		rng, d := testkit.Rand(seed), newDraft()
		pool := []expr{
			{}, d.mu.Expr, d.sigma.Expr, d.p.Expr, d.v.Expr, data(), data(1), data(0, 1, 2), model.Const(0), model.Const(3), model.Const(math.Inf(1)),
			data(1, 2, 3).Diag(), model.Const([][]float64{{}, {}, {}}), d.Matrix("r", 3, 3, model.Correlation()), d.Vector("s", 3, model.Simplex()).Expr, d.Vector("o", 3, model.Ordered()).Expr,
		}
		pick := func() expr { return pool[rng.IntN(len(pool))] }
		pool = append(pool, unary[rng.IntN(len(unary))](pick()), binary[rng.IntN(len(binary))](pick(), pick()))
		require.NotPanics(t, func() {
			switch law := makers[rng.IntN(len(makers))](pick(), pick()); rng.IntN(6) {
			case 0, 1:
				d.Prior(pick(), law)
			case 2:
				d.Observe("y", pick(), law)
			case 3:
				d.AddLogProb("y", law.LogProb(pick()))
			case 4:
				d.AddLogProb("y", law.LogSurvival(pick()))
			default:
				d.Prior(d.Vector("w", 3, model.Between(pick(), pick())), law)
			}
			if target, err := d.Compile(); err == nil {
				built++
				x := uniforms(rng, target.Dim(), -1, 1)
				if lp, _ := gradientOf(target, x); target.Explain(x) != nil {
					assert.False(t, target.Smooth() && math.IsNaN(lp))
				}
				reported(target, x)
				_ = normalized(target)
			}
		}, "seed %d", seed)
	}
	assert.Greater(t, built, int(seeds)/60)
}

func TestExplainNamesTheStatement(t *testing.T) {
	for want, write := range map[string]func(d draft){
		"y: the sd of Normal is not positive and finite, at mu = -1,": func(d draft) { d.Observe("y", data(1), model.Normal(0, d.mu.Mul(d.sigma))) },
		"y: Log is undefined at [-1], at mu = -1,":                    func(d draft) { d.Observe("y", data(1), model.Normal(d.mu.Log(), 1)) },
		"y: the log density is -Inf at mu = -1,":                      func(d draft) { d.Observe("y", data(1), model.Uniform(-9, d.mu)) },
		"y: the probabilities of Categorical do not sum to 1":         func(d draft) { d.Observe("y", data(1), model.Categorical(d.v.Exp())) },
		"the prior of v: Cholesky: the matrix is not":                 func(d draft) { d.Prior(d.v, model.MultivariateNormal(0, data(1, 1, 1).Diag().Mul(d.mu))) },
		"the bounds of w: the log density is -Inf": func(d draft) {
			d.Observe("y", data(1), model.Normal(d.Scalar("w", model.Between(0, d.mu)).Log(), 1))
		},
	} {
		d := newDraft()
		d.Prior(d.mu, model.Normal(0, 1))
		write(d)
		target := compile(t, d.Builder)
		assert.ErrorContains(t, target.Explain(slices.Repeat([]float64{-1}, target.Dim())), want)
		assert.False(t, target.Smooth(), want)
	}
}

func TestSmoothnessIsWorkedOut(t *testing.T) {
	y := data(1, 0, 1)
	for i, c := range []struct {
		smooth bool
		term   func(d draft) expr
	}{
		{true, func(d draft) expr { return model.StudentT(d.sigma, d.v, d.sigma.Add(d.mu.Square()).Sqrt()).LogProb(y) }},
		{true, func(d draft) expr { return model.Either(d.p, model.Bernoulli(0), model.Poisson(d.v.Exp())).LogProb(y) }},
		{true, func(d draft) expr { return model.Truncated(model.Normal(d.mu, d.sigma), -1, 2).LogProb(y) }},
		{true, func(d draft) expr { return model.Bernoulli(d.Vector("s", 3, model.Simplex())).LogProb(y) }},
		{true, func(d draft) expr { return model.OrderedLogistic(d.v, d.Vector("c", 2, model.Ordered())).LogProb(y) }},
		{true, func(d draft) expr { return model.Laplace(0, d.sigma).LogProb(y) }},
		{true, func(d draft) expr { return model.Uniform(0, d.Scalar("top", model.Above(1))).LogProb(y) }},
		{true, func(d draft) expr { return model.IfLess(y, 1, d.mu, d.sigma) }},
		{true, func(d draft) expr {
			return model.MultivariateNormal(0, d.Matrix("r", 3, 3, model.Correlation()).Scaled(d.v.Exp())).LogProb(y)
		}},
		{false, func(d draft) expr { return model.Laplace(d.mu, 1).LogProb(y) }},
		{false, func(d draft) expr { return model.Uniform(0, d.sigma).LogProb(y) }},
		{false, func(d draft) expr { return model.ExponentialRate(1).LogProb(d.mu) }},
		{false, func(d draft) expr { return model.IfLess(d.mu, 1, 0, 1) }},
		{false, func(d draft) expr { return d.mu.Max(model.Const(0)) }},
		{false, func(d draft) expr { return d.mu.Square().Log() }},
		{false, func(d draft) expr { return d.sigma.Div(d.mu) }},
		{false, func(d draft) expr { return d.mu.Sqrt().Exp().Log() }},
		{false, func(d draft) expr { return twoProducts.Apply(d.v, d.mu) }},
		{false, func(d draft) expr { return d.Scalar("w", model.Between(d.mu, d.sigma)).Expr }},
	} {
		d := newDraft()
		d.AddLogProb("term", c.term(d))
		d.Define("kinked, but only reported", d.mu.Abs())
		assert.Equal(t, c.smooth, compile(t, d.Builder).Smooth(), "case %d", i)
	}
}

func TestDeriveWithStatements(t *testing.T) {
	d := newDraft()
	_, logRest := model.LogGaps(d.p)
	d.Prior(d.mu, model.Normal(0, 1))
	d.Derive("code", func(v model.Values) float64 { return v.At(d.sigma) + v.Slice(d.v)[2] + v.At(logRest) })
	d.Define("twice", d.mu.Add(d.mu))
	checkClose(t, []float64{1 + 5 - 900, 4, 2}, reported(compile(t, d.Builder, "code", "twice", "mu"), []float64{2, 0, 900, 3, 4, 5}), 1e-15)
}

func hierarchy(t *testing.T, n int) model.Target {
	rng, group, y := testkit.Rand(1), make([]int, n), make([]bool, n)
	for i := range n {
		group[i], y[i] = rng.IntN(3), rng.IntN(2) == 0
	}
	d := newDraft()
	d.Prior(d.v, model.StudentT(3, 0, d.sigma))
	d.Observe("y", model.Const(y), model.Bernoulli(d.v.Index(group).Add(d.mu.Mul(model.Const(uniforms(rng, n, -1, 1)))).Logistic()))
	d.AddLogProb("own", twoProducts.Apply(d.v, d.p))
	return compile(t, d.Builder)
}

func TestCompiledTargetsAreConcurrent(t *testing.T) {
	target := hierarchy(t, 200)
	var wg sync.WaitGroup
	for seed := range uint64(4) {
		x := uniforms(testkit.Rand(seed), target.Dim(), -1, 1)
		_, want := gradientOf(target, x)
		wg.Go(func() {
			for range 300 {
				_, got := gradientOf(target, x)
				assert.Equal(t, want, got)
				runtime.Gosched()
			}
		})
	}
	wg.Wait()
}

func TestCompiledTargetsDoNotAllocate(t *testing.T) {
	target := hierarchy(t, 40_000)
	x, grad := make([]float64, target.Dim()), make([]float64, target.Dim())
	// The race detector makes a sync.Pool drop some of what it is given, so take the best call.
	least := math.Inf(1)
	for range 20 {
		least = min(least, testing.AllocsPerRun(1, func() {
			target.(kernel.GradientTarget).LogProbGrad(grad, x)
			target.Constrain(grad, x)
		}))
	}
	assert.Zero(t, least)
}
