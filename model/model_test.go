package model_test

import (
	"math"
	"math/rand/v2"
	"runtime/debug"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

var inf = math.Inf(1)

func flat(model.Values) float64 { return 0 }

func build(t *testing.T, b *model.Builder, spec model.Spec) model.Target {
	t.Helper()
	target, err := b.Build(spec)
	require.NoError(t, err)
	return target
}

// everything declares each kind of constraint, with the simplex last, and
// returns a density that ties all the values together.
func everything() (*model.Builder, func(model.Gradient, model.Values) float64) {
	b := new(model.Builder)
	a, s := b.Scalar("a", model.Interval(0, 1)), b.Scalar("s", model.Positive())
	c := b.Scalar("c", model.Dependent(func(on []float64) (float64, float64) { return -math.Sqrt(on[1]), 1 - on[0] }, a, s))
	vectors := []model.Vector{
		b.Vector("real", 2, model.Real()),
		b.Vector("above", 2, model.Above(-3)),
		b.Vector("below", 2, model.Below(2)),
		b.Vector("open", 1, model.Interval(-inf, inf)),
		b.Vector("over", 2, model.Dependent(func(on []float64) (float64, float64) { return on[0] * on[0], inf }, c)),
		b.Vector("under", 2, model.Dependent(func(on []float64) (float64, float64) { return -inf, 2 * on[0] }, c)),
		b.Vector("ordered", 3, model.Ordered()),
		b.Vector("rising", 3, model.PositiveOrdered()),
		b.Vector("simplex", 4, model.Simplex()),
	}
	return b, func(g model.Gradient, p model.Values) float64 {
		lp, k := 0.0, 0.0
		term := func(v float64) float64 {
			k++
			lp += math.Sin(k + v*k/10)
			return math.Cos(k+v*k/10) * k / 10
		}
		for _, h := range [...]model.Scalar{a, s, c} {
			g.Add(h, term(p.At(h)))
		}
		for _, h := range vectors {
			for i, v := range p.Slice(h) {
				g.Slice(h)[i] += term(v)
			}
		}
		return lp
	}
}

func point(n int, rng *rand.Rand) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.NormFloat64()
	}
	return x
}

func TestJacobianIsTheDeterminant(t *testing.T) {
	b, _ := everything()
	target, rng := build(t, b, model.Spec{LogProb: flat}), testkit.Rand(1)
	d := target.Dim()
	values, back := make([]float64, d+1), make([]float64, d)
	for range 50 {
		x, jacobian := point(d, rng), mat.NewDense(d, d, nil)
		fd.Jacobian(jacobian, func(y, x []float64) {
			target.Constrain(values, x)
			copy(y, values) // all but the simplex's last element
		}, x, &fd.JacobianSettings{Formula: fd.Central})
		want, _ := mat.LogDet(jacobian)
		assert.InDelta(t, want, target.LogProb(x), 1e-6)

		target.Constrain(values, x)
		assert.InDelta(t, 1, floats.Sum(values[d-3:]), 1e-15)
		require.NoError(t, target.Unconstrain(back, values))
		assert.InDeltaSlice(t, x, back, 1e-10)
	}
}

func TestChainRule(t *testing.T) {
	b, density := everything()
	target, rng := build(t, b, model.Spec{LogProbGrad: density}).(withGradient), testkit.Rand(2)
	grad := make([]float64, target.Dim())
	for range 100 {
		x := point(target.Dim(), rng)
		kept := slices.Clone(x)
		assert.Equal(t, target.LogProb(x), target.LogProbGrad(grad, x))
		assert.Equal(t, kept, x)
		assert.InDeltaSlice(t, fd.Gradient(nil, target.LogProb, x, &fd.Settings{Formula: fd.Central, Step: 1e-6}), grad, 1e-5)
	}
}

// Importance sampling on the unconstrained scale must give the known volume
// and means of a flat density.
func TestFlatDensities(t *testing.T) {
	var b model.Builder
	a := b.Scalar("a", model.Interval(0, 1))
	b.Scalar("b", model.Dependent(func(on []float64) (float64, float64) { return 0, 1 - on[0] }, a))
	b.Vector("p", 3, model.Simplex())
	target, rng := build(t, &b, model.Spec{LogProb: flat}), testkit.Rand(3)
	const n, volume = 20000, 0.5 * 0.5
	weighted, x, values := mat.NewDense(6, n, nil), make([]float64, 4), make([]float64, 5)
	for i := range n {
		weight := 1.0
		for j := range x {
			u := rng.Float64()
			x[j] = math.Log(u / (1 - u))
			weight /= u * (1 - u)
		}
		weight *= math.Exp(target.LogProb(x))
		target.Constrain(values, x)
		weighted.Set(5, i, weight)
		for j, v := range values {
			weighted.Set(j, i, weight*v)
		}
	}
	testkit.MeanWithin(t, "volume", volume, weighted.RawRowView(5))
	for j, name := range target.Names() {
		testkit.MeanWithin(t, name, volume/3, weighted.RawRowView(j))
	}
}

func TestBoundariesGiveMinusInfinity(t *testing.T) {
	for name, c := range map[string]struct {
		constraint model.Constraint
		x          []float64
	}{
		"overflow":       {model.Positive(), []float64{0, 710}},
		"underflow":      {model.Positive(), []float64{-720, 0}},
		"onto lower":     {model.Above(1), []float64{-40, 0}},
		"onto upper":     {model.Below(1), []float64{-40, 0}},
		"onto one":       {model.Interval(0, 1), []float64{40, 0}},
		"onto zero":      {model.Interval(0, 1), []float64{-800, 0}},
		"tie":            {model.Ordered(), []float64{1, -40}},
		"corner":         {model.Simplex(), []float64{40}},
		"infinite":       {model.Real(), []float64{inf, 0}},
		"both ways":      {model.Positive(), []float64{inf, -inf}},
		"NaN":            {model.Simplex(), []float64{math.NaN()}},
		"crossed bounds": {model.Dependent(func([]float64) (float64, float64) { return 1, 0 }), []float64{0, 0}},
		"lower is +Inf":  {model.Dependent(func([]float64) (float64, float64) { return inf, inf }), []float64{0, 0}},
	} {
		var b model.Builder
		b.Vector("v", 2, c.constraint)
		for _, spec := range []model.Spec{
			{LogProb: func(model.Values) float64 { return inf }},
			{LogProbGrad: func(model.Gradient, model.Values) float64 { return inf }},
		} {
			target, grad := build(t, &b, spec).(withGradient), slices.Clone(c.x)
			assert.Equal(t, -inf, target.LogProb(c.x), name)
			assert.Equal(t, -inf, target.LogProbGrad(grad, c.x), name)
			assert.Equal(t, make([]float64, len(grad)), grad, name)
			assert.ErrorContains(t, target.Explain(c.x), "v overflows or is not strictly inside", name)
		}
	}
}

func TestWildPointsAreNeverNaN(t *testing.T) {
	b, _ := everything()
	target, rng := build(t, b, model.Spec{LogProb: flat}), testkit.Rand(4)
	outside := 0
	for range 5000 {
		x := point(target.Dim(), rng)
		for range 3 {
			x[rng.IntN(len(x))] = rng.NormFloat64() * math.Pow(10, 3*rng.Float64())
		}
		lp := target.LogProb(x)
		require.Less(t, lp, inf, "at %v", x)
		if lp == -inf {
			outside++
		}
	}
	assert.InDelta(t, 2500, outside, 2400, "both outcomes must occur")
}

func TestFiniteDifferences(t *testing.T) {
	for _, c := range []struct{ center, scale float64 }{{0, 1}, {0, 1e-4}, {1e5, 1}, {1e6, 1e6}, {1e15, 1e10}} {
		var b model.Builder
		v := b.Scalar("v", model.Real())
		target := build(t, &b, model.Spec{LogProb: func(p model.Values) float64 {
			return 1000 - math.Cosh((p.At(v)-c.center)/c.scale)
		}}).(withGradient)
		grad := []float64{0}
		target.LogProbGrad(grad, []float64{c.center + c.scale})
		assert.InEpsilon(t, -math.Sinh(1)/c.scale, grad[0], 1e-3, "%+v", c)
	}

	var b model.Builder
	v := b.Scalar("v", model.Real())
	cliff := build(t, &b, model.Spec{LogProb: func(p model.Values) float64 { return 3*p.At(v) + 0*math.Sqrt(p.At(v)) }}).(withGradient)
	grad := []float64{0}
	cliff.LogProbGrad(grad, []float64{1e-9})
	assert.InDelta(t, 3, grad[0], 1e-9)
	require.EqualError(t, cliff.Explain([]float64{-2}), "the log density is NaN at v = -2")
	require.NoError(t, cliff.Explain([]float64{2}))
}

func TestWhichTargetsHaveGradients(t *testing.T) {
	exact := func(model.Gradient, model.Values) float64 { return 0 }
	for _, c := range []struct {
		n                int
		spec             model.Spec
		gradient, smooth bool
		described        string
	}{
		{30, model.Spec{LogProb: flat, Smooth: true}, true, false, "finite differences, 61 evaluations each"},
		{31, model.Spec{LogProb: flat}, false, false, "none"},
		{31, model.Spec{LogProb: flat, Differences: model.DifferencesAlways}, true, false, "finite differences, 63 evaluations each"},
		{1, model.Spec{LogProb: flat, Differences: model.DifferencesNever}, false, false, "none"},
		{99, model.Spec{LogProbGrad: exact}, true, false, "exact"},
		{99, model.Spec{LogProbGrad: exact, Smooth: true}, true, true, "exact"},
	} {
		var b model.Builder
		b.Vector("v", c.n, model.Real())
		target := build(t, &b, c.spec)
		_, gradient := target.(withGradient)
		assert.Equal(t, c.gradient, gradient)
		assert.Equal(t, c.smooth, target.Smooth())
		assert.Contains(t, target.Describe(), "gradient: "+c.described)
	}
	b, density := everything()
	assert.False(t, build(t, b, model.Spec{LogProbGrad: density, Smooth: true}).Smooth(), "dependent bounds are differenced")
}

func TestNames(t *testing.T) {
	var b model.Builder
	s := b.Scalar("s", model.Positive())
	o := b.Vector("o", 2, model.Ordered())
	b.Vector("p", 2, model.Simplex())
	b.Scalar("u", model.Interval(2, 4))
	b.Derive("twice", func(p model.Values) float64 { return 2 * p.At(s) })
	b.DeriveVector("shifted", 2, func(dst []float64, p model.Values) { floats.AddScaled(dst, 10, p.Slice(o)) })
	all, some := build(t, &b, model.Spec{LogProb: flat}), build(t, &b, model.Spec{LogProb: flat, Report: []string{"shifted", "s"}})
	b.Scalar("later", model.Real())

	assert.Equal(t, []string{"s", "o[1]", "o[2]", "p[1]", "p[2]", "u", "twice", "shifted[1]", "shifted[2]"}, all.Names())
	assert.Equal(t, []string{"log(s)", "o[1]", "log(o[2] - o[1])", "logit(share of p[1])", "logit(u)"}, all.Coordinates())
	x, values := []float64{0, 3, 0, 0, 0}, make([]float64, 9)
	all.Constrain(values, x)
	assert.Equal(t, []float64{1, 3, 4, 0.5, 0.5, 3, 2, 30, 40}, values)
	assert.Equal(t, []string{"shifted[1]", "shifted[2]", "s"}, some.Names())
	some.Constrain(values[:3], x)
	assert.Equal(t, []float64{30, 40, 1}, values[:3])

	for want, values := range map[string][]float64{
		"got 1 values for parameters that have 6: s, o[1..2], p[1..2], u": {1},
		"s is 0, and must lie strictly between 0 and +Inf":                {0, 3, 4, 0.5, 0.5, 3},
		"o[2] is 2, and must lie strictly between 3":                      {1, 3, 2, 0.5, 0.5, 3},
		"the simplex p sums to 1.25":                                      {1, 3, 4, 0.5, 0.75, 3},
		"u is NaN":                                                        {1, 3, 4, 0.5, 0.5, math.NaN()},
	} {
		err := all.Unconstrain(x, values)
		require.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
	assert.True(t, math.IsNaN(all.LogProb(x[:2])))
	require.ErrorContains(t, all.Explain(x[:2]), "2 coordinates, not 5")
}

func TestMistakes(t *testing.T) {
	var other model.Builder
	foreign := other.Scalar("x", model.Real())
	unit := func([]float64) (float64, float64) { return 0, 1 }
	for want, declare := range map[string]func(*model.Builder, *model.Spec){
		"no parameters":        func(b *model.Builder, _ *model.Spec) { *b = model.Builder{} },
		"x is declared twice":  func(b *model.Builder, _ *model.Spec) { b.Derive("x", flat) },
		"name is empty":        func(b *model.Builder, _ *model.Spec) { b.Scalar(" ", model.Real()) },
		"v: the length is -1":  func(b *model.Builder, _ *model.Spec) { b.Vector("v", -1, model.Real()) },
		"more than the limit":  func(b *model.Builder, _ *model.Spec) { b.Vector("v", math.MaxInt, model.Real()) },
		"1 is not below":       func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Interval(1, 1)) },
		"NaN is not below":     func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Above(math.NaN())) },
		"overflows":            func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Interval(-1e308, 1e308)) },
		"only a vector":        func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Ordered()) },
		"at least 2 elements":  func(b *model.Builder, _ *model.Spec) { b.Vector("v", 1, model.Simplex()) },
		"bounds is nil":        func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Dependent(nil)) },
		"has not declared":     func(b *model.Builder, _ *model.Spec) { b.Scalar("v", model.Dependent(unit, foreign)) },
		"d: the function is":   func(b *model.Builder, _ *model.Spec) { b.Derive("d", nil) },
		"needs LogProb":        func(_ *model.Builder, s *model.Spec) { s.LogProb = nil },
		`"y", which is not`:    func(_ *model.Builder, s *model.Spec) { s.Report = []string{"y"} },
		"x is reported twice":  func(_ *model.Builder, s *model.Spec) { s.Report = []string{"x", "x"} },
		"Spec.Scratch is -1":   func(_ *model.Builder, s *model.Spec) { s.Scratch = -1 },
		"Spec.Differences is ": func(_ *model.Builder, s *model.Spec) { s.Differences = 9 },
	} {
		b, spec := new(model.Builder), model.Spec{LogProb: flat}
		b.Scalar("x", model.Real())
		declare(b, &spec)
		_, err := b.Build(spec)
		require.ErrorIs(t, err, invalid.Err, want)
		assert.ErrorContains(t, err, want)
	}

	var b model.Builder
	x := b.Scalar("x", model.Real())
	b.Scalar("y", model.Dependent(func(on []float64) (float64, float64) { return math.Sqrt(on[0]), inf }, x))
	target := build(t, &b, model.Spec{LogProb: func(p model.Values) float64 { return p.At(foreign) }})
	assert.Panics(t, func() { target.LogProb([]float64{1, 1}) })
	assert.True(t, math.IsNaN(target.LogProb([]float64{-1, 1})))
	require.EqualError(t, target.Explain([]float64{-1, 1}), "a bound of y is NaN where its arguments are [-1]")
}

func TestConcurrentUseWithoutAllocation(t *testing.T) {
	b, density := everything()
	b.Derive("zero", flat)
	for _, spec := range []model.Spec{
		{LogProbGrad: density},
		{Scratch: 3, LogProb: func(p model.Values) float64 { p.Scratch()[2] = 1; return p.Scratch()[2] }},
	} {
		target := build(t, b, spec).(withGradient)
		d := target.Dim()
		var workers sync.WaitGroup
		for worker := range uint64(4) {
			x, want := point(d, testkit.Rand(worker)), make([]float64, d)
			target.LogProbGrad(want, x)
			workers.Go(func() {
				grad := make([]float64, d)
				for range 100 {
					target.LogProbGrad(grad, x)
					assert.Equal(t, want, grad)
				}
			})
		}
		workers.Wait()
		if info, _ := debug.ReadBuildInfo(); !slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
			x, grad, values := make([]float64, d), make([]float64, d), make([]float64, len(target.Names()))
			assert.Zero(t, testing.AllocsPerRun(20, func() {
				target.LogProb(x)
				target.LogProbGrad(grad, x)
				target.Constrain(values, x)
			}))
		}
	}
}

type withGradient interface {
	model.Target
	kernel.GradientTarget
}
