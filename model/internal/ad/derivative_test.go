package ad

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/mathext"

	"github.com/umcmc/umcmc/internal/testkit"
)

func uniform(rng *rand.Rand, n int, lo, hi float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = lo + (hi-lo)*rng.Float64()
	}
	return x
}

// inputs returns nodes of the given shapes that share out a point, and its length.
func inputs(shapes ...Shape) (nodes []*Node, dim int) {
	scope := new(Scope)
	for _, s := range shapes {
		nodes, dim = append(nodes, Input(scope, dim, s)), dim+s.Len()
	}
	return nodes, dim
}

func valuesAt(n *Node, x []float64) []float64 {
	f := Compile(len(x), n).NewFrame()
	f.Run(x)
	return f.Output(0)
}

// checkGradient compares the gradient of a random sum of n's elements with differences. It
// checks the usual pass, which must not need the careful one's help, and the careful one.
func checkGradient(t *testing.T, n *Node, x []float64) {
	t.Helper()
	require.NoError(t, n.Err)
	// Every coordinate has a use before and after n, so a rule must add to its derivative, not set it.
	rng := testkit.Rand(1)
	other := func() *Node {
		return Dot(Input(n.Scope, 0, VectorShape(len(x))), Const(VectorShape(len(x)), uniform(rng, len(x), -1, 1)))
	}
	sum := Add(Add(other(), Dot(n, Const(n.Shape, uniform(rng, n.Len(), 0.5, 1.5)))), other())
	f := Compile(len(x), sum).NewFrame()
	want := fd.Gradient(nil, func(x []float64) float64 {
		f.Run(x)
		return f.Output(0)[0]
	}, x, &fd.Settings{Formula: fd.Central, Step: 1e-6})
	tolerance := 1e-6 * max(1, floats.Norm(want, math.Inf(1)))
	for _, careful := range []bool{false, true} {
		f.shared.differentiating = true
		f.Run(x)
		f.pass(careful)
		assert.InDeltaSlice(t, want, f.g[:len(x)], tolerance, "careful: %v", careful)
	}
}

func lgammaOf(a float64) float64 {
	v, _ := math.Lgamma(a)
	return v
}

// rules has each function as a textbook writes it, and a range for its arguments.
var rules = map[code]struct {
	unary  func(a float64) float64
	binary func(a, b float64) float64
	lo, hi float64
}{
	add:         {binary: func(a, b float64) float64 { return a + b }, lo: -3, hi: 3},
	sub:         {binary: func(a, b float64) float64 { return a - b }, lo: -3, hi: 3},
	mul:         {binary: func(a, b float64) float64 { return a * b }, lo: -3, hi: 3},
	weigh:       {binary: func(a, b float64) float64 { return a * b }, lo: -3, hi: 3},
	div:         {binary: func(a, b float64) float64 { return a / b }, lo: 0.3, hi: 3},
	pow:         {binary: math.Pow, lo: 0.3, hi: 3},
	maximum:     {binary: math.Max, lo: -3, hi: 3},
	logAddExp:   {binary: func(a, b float64) float64 { return math.Log(math.Exp(a) + math.Exp(b)) }, lo: -3, hi: 3},
	logRising:   {binary: func(a, k float64) float64 { return lgammaOf(a+k) - lgammaOf(a) }, lo: 0.3, hi: 30},
	logBeta:     {binary: mathext.Lbeta, lo: 0.3, hi: 30},
	square:      {unary: func(a float64) float64 { return a * a }, lo: -3, hi: 3},
	sqrt:        {unary: math.Sqrt, lo: 0.1, hi: 3},
	exp:         {unary: math.Exp, lo: -3, hi: 3},
	expm1:       {unary: math.Expm1, lo: -3, hi: 3},
	log:         {unary: math.Log, lo: 0.1, hi: 3},
	log1p:       {unary: math.Log1p, lo: -0.9, hi: 3},
	log1mExp:    {unary: func(a float64) float64 { return math.Log(1 - math.Exp(a)) }, lo: -3, hi: -0.1},
	logistic:    {unary: func(a float64) float64 { return 1 / (1 + math.Exp(-a)) }, lo: -3, hi: 3},
	logLogistic: {unary: func(a float64) float64 { return -math.Log(1 + math.Exp(-a)) }, lo: -3, hi: 3},
	lgamma:      {unary: lgammaOf, lo: 0.3, hi: 30},
	tanh:        {unary: math.Tanh, lo: -3, hi: 3},
	sin:         {unary: math.Sin, lo: -3, hi: 3},
	cos:         {unary: math.Cos, lo: -3, hi: 3},
	abs:         {unary: math.Abs, lo: -3, hi: 3},
}

// Scalars run as instructions, and vectors by kernels that differ with the side that repeats.
func TestEachFunctionInEachShape(t *testing.T) {
	require.Len(t, rules, len(functions), "a new function needs a rule here")
	one, many := ScalarShape(), VectorShape(19)
	for c, rule := range rules {
		layouts, value := [][]Shape{{one, one}, {many, many}, {one, many}, {many, one}}, rule.binary
		if rule.unary != nil {
			layouts, value = [][]Shape{{one}, {many}}, func(a, _ float64) float64 { return rule.unary(a) }
		}
		for _, shapes := range layouts {
			t.Run(fmt.Sprint(functions[c].name, shapes), func(t *testing.T) {
				args, dim := inputs(shapes...)
				x := uniform(testkit.Rand(2), dim, rule.lo, rule.hi)
				a, b := x[:shapes[0].Len()], x[dim-shapes[len(shapes)-1].Len():]
				for i := range args {
					args[i] = args[i].With(Span{Lo: rule.lo, Hi: rule.hi}, Facts{})
				}
				n := c.apply(args...)
				for i, v := range valuesAt(n, x) {
					assert.InDelta(t, value(a[i%len(a)], b[i%len(b)]), v, 1e-11)
					assert.True(t, n.Lo <= v && v <= n.Hi && (v > 0 || !n.Positive), "%v is outside %v", v, n.Span)
				}
				checkGradient(t, n, x)
				if rule.binary != nil {
					checkGradient(t, c.apply(args[0], Const(shapes[1], b)), x)
					checkGradient(t, c.apply(Const(shapes[0], a), args[1]), x)
					checkGradient(t, c.apply(args[0], Shift(args[0], 0.25)), x)
				}
			})
		}
	}
}

// An arrayRule is an operation on a square matrix, a tall one and a vector as long as they are wide.
type arrayRule struct {
	node func(a, b, v *Node) *Node
	want func(a, b, v *mat.Dense) []float64
}

func product(a, b mat.Matrix) *mat.Dense {
	var p mat.Dense
	p.Mul(a, b)
	return &p
}

func flat(m mat.Matrix) []float64 { return mat.DenseCopyOf(m).RawMatrix().Data }

func solved(a, b *mat.Dense, transposed bool) []float64 {
	n, _ := a.Dims()
	var l mat.Matrix = mat.NewTriDense(n, mat.Lower, flat(a))
	if transposed {
		l = l.T()
	}
	var x mat.Dense
	if x.Solve(l, b) != nil {
		return nil
	}
	return flat(&x)
}

func arrayRules(k int) map[string]arrayRule {
	design := uniform(testkit.Rand(3), (k+2)*k, -1, 1)
	rules := map[string]arrayRule{
		"Sum": {
			func(_, b, _ *Node) *Node { return Sum(b) },
			func(_, b, _ *mat.Dense) []float64 { return []float64{mat.Sum(b)} },
		},
		"a sum of squares": {
			func(_, _, v *Node) *Node { return Sum(Square(v)) },
			func(_, _, v *mat.Dense) []float64 { return flat(product(v.T(), v)) },
		},
		"a sum of products": {
			func(a, _, v *Node) *Node { return Sum(Mul(Column(a, 1), v)) },
			func(a, _, v *mat.Dense) []float64 { return flat(product(a.ColView(1).T(), v)) },
		},
		"a sum of LogLogistic": {
			func(a, _, _ *Node) *Node { return Sum(LogLogistic(a)) },
			func(a, _, _ *mat.Dense) []float64 {
				sum := 0.0
				for _, v := range flat(a) {
					sum -= math.Log1p(math.Exp(-v))
				}
				return []float64{sum}
			},
		},
		"Total": {
			func(a, _, v *Node) *Node { return Total(Sub(Mul(Sum(a), v), Add(Mul(v, Sum(v)), Sum(a)))) },
			func(a, _, v *mat.Dense) []float64 {
				return []float64{(mat.Sum(a)-mat.Sum(v))*mat.Sum(v) - float64(k)*mat.Sum(a)}
			},
		},
		"CumSum": {
			func(_, _, v *Node) *Node { return CumSum(v) },
			func(_, _, v *mat.Dense) []float64 { return floats.CumSum(make([]float64, k), flat(v)) },
		},
		"LogSumExp": {
			func(_, b, _ *Node) *Node { return LogSumExp(b) },
			func(_, b, _ *mat.Dense) (sums []float64) {
				for i := range k + 2 {
					sums = append(sums, floats.LogSumExp(b.RawRowView(i)))
				}
				return sums
			},
		},
		"picks, some of them twice": {
			func(a, _, v *Node) *Node {
				twice := Gather(v, VectorShape(7), func(i int) int { return i % 2 })
				return Concat(VectorShape(9), View(twice, 1, VectorShape(6)), Number(5), View(Diagonal(a), 1, VectorShape(2)))
			},
			func(a, _, v *mat.Dense) []float64 {
				even, odd := v.At(0, 0), v.At(1, 0)
				return []float64{odd, even, odd, even, odd, even, 5, a.At(1, 1), a.At(2, 2)}
			},
		},
		"a matrix by a matrix": {
			func(a, b, _ *Node) *Node { return MatMul(a, Transpose(b)) },
			func(a, b, _ *mat.Dense) []float64 { return flat(product(a, b.T())) },
		},
		"a matrix by a vector": {
			func(_, b, v *Node) *Node { return MatMul(b, v) },
			func(_, b, v *mat.Dense) []float64 { return flat(product(b, v)) },
		},
		"a design by a vector": {
			func(_, _, v *Node) *Node { return MatMul(Const(MatrixShape(k+2, k), design), v) },
			func(_, _, v *mat.Dense) []float64 { return flat(product(mat.NewDense(k+2, k, design), v)) },
		},
		"Cholesky": {
			func(a, _, _ *Node) *Node { return Cholesky(MatMul(a, Transpose(a))) },
			func(a, _, _ *mat.Dense) []float64 {
				var c mat.Cholesky
				var l mat.TriDense
				c.Factorize(mat.NewSymDense(k, flat(product(a, a.T()))))
				c.LTo(&l)
				return flat(&l)
			},
		},
	}
	for _, transposed := range []bool{false, true} {
		rules[fmt.Sprint("Solve for a vector, transposed: ", transposed)] = arrayRule{
			func(a, _, v *Node) *Node { return Solve(a, v, transposed) },
			func(a, _, v *mat.Dense) []float64 { return solved(a, v, transposed) },
		}
		rules[fmt.Sprint("Solve for a matrix, transposed: ", transposed)] = arrayRule{
			func(a, b, _ *Node) *Node { return Solve(a, Transpose(b), transposed) },
			func(a, b, _ *mat.Dense) []float64 { return solved(a, mat.DenseCopyOf(b.T()), transposed) },
		}
	}
	return rules
}

// arrays returns the arguments of an arrayRule, and a point at which the square matrix is far from singular.
func arrays(k int) (args []*Node, x []float64) {
	args, dim := inputs(MatrixShape(k, k), MatrixShape(k+2, k), VectorShape(k))
	x = uniform(testkit.Rand(4), dim, -1, 1)
	for i := range k {
		x[i*(k+1)] += 4
	}
	return args, x
}

func TestEachOperationOnArrays(t *testing.T) {
	for _, k := range []int{3, short + 1} {
		for name, rule := range arrayRules(k) {
			t.Run(fmt.Sprint(name, ", width ", k), func(t *testing.T) {
				args, x := arrays(k)
				n := rule.node(args[0], args[1], args[2])
				a, b, v := x[:k*k], x[k*k:len(x)-k], x[len(x)-k:]
				want := rule.want(mat.NewDense(k, k, a), mat.NewDense(k+2, k, b), mat.NewDense(k, 1, v))
				assert.InDeltaSlice(t, want, valuesAt(n, x), 1e-11)
				checkGradient(t, n, x)
			})
		}
	}
}

func TestOperationsWithRulesOfTheirOwn(t *testing.T) {
	args, dim := inputs(VectorShape(5), ScalarShape())
	v, s := args[0], args[1]
	x := uniform(testkit.Rand(5), dim, -1, 1)
	cubes := func(out, x []float64) {
		for i, v := range x {
			out[i] = v * v * v
		}
	}
	custom := func(slope float64) *Node {
		return Custom("cube", v.Shape, true, func(out []float64, in [][]float64) { cubes(out, in[0]) },
			func(dIn [][]float64, dOut, _ []float64, in [][]float64) {
				for i, v := range in[0] {
					dIn[0][i] += dOut[i] * slope * v * v
				}
			}, v)
	}
	checkGradient(t, custom(3), x)
	require.NoError(t, Compile(dim, custom(3)).Verify())
	require.ErrorContains(t, Compile(dim, custom(2.8)).Verify(), "cube: Backward gives a slope")
	checkGradient(t, Differenced("cube", 5, cubes, v), x)
	checkGradient(t, IfLess(v, Number(0), Mul(v, s), Exp(v)), x)
	checkGradient(t, Guard(Sin(v), s, func(float64) bool { return true }, "never"), x)
	checkGradient(t, Map("hypot", Anything(), func(slopes, x []float64) float64 {
		h := math.Hypot(x[0], x[1])
		slopes[0], slopes[1] = x[0]/h, x[1]/h
		return h
	}, v, s), x)
}

// Each form is rewritten as it is built. Far out, the plain formula would round or overflow.
func TestRewrittenForms(t *testing.T) {
	args, _ := inputs(VectorShape(2))
	v, one := args[0], Number(1)
	softplus := func(a float64) float64 { return max(a, 0) + math.Log1p(math.Exp(-math.Abs(a))) }
	for name, c := range map[string]struct {
		node *Node
		want func(a float64) float64
	}{
		"log of exp":           {Log(Exp(v)), func(a float64) float64 { return a }},
		"log of a square":      {Log(Square(Exp(v))), func(a float64) float64 { return 2 * a }},
		"log of a root":        {Log(Sqrt(Logistic(v))), func(a float64) float64 { return -softplus(-a) / 2 }},
		"log of a product":     {Log(Mul(Sqrt(Exp(v)), Logistic(v))), func(a float64) float64 { return a/2 - softplus(-a) }},
		"log of a quotient":    {Log(Div(Exp(v), Logistic(v))), func(a float64) float64 { return a + softplus(-a) }},
		"log of a reciprocal":  {Log(Div(Number(2), Exp(v))), func(a float64) float64 { return math.Ln2 - a }},
		"log of a power":       {Log(Pow(Exp(v), v)), func(a float64) float64 { return a * a }},
		"log of a complement":  {Log(Sub(one, Logistic(v))), func(a float64) float64 { return -softplus(a) }},
		"log1p of a negative":  {Log1p(Neg(Logistic(v))), func(a float64) float64 { return -softplus(a) }},
		"log1p of exp":         {Log1p(Exp(v)), softplus},
		"log of picked values": {Log(Concat(v.Shape, View(Exp(v), 0, ScalarShape()), View(Exp(v), 1, ScalarShape()))), func(a float64) float64 { return a }},
		"one less exp":         {Sub(one, Exp(Neg(Square(v)))), func(a float64) float64 { return -math.Expm1(-a * a) }},
	} {
		t.Run(name, func(t *testing.T) {
			for _, x := range [][]float64{{-0.7, 1.3}, {-800, 800}} {
				assert.InDeltaSlice(t, []float64{c.want(x[0]), c.want(x[1])}, valuesAt(c.node, x), 1e-12*x[1])
			}
			checkGradient(t, c.node, []float64{-0.7, 1.3})
		})
	}
}

func TestALongSumGoesByTiles(t *testing.T) {
	const n = leastTiles*tileLen + 5
	rng := testkit.Rand(6)
	args, dim := inputs(VectorShape(2), VectorShape(3), ScalarShape())
	eta := Add(MatMul(Const(MatrixShape(n, 2), uniform(rng, 2*n, -1, 1)), args[0]), Gather(args[1], VectorShape(n), func(i int) int { return i % 3 }))
	terms := Mul(Square(Sub(Const(VectorShape(n), uniform(rng, n, -1, 1)), eta)), Exp(args[2]))
	tiled, x := Total(terms), uniform(rng, dim, -1, 1)
	require.Same(t, terms, tiled.op.whole)
	assert.InEpsilon(t, floats.Sum(valuesAt(terms, x)), valuesAt(tiled, x)[0], 1e-12)
	checkGradient(t, tiled, x)
}
