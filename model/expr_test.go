package model_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

type expr = model.Expr

func uniforms(rng *rand.Rand, n int, lo, hi float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = lo + (hi-lo)*rng.Float64()
	}
	return x
}

func compile(t *testing.T, b *model.Builder, report ...string) model.Target {
	t.Helper()
	target, err := b.Compile(report...)
	require.NoError(t, err)
	return target
}

func gradientOf(target model.Target, x []float64) (lp float64, grad []float64) {
	grad = make([]float64, len(x))
	return target.(kernel.GradientTarget).LogProbGrad(grad, x), grad
}

func reported(target model.Target, x []float64) []float64 {
	values := make([]float64, len(target.Names()))
	target.Constrain(values, x)
	return values
}

// checkSlopes compares the gradient with differences of the fourth order.
func checkSlopes(t *testing.T, target model.Target, x []float64) {
	t.Helper()
	lp, grad := gradientOf(target, x)
	require.Equal(t, target.LogProb(x), lp)
	require.False(t, math.IsNaN(lp) || math.IsInf(lp, 0), "%v", target.Explain(x))
	for i, xi := range x {
		h := 1e-5 * max(1, math.Abs(xi))
		at := func(step float64) float64 {
			moved := slices.Clone(x)
			moved[i] += step
			return target.LogProb(moved)
		}
		want := (8*(at(h)-at(-h)) - (at(2*h) - at(-2*h))) / (12 * h)
		require.InDelta(t, want, grad[i], 1e-6*(1+math.Abs(want))+1e-14*math.Abs(lp)/h, "coordinate %d of %v", i, x)
	}
}

func checkClose(t *testing.T, want, got []float64, tolerance float64) {
	t.Helper()
	require.Len(t, got, len(want))
	for i, w := range want {
		if w != got[i] {
			require.InDelta(t, w, got[i], tolerance*(1e-3+math.Abs(w)), "element %d", i)
		}
	}
}

// checkExpr checks the values of out at x, and the gradient of a random weighting of them.
func checkExpr(t *testing.T, b *model.Builder, out expr, x, want []float64) {
	t.Helper()
	flat := model.Concat(out)
	if len(want) > 1 {
		flat = out.Reshape(1, len(want)).At(0)
	}
	b.Define("out", flat)
	b.AddLogProb("weighted", flat.Dot(model.Const(uniforms(testkit.Rand(9), len(want), 0.5, 1))))
	b.AddLogProb("summed", out)
	target := compile(t, b, "out")
	checkClose(t, want, reported(target, x), 1e-10)
	checkSlopes(t, target, x)
}

func sigmoid(x float64) float64 { return 1 / (1 + math.Exp(-x)) }
func lgamma(x float64) float64  { v, _ := math.Lgamma(x); return v }

func TestFunctionsOfOneArgument(t *testing.T) {
	for name, c := range map[string]struct {
		f      func(expr) expr
		want   func(float64) float64
		lo, hi float64
	}{
		"Neg":         {expr.Neg, func(x float64) float64 { return -x }, -3, 3},
		"Square":      {expr.Square, func(x float64) float64 { return x * x }, -3, 3},
		"Sqrt":        {expr.Sqrt, math.Sqrt, 0.1, 9},
		"Exp":         {expr.Exp, math.Exp, -3, 3},
		"Expm1":       {expr.Expm1, math.Expm1, -3, 3},
		"Log":         {expr.Log, math.Log, 0.1, 9},
		"Log1p":       {expr.Log1p, math.Log1p, -0.9, 9},
		"Logistic":    {expr.Logistic, sigmoid, -9, 9},
		"LogLogistic": {expr.LogLogistic, func(x float64) float64 { return math.Log(sigmoid(x)) }, -9, 9},
		"Lgamma":      {expr.Lgamma, lgamma, 0.1, 40},
		"Lgamma < 0":  {expr.Lgamma, lgamma, -2.9, -2.1},
		"Tanh":        {expr.Tanh, math.Tanh, -3, 3},
		"Sin":         {expr.Sin, math.Sin, -3, 3},
		"Cos":         {expr.Cos, math.Cos, -3, 3},
		"Abs":         {expr.Abs, math.Abs, -3, 3},

		"log of a product": {
			func(x expr) expr { return x.Exp().Sqrt().Mul(x.Logistic().Square()).Div(x.Logistic().Sqrt()).Log() },
			func(x float64) float64 { return x/2 + 1.5*math.Log(sigmoid(x)) }, -3, 3,
		},
		"softplus":   {func(x expr) expr { return x.Exp().Log1p() }, func(x float64) float64 { return math.Log1p(math.Exp(x)) }, -3, 3},
		"complement": {func(x expr) expr { return x.Logistic().Neg().Log1p() }, func(x float64) float64 { return math.Log(sigmoid(-x)) }, -3, 3},
		"1 - exp":    {func(x expr) expr { return model.Const(1).Sub(x.Exp()) }, func(x float64) float64 { return 1 - math.Exp(x) }, -3, 3},
		"cube":       {func(x expr) expr { return x.Pow(model.Const(3)) }, func(x float64) float64 { return x * x * x }, -3, 3},
		"twice":      {func(x expr) expr { return x.Add(x).Sub(x.Mul(x)).Neg().Neg() }, func(x float64) float64 { return 2*x - x*x }, -3, 3},
		"guarded": {
			func(x expr) expr { return model.IfLess(0, x, x.Sqrt().Mul(x.Log()), x) },
			func(x float64) float64 {
				if x > 0 {
					return math.Sqrt(x) * math.Log(x)
				}
				return x
			}, -3, 3,
		},
	} {
		t.Run(name, func(t *testing.T) {
			for _, n := range []int{1, 3, 37} {
				var b model.Builder
				x, want := uniforms(testkit.Rand(uint64(n)), n, c.lo, c.hi), make([]float64, n)
				for i := range x {
					want[i] = c.want(x[i])
				}
				checkExpr(t, &b, c.f(b.Vector("x", n, model.Real()).Expr), x, want)
			}
		})
	}
}

// operands makes arguments that are parameters or data, and scalars or vectors.
type operands struct {
	b model.Builder
	x []float64
}

const (
	scalarData = iota
	vectorData
	scalarParameter
	vectorParameter
	numForms
)

// add returns an argument with the given values, or for a scalar the first, which it repeats in them.
func (o *operands) add(form int, values []float64) expr {
	name := fmt.Sprint("p", len(o.x))
	switch form {
	case vectorData:
		return model.Const(values)
	case vectorParameter:
		o.x = append(o.x, values...)
		// Adding 0 hides that it is a parameter, whose constraint would have to suit its use.
		return o.b.Vector(name, len(values), model.Real()).Add(model.Const(make([]float64, len(values))))
	}
	for i := range values {
		values[i] = values[0]
	}
	if form == scalarData {
		return model.Const(values[0])
	}
	o.x = append(o.x, values[0])
	return o.b.Vector(name, 1, model.Real()).Add(model.Const([]float64{0})).At(0)
}

func TestFunctionsOfTwoArguments(t *testing.T) {
	for name, c := range map[string]struct {
		f    func(expr, model.Term) expr
		want func(a, b float64) float64
	}{
		"Add":       {expr.Add, func(a, b float64) float64 { return a + b }},
		"Sub":       {expr.Sub, func(a, b float64) float64 { return a - b }},
		"Mul":       {expr.Mul, func(a, b float64) float64 { return a * b }},
		"Div":       {expr.Div, func(a, b float64) float64 { return a / b }},
		"Pow":       {expr.Pow, math.Pow},
		"Max":       {expr.Max, math.Max},
		"Min":       {expr.Min, math.Min},
		"LogAddExp": {expr.LogAddExp, func(a, b float64) float64 { return floats.LogSumExp([]float64{a, b}) }},
	} {
		t.Run(name, func(t *testing.T) {
			rng := testkit.Rand(1)
			for forms := range numForms * numForms {
				var o operands
				a, b := uniforms(rng, 11, 0.2, 3), uniforms(rng, 11, 0.2, 3)
				out := c.f(o.add(forms/numForms, a), o.add(forms%numForms, b))
				o.add(scalarParameter, []float64{1})
				want := make([]float64, out.Len())
				for i := range want {
					want[i] = c.want(a[i], b[i])
				}
				checkExpr(t, &o.b, out, o.x, want)
			}
		})
	}
}

func elements(m mat.Matrix) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }

func product(a, b mat.Matrix) *mat.Dense {
	var c mat.Dense
	c.Mul(a, b)
	return &c
}

func TestArrays(t *testing.T) {
	for _, n := range []int{3, 10} {
		rng := testkit.Rand(uint64(n))
		x := uniforms(rng, n*n+n, -1, 1)
		for i := range n {
			x[i*n+i] += 3
		}
		mv, vv := mat.NewDense(n, n, x[:n*n]), x[n*n:]
		column, tall := mat.NewVecDense(n, vv), mat.NewDense(2*n+1, n, uniforms(rng, (2*n+1)*n, -1, 1))
		lower, upper := mat.NewTriDense(n, mat.Lower, nil), mat.NewTriDense(n, mat.Upper, nil)
		lower.Copy(mv)
		upper.Copy(mv)
		solve := func(a, b mat.Matrix) []float64 {
			var s mat.Dense
			require.NoError(t, s.Solve(a, b))
			return elements(&s)
		}
		var chol mat.Cholesky
		require.True(t, chol.Factorize(mat.NewSymDense(n, elements(product(mv, mv.T())))))
		var rowTotals, softmax []float64
		for i := range n {
			rowTotals = append(rowTotals, floats.LogSumExp(mv.RawRowView(i)))
			for _, v := range mv.RawRowView(i) {
				softmax = append(softmax, math.Exp(v-rowTotals[i]))
			}
		}
		sd := mat.NewDiagDense(n, nil)
		for i, v := range vv {
			sd.SetDiag(i, math.Exp(v))
		}

		for name, c := range map[string]struct {
			f    func(m, v expr) expr
			want []float64
		}{
			"At":              {func(m, _ expr) expr { return m.At(1).At(2) }, []float64{mv.At(1, 2)}},
			"Slice":           {func(_, v expr) expr { return v.Slice(1, 3).Sub(v.Slice(0, 2)) }, []float64{vv[1] - vv[0], vv[2] - vv[1]}},
			"Slice of rows":   {func(m, _ expr) expr { return m.Slice(1, 3) }, x[n : 3*n]},
			"Index":           {func(_, v expr) expr { return v.Index([]int{2, 0, 2, 2, 1}) }, []float64{vv[2], vv[0], vv[2], vv[2], vv[1]}},
			"Index of rows":   {func(m, _ expr) expr { return m.Index([]int{1, 0}) }, slices.Concat(x[n:2*n], x[:n])},
			"Col":             {func(m, _ expr) expr { return m.Col(1) }, mat.Col(nil, 1, mv)},
			"Concat":          {func(_, v expr) expr { return model.Concat(v.At(1), model.Const(7), v) }, slices.Concat([]float64{vv[1], 7}, vv)},
			"Sum":             {func(m, _ expr) expr { return m.Sum() }, []float64{mat.Sum(mv)}},
			"Dot":             {func(m, v expr) expr { return v.Dot(m.At(0)).Add(v.Dot(v)) }, []float64{floats.Dot(vv, x[:n]) + floats.Dot(vv, vv)}},
			"CumSum":          {func(_, v expr) expr { return v.CumSum() }, floats.CumSum(make([]float64, n), vv)},
			"LogSumExp":       {func(_, v expr) expr { return v.LogSumExp() }, []float64{floats.LogSumExp(vv)}},
			"LogSumExp, rows": {func(m, _ expr) expr { return m.LogSumExp() }, rowTotals},
			"Softmax":         {func(m, _ expr) expr { return m.At(0).Softmax() }, softmax[:n]},
			"Softmax, rows":   {func(m, _ expr) expr { return m.Softmax() }, softmax},
			"T":               {func(m, _ expr) expr { return m.Slice(0, 2).T() }, elements(mv.Slice(0, 2, 0, n).T())},
			"Diag":            {func(_, v expr) expr { return v.Diag() }, elements(mat.NewDiagDense(n, vv))},
			"Diag of Diag":    {func(_, v expr) expr { return v.Diag().Diag() }, vv},
			"times a vector":  {func(m, v expr) expr { return m.MatMul(v) }, elements(product(mv, column))},
			"times itself":    {func(m, _ expr) expr { return m.MatMul(m) }, elements(product(mv, mv))},
			"design":          {func(_, v expr) expr { return model.Const(tall).MatMul(v) }, elements(product(tall, column))},
			"design, matrix":  {func(m, _ expr) expr { return model.Const(tall).MatMul(m) }, elements(product(tall, mv))},
			"times data":      {func(m, _ expr) expr { return m.MatMul(model.Const(tall).T()) }, elements(product(mv, tall.T()))},
			"Cholesky":        {func(m, _ expr) expr { return m.MatMul(m.T()).Cholesky() }, elements(chol.RawU().T())},
			"SolveLower":      {func(m, v expr) expr { return m.SolveLower(v) }, solve(lower, column)},
			"SolveUpper":      {func(m, v expr) expr { return m.SolveUpper(v) }, solve(upper, column)},
			"SolveLower, all": {func(m, _ expr) expr { return m.SolveLower(m.Slice(0, 2).T()) }, solve(lower, mv.Slice(0, 2, 0, n).T())},
			"SolveUpper, all": {func(m, _ expr) expr { return m.SolveUpper(m) }, solve(upper, mv)},
			"Scaled":          {func(m, v expr) expr { return m.MatMul(m.T()).Scaled(v.Exp()) }, elements(product(product(sd, &chol), sd))},
			"Scaled factor":   {func(m, v expr) expr { return m.MatMul(m.T()).Scaled(v.Exp()).Cholesky() }, elements(product(sd, chol.RawU().T()))},
			"Op":              {func(m, v expr) expr { return twoProducts.Apply(v, m.At(0).At(0)) }, []float64{vv[0] * x[0], vv[1] * vv[2]}},
		} {
			t.Run(name, func(t *testing.T) {
				var b model.Builder
				checkExpr(t, &b, c.f(b.Matrix("m", n, n, model.Real()), b.Vector("v", n, model.Real()).Expr), x, c.want)
			})
		}
	}
}

var twoProducts = model.Op{
	Name: "twoProducts", Len: 2,
	Forward: func(out []float64, in [][]float64) { out[0], out[1] = in[0][0]*in[1][0], in[0][1]*in[0][2] },
	Backward: func(dIn [][]float64, dOut, _ []float64, in [][]float64) {
		dIn[0][0], dIn[1][0] = dOut[0]*in[1][0], dOut[0]*in[0][0]
		dIn[0][1], dIn[0][2] = dOut[1]*in[0][2], dOut[1]*in[0][1]
	},
}

func TestFunctionsAreStable(t *testing.T) {
	for name, c := range map[string]struct {
		f              func(expr) expr
		x, want, slope float64
	}{
		"Log1p":           {expr.Log1p, 1e-20, 1e-20, 1},
		"Expm1":           {expr.Expm1, 1e-20, 1e-20, 1},
		"LogLogistic < 0": {expr.LogLogistic, -1000, -1000, 1},
		"LogLogistic > 0": {expr.LogLogistic, 100, -math.Exp(-100), math.Exp(-100)},
		"Logistic":        {expr.Logistic, 100, 1, math.Exp(-100)},
		"Tanh":            {expr.Tanh, 100, 1, 4 * math.Exp(-200)},
		"log of Exp":      {func(x expr) expr { return x.Exp().Log() }, -5000, -5000, 1},
		"log of 1 - p":    {func(x expr) expr { return model.Const(1).Sub(x.Logistic()).Log() }, 5000, -5000, -1},
		"softplus":        {func(x expr) expr { return x.Exp().Log1p() }, 5000, 5000, 1},
		"LogAddExp":       {func(x expr) expr { return x.LogAddExp(x.Neg()) }, 5000, 5000, 1},
		"LogSumExp":       {func(x expr) expr { return model.Concat(x.At(0), x.At(0).Neg()).LogSumExp() }, 5000, 5000, 1},
	} {
		for _, n := range []int{1, 20} {
			var b model.Builder
			out := b.Define("out", model.Concat(c.f(b.Vector("x", n, model.Real()).Expr)))
			b.AddLogProb("out", out)
			target, x := compile(t, &b, "out"), slices.Repeat([]float64{c.x}, n)
			lp, grad := gradientOf(target, x)
			assert.InEpsilon(t, c.want, reported(target, x)[0], 1e-13, name)
			assert.InEpsilon(t, c.want*float64(out.Len()), lp, 1e-13, name)
			assert.InEpsilon(t, c.slope, grad[0], 1e-13, name)
		}
	}
}

// Random programs share values and mix scalars with vectors, as the rewriting must survive.
func TestRandomPrograms(t *testing.T) {
	type pair struct {
		e expr
		v [3]float64
	}
	steps := []struct {
		e func(a, b expr) expr
		v func(a, b float64) float64
	}{
		{func(a, b expr) expr { return a.Add(b) }, func(a, b float64) float64 { return a + b }},
		{func(a, b expr) expr { return a.Mul(b) }, func(a, b float64) float64 { return a * b }},
		{func(a, b expr) expr { return a.Div(b) }, func(a, b float64) float64 { return a / b }},
		{func(a, b expr) expr { return a.Pow(b.Logistic()) }, func(a, b float64) float64 { return math.Pow(a, sigmoid(b)) }},
		{func(a, b expr) expr { return a.Log().Sub(b.Log()).Logistic() }, func(a, b float64) float64 { return a / (a + b) }},
		{func(a, _ expr) expr { return model.Const(1).Sub(a.Log().Logistic()) }, func(a, _ float64) float64 { return 1 / (1 + a) }},
		{func(a, _ expr) expr { return a.Neg().Tanh().Exp() }, func(a, _ float64) float64 { return math.Exp(-math.Tanh(a)) }},
		{func(a, _ expr) expr { return a.Sqrt() }, func(a, _ float64) float64 { return math.Sqrt(a) }},
		{func(a, _ expr) expr { return a.Log1p() }, func(a, _ float64) float64 { return math.Log1p(a) }},
	}
	for seed := range uint64(200) {
		rng := testkit.Rand(seed)
		var b model.Builder
		x := uniforms(rng, 4, -1, 1)
		p := sigmoid(x[3])
		pool := []pair{
			{b.Vector("v", 3, model.Positive()).Expr, [3]float64{math.Exp(x[0]), math.Exp(x[1]), math.Exp(x[2])}},
			{b.Scalar("p", model.Interval(0, 1)).Expr, [3]float64{p, p, p}},
			{model.Const([]float64{0.5, 1, 2}), [3]float64{0.5, 1, 2}},
			{model.Const(1), [3]float64{1, 1, 1}},
		}
		for range 12 {
			a, c, step := pool[rng.IntN(len(pool))], pool[rng.IntN(len(pool))], steps[rng.IntN(len(steps))]
			if a.e.Len() == 3 && rng.IntN(4) == 0 {
				a = pair{a.e.Index([]int{2, 0, 0}), [3]float64{a.v[2], a.v[0], a.v[0]}}
			} else if a.e.Len() == 3 && rng.IntN(4) == 0 {
				a = pair{a.e.At(1), [3]float64{a.v[1], a.v[1], a.v[1]}}
			}
			pool = append(pool, pair{step.e(a.e, c.e), [3]float64{step.v(a.v[0], c.v[0]), step.v(a.v[1], c.v[1]), step.v(a.v[2], c.v[2])}})
		}
		want := x[0] + x[1] + x[2] + math.Log(p*(1-p))
		for _, a := range pool {
			b.AddLogProb("term", a.e.Log().Sub(a.e))
			for _, v := range a.v[:a.e.Len()] {
				want += math.Log(v) - v
			}
		}
		target := compile(t, &b)
		require.InEpsilon(t, want, target.LogProb(x), 1e-11, "seed %d", seed)
		checkSlopes(t, target, x)
	}
}
