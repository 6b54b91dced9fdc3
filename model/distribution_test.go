package model_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

type (
	dist = model.Distribution
	span = [2]float64

	// A law is a distribution that is known by other means.
	law interface {
		LogProb(x float64) float64
		CDF(x float64) float64
	}
)

// byMass is a law on 0, 1, 2, …
type byMass func(k float64) float64

func (m byMass) LogProb(k float64) float64 { return math.Log(m(k)) }

func (m byMass) CDF(k float64) (sum float64) {
	for ; k >= 0; k-- {
		sum += m(k)
	}
	return sum
}

// cut is a law given that lo < x ≤ hi.
type cut struct {
	law
	lo, hi float64
}

func (c cut) mass() float64             { return c.law.CDF(c.hi) - c.law.CDF(c.lo) }
func (c cut) LogProb(x float64) float64 { return c.law.LogProb(x) - math.Log(c.mass()) }
func (c cut) CDF(x float64) float64     { return (c.law.CDF(x) - c.law.CDF(c.lo)) / c.mass() }

type blend struct {
	w    float64
	a, b law
}

func (m blend) CDF(x float64) float64 { return m.w*m.a.CDF(x) + (1-m.w)*m.b.CDF(x) }
func (m blend) LogProb(x float64) float64 {
	return math.Log(m.w*math.Exp(m.a.LogProb(x)) + (1-m.w)*math.Exp(m.b.LogProb(x)))
}

// logisticLaw stands in for gonum's, whose LogProb ignores its parameters.
type logisticLaw struct{ distuv.Logistic }

func (l logisticLaw) LogProb(x float64) float64 { return math.Log(l.Prob(x)) }

var (
	anywhere, scale, shape, chance = span{-2, 2}, span{0.5, 3}, span{0.3, 8}, span{0.05, 0.95}

	univariate = map[string]struct {
		args     []span
		values   span
		discrete bool
		make     func(a []expr) dist
		want     func(a []float64) law
	}{
		"Normal": {
			[]span{anywhere, scale}, anywhere, false, func(a []expr) dist { return model.Normal(a[0], a[1]) },
			func(a []float64) law { return distuv.Normal{Mu: a[0], Sigma: a[1]} },
		},
		"LogNormal": {
			[]span{anywhere, scale}, scale, false, func(a []expr) dist { return model.LogNormal(a[0], a[1]) },
			func(a []float64) law { return distuv.LogNormal{Mu: a[0], Sigma: a[1]} },
		},
		"StudentT": {
			[]span{{0.5, 60}, anywhere, scale}, anywhere, false, func(a []expr) dist { return model.StudentT(a[0], a[1], a[2]) },
			func(a []float64) law { return distuv.StudentsT{Nu: a[0], Mu: a[1], Sigma: a[2]} },
		},
		"Cauchy": {
			[]span{anywhere, scale}, anywhere, false, func(a []expr) dist { return model.Cauchy(a[0], a[1]) },
			func(a []float64) law { return distuv.StudentsT{Nu: 1, Mu: a[0], Sigma: a[1]} },
		},
		"Laplace": {
			[]span{anywhere, scale}, anywhere, false, func(a []expr) dist { return model.Laplace(a[0], a[1]) },
			func(a []float64) law { return distuv.Laplace{Mu: a[0], Scale: a[1]} },
		},
		"Logistic": {
			[]span{anywhere, scale}, anywhere, false, func(a []expr) dist { return model.Logistic(a[0], a[1]) },
			func(a []float64) law { return logisticLaw{distuv.Logistic{Mu: a[0], S: a[1]}} },
		},
		"Exponential": {
			[]span{scale}, scale, false, func(a []expr) dist { return model.ExponentialRate(a[0]) },
			func(a []float64) law { return distuv.Exponential{Rate: a[0]} },
		},
		"Gamma": {
			[]span{shape, scale}, scale, false, func(a []expr) dist { return model.GammaRate(a[0], a[1]) },
			func(a []float64) law { return distuv.Gamma{Alpha: a[0], Beta: a[1]} },
		},
		"InverseGamma": {
			[]span{shape, scale}, scale, false, func(a []expr) dist { return model.InverseGammaScale(a[0], a[1]) },
			func(a []float64) law { return distuv.InverseGamma{Alpha: a[0], Beta: a[1]} },
		},
		"Weibull": {
			[]span{scale, scale}, scale, false, func(a []expr) dist { return model.WeibullScale(a[0], a[1]) },
			func(a []float64) law { return distuv.Weibull{K: a[0], Lambda: a[1]} },
		},
		"Beta": {
			[]span{{0.3, 30}, shape}, chance, false, func(a []expr) dist { return model.Beta(a[0], a[1]) },
			func(a []float64) law { return distuv.Beta{Alpha: a[0], Beta: a[1]} },
		},
		"Uniform": {
			[]span{{-5, -3}, {3, 5}}, anywhere, false, func(a []expr) dist { return model.Uniform(a[0], a[1]) },
			func(a []float64) law { return distuv.Uniform{Min: a[0], Max: a[1]} },
		},
		"Bernoulli": {
			[]span{chance}, span{0, 2}, true, func(a []expr) dist { return model.Bernoulli(a[0]) },
			func(a []float64) law { return distuv.Bernoulli{P: a[0]} },
		},
		"Bernoulli, logit": {
			[]span{anywhere}, span{0, 2}, true, func(a []expr) dist { return model.Bernoulli(a[0].Logistic()) },
			func(a []float64) law { return distuv.Bernoulli{P: sigmoid(a[0])} },
		},
		"Binomial": {
			[]span{chance}, span{0, 7}, true, func(a []expr) dist { return model.Binomial(6, a[0]) },
			func(a []float64) law { return distuv.Binomial{N: 6, P: a[0]} },
		},
		"Poisson": {
			[]span{shape}, span{0, 9}, true, func(a []expr) dist { return model.Poisson(a[0]) },
			func(a []float64) law { return distuv.Poisson{Lambda: a[0]} },
		},
		"Poisson, log": {
			[]span{anywhere}, span{0, 9}, true, func(a []expr) dist { return model.Poisson(a[0].Exp().Mul(model.Const(2))) },
			func(a []float64) law { return distuv.Poisson{Lambda: 2 * math.Exp(a[0])} },
		},
		"NegativeBinomial": {
			[]span{shape, {0.3, 40}}, span{0, 9}, true, func(a []expr) dist { return model.NegativeBinomialMean(a[0], a[1]) },
			func(a []float64) law {
				p := a[0] / (a[0] + a[1])
				return byMass(func(k float64) float64 {
					return math.Gamma(k+a[1]) / math.Gamma(a[1]) / math.Gamma(k+1) * math.Pow(p, k) * math.Pow(1-p, a[1])
				})
			},
		},
		"truncated normal": {
			[]span{{-6, 6}, {2, 3}, {-4, -3}}, anywhere, false, func(a []expr) dist { return model.Truncated(model.Normal(a[0], a[1]), a[2], 3) },
			func(a []float64) law { return cut{distuv.Normal{Mu: a[0], Sigma: a[1]}, a[2], 3} },
		},
		"truncated gamma": {
			[]span{shape}, scale, false, func(a []expr) dist { return model.Truncated(model.GammaRate(a[0], 1), -1, 4) },
			func(a []float64) law { return cut{distuv.Gamma{Alpha: a[0], Beta: 1}, 0, 4} },
		},
		"Poisson without 0": {
			[]span{shape}, span{1, 9}, true, func(a []expr) dist { return model.Truncated(model.Poisson(a[0]), 1, math.Inf(1)) },
			func(a []float64) law { return cut{distuv.Poisson{Lambda: a[0]}, 0, 200} },
		},
		"Mixture with two supports": {
			[]span{chance, anywhere, scale}, anywhere, false,
			func(a []expr) dist { return model.Either(a[0], model.Normal(a[1], 1), model.GammaRate(a[2], 1)) },
			func(a []float64) law {
				return blend{a[0], distuv.Normal{Mu: a[1], Sigma: 1}, distuv.Gamma{Alpha: a[2], Beta: 1}}
			},
		},
		"Mixture of three": {
			[]span{shape, chance}, span{0, 5}, true,
			func(a []expr) dist {
				return model.Mixture([]float64{0.5, 0.1, 0.4}, model.Bernoulli(0), model.Poisson(a[0]), model.Binomial(2, a[1]))
			},
			func(a []float64) law {
				return byMass(func(k float64) float64 {
					p := 0.1 * distuv.Poisson{Lambda: a[0]}.Prob(k)
					if k <= 2 {
						p += []float64{0.5 + 0.4*(1-a[1])*(1-a[1]), 0.8 * a[1] * (1 - a[1]), 0.4 * a[1] * a[1]}[int(k)]
					}
					return p
				})
			},
		},
	}
)

func TestDistributionsOfOneVariable(t *testing.T) {
	const n = 9
	for name, c := range univariate {
		t.Run(name, func(t *testing.T) {
			rng := testkit.Rand(1)
			for range 12 {
				var o operands
				var args []expr
				var values [][]float64
				for _, s := range c.args {
					values = append(values, uniforms(rng, n, s[0], s[1]))
					args = append(args, o.add(rng.IntN(numForms), values[len(values)-1]))
				}
				y, form := uniforms(rng, n, c.values[0], c.values[1]), vectorParameter
				if c.discrete || rng.IntN(2) == 0 {
					form = vectorData
				}
				want := make([]float64, 3*n)
				for i := range y {
					if c.discrete {
						y[i] = math.Floor(y[i])
					}
					var a []float64
					for _, v := range values {
						a = append(a, v[i])
					}
					want[i], want[n+i], want[2*n+i] = math.Exp(c.want(a).LogProb(y[i])), c.want(a).CDF(y[i]), 1-c.want(a).CDF(y[i])
				}
				d, value := c.make(args), o.add(form, y)
				o.add(scalarParameter, []float64{1})
				o.b.AddLogLikelihood("y", d.LogProb(value))
				checkExpr(t, &o.b, model.Concat(d.LogProb(value), d.LogCDF(value), d.LogSurvival(value)).Exp(), o.x, want)
			}
		})
	}
}

// A sum is rearranged for speed, and must still be that of the terms.
func TestObserveSumsTheTerms(t *testing.T) {
	for name, c := range univariate {
		rng := testkit.Rand(2)
		for form := range numForms {
			var o operands
			var args []expr
			for _, s := range c.args {
				args = append(args, o.add(form, uniforms(rng, 1100, s[0], s[1])))
			}
			y := uniforms(rng, 1100, c.values[0], c.values[1])
			for i := 0; i < len(y) && c.discrete; i++ {
				y[i] = math.Floor(y[i])
			}
			o.add(scalarParameter, []float64{1})
			o.b.Observe("y", model.Const(y), c.make(args))
			o.b.Define("terms", c.make(args).LogProb(model.Const(y)))
			target, want := compile(t, &o.b, "terms"), 0.0
			for _, term := range reported(target, o.x) {
				want += term
			}
			assert.InEpsilon(t, want, target.LogProb(o.x), 1e-11, name)
		}
	}
}

func TestFarTails(t *testing.T) {
	k := model.Const[float64]
	logPhi := func(z float64) float64 { return -z*z/2 - math.Log(2*math.Pi)/2 }
	mills := func(z float64) float64 {
		return logPhi(z) - math.Log(z) + math.Log1p(-1/z/z+3/math.Pow(z, 4)-15/math.Pow(z, 6))
	}
	for name, c := range map[string]struct {
		f       func(x expr) expr
		x, want float64
	}{
		"normal":             {func(x expr) expr { return model.Normal(x, 1).LogProb(k(0)) }, 1e5, logPhi(1e5)},
		"normal, tiny sd":    {func(x expr) expr { return model.Normal(0, x.Exp()).LogProb(k(1e-200)) }, -460, logPhi(1e-200*math.Exp(460)) + 460},
		"normal CDF":         {func(x expr) expr { return model.Normal(0, 1).LogCDF(x) }, -100, mills(100)},
		"normal CDF, joint":  {func(x expr) expr { return model.Normal(0, 1).LogCDF(x) }, -20.5, math.Log(math.Erfc(20.5/math.Sqrt2) / 2)},
		"normal CDF near 1":  {func(x expr) expr { return model.Normal(0, 1).LogCDF(x) }, 10, -math.Erfc(10/math.Sqrt2) / 2},
		"truncated, far":     {func(x expr) expr { return model.Truncated(model.Normal(x, 1), 0, 1).LogProb(k(0)) }, -100, logPhi(100) - mills(100)},
		"truncated, far too": {func(x expr) expr { return model.Truncated(model.Normal(x, 1), -1, 0).LogProb(k(0)) }, 100, logPhi(100) - mills(100)},
		"lognormal":          {func(x expr) expr { return model.LogNormal(0, 1).LogProb(x.Exp()) }, -900, logPhi(900) + 900},
		"t, huge df":         {func(x expr) expr { return model.StudentT(x.Exp(), 0, 1).LogProb(k(2)) }, 50, logPhi(2)},
		"t tail":             {func(x expr) expr { return model.StudentT(2, 0, 1).LogSurvival(x.Exp()) }, 400, -800 - math.Ln2},
		"t at its center":    {func(x expr) expr { return model.StudentT(3, 0, 1).LogCDF(x) }, 0, -math.Ln2},
		"Cauchy":             {func(x expr) expr { return model.Cauchy(0, 1).LogProb(x.Exp()) }, 300, -600 - math.Log(math.Pi)},
		"Cauchy tail":        {func(x expr) expr { return model.Cauchy(0, 1).LogSurvival(x.Exp()) }, 400, -400 - math.Log(math.Pi)},
		"Laplace tail":       {func(x expr) expr { return model.Laplace(0, 1).LogCDF(x) }, -900, -900 - math.Ln2},
		"logistic":           {func(x expr) expr { return model.Logistic(0, 1).LogProb(x) }, 900, -900},
		"exponential CDF":    {func(x expr) expr { return model.ExponentialRate(2).LogCDF(x.Exp()) }, -900, -900 + math.Ln2},
		"gamma":              {func(x expr) expr { return model.GammaRate(0.001, 1).LogProb(x.Exp()) }, -5000, 0.999*5000 - lgamma(0.001)},
		"gamma CDF":          {func(x expr) expr { return model.GammaRate(3, 1).LogCDF(x.Exp()) }, -900, -2700 - math.Log(6)},
		"gamma tail":         {func(x expr) expr { return model.GammaRate(2, 1).LogSurvival(x) }, 5000, math.Log(5001) - 5000},
		"inverse gamma":      {func(x expr) expr { return model.InverseGammaScale(2, 1).LogProb(x.Exp()) }, 900, -2700},
		"Weibull tail":       {func(x expr) expr { return model.WeibullScale(2, 1).LogSurvival(x) }, 100, -1e4},
		"Weibull CDF":        {func(x expr) expr { return model.WeibullScale(2, 1).LogCDF(x.Exp()) }, -900, -1800},
		"beta":               {func(x expr) expr { return model.Beta(1, 0.01).LogProb(x.Logistic()) }, 900, 0.99*900 + math.Log(0.01)},
		"beta tail":          {func(x expr) expr { return model.Beta(1, 3).LogSurvival(x.Logistic()) }, 900, -2700},
		"Bernoulli":          {func(x expr) expr { return model.Bernoulli(x.Logistic()).LogProb(k(0)) }, 900, -900},
		"binomial":           {func(x expr) expr { return model.Binomial(3, x.Logistic()).LogProb(k(1)) }, 900, math.Log(3) - 1800},
		"binomial, certain":  {func(x expr) expr { return model.Binomial(3, x.Mul(k(0))).LogProb(k(0)).Add(x) }, 2, 2},
		"Poisson":            {func(x expr) expr { return model.Poisson(x.Exp()).LogProb(k(2)) }, -900, -1800 - math.Ln2},
		"Poisson CDF":        {func(x expr) expr { return model.Poisson(x).LogCDF(k(1)) }, 5000, math.Log(5001) - 5000},
		"huge size":          {func(x expr) expr { return model.NegativeBinomialMean(3, x.Exp()).LogProb(k(2)) }, 50, math.Log(4.5) - 3},
		"categorical":        {func(x expr) expr { return model.Categorical(model.Concat(x, k(0)).Softmax()).LogProb(k(1)) }, 900, -900},
		"ordered logistic":   {func(x expr) expr { return model.OrderedLogistic(x, []float64{0, 1}).LogProb(k(1)) }, 900, -900 + math.Log(math.E-1)},
		"mixture":            {func(x expr) expr { return model.Either(0.5, model.Normal(x, 1), model.Normal(x, 1)).LogProb(k(0)) }, 100, logPhi(100)},
	} {
		t.Run(name, func(t *testing.T) {
			var b model.Builder
			b.AddLogLikelihood("tail", c.f(b.Vector("x", 1, model.Real()).Add(model.Const([]float64{0})).At(0)))
			target := compile(t, &b)
			require.InEpsilon(t, c.want, target.LogProb([]float64{c.x}), 1e-11)
			checkSlopes(t, target, []float64{c.x})
		})
	}
}

func TestCategories(t *testing.T) {
	y := []int{0, 2, 1, 3, 2}
	x := uniforms(testkit.Rand(1), 20, -2, 2)
	var shared, own, ordered []float64
	cuts := []float64{math.Inf(-1), x[5], x[5] + math.Exp(x[6]), x[5] + math.Exp(x[6]) + math.Exp(x[7]), math.Inf(1)}
	for i, k := range y {
		share := func(logits []float64) float64 {
			return logits[k] - math.Log(math.Exp(logits[0])+math.Exp(logits[1])+math.Exp(logits[2])+math.Exp(logits[3]))
		}
		shared, own = append(shared, share(x)), append(own, share(x[4*i:]))
		ordered = append(ordered, math.Log(sigmoid(cuts[k+1]-x[i])-sigmoid(cuts[k]-x[i])))
	}
	var b model.Builder
	logits := b.Matrix("logits", 5, 4, model.Real())
	checkExpr(t, &b, model.Concat(
		model.Categorical(logits.Softmax().At(0)).LogProb(model.Const(y)),
		model.Categorical(logits.Softmax()).LogProb(model.Const(y)),
	), x, slices.Concat(shared, own))

	b = model.Builder{}
	eta, c := b.Vector("eta", 5, model.Real()), b.Vector("c", 3, model.Ordered())
	checkExpr(t, &b, model.Concat(
		model.OrderedLogistic(eta, c).LogProb(model.Const(y)),
		model.OrderedLogistic(eta.Add(model.Const(1)), c.Add(model.Const(1))).LogProb(model.Const(y)),
	), x[:8], slices.Concat(ordered, ordered))
}
