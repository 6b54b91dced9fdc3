package ad

import (
	"fmt"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func gradientAt(t *testing.T, n *Node, x []float64) []float64 {
	t.Helper()
	require.NoError(t, n.Err)
	f, grad := Compile(len(x), n).NewFrame(), make([]float64, len(x))
	f.Gradient(grad, x)
	require.Less(t, f.Output(0)[0], 1e300, "a value that is not finite has a gradient of 0 anyway")
	return grad
}

func TestAFlatStretchOutweighsAnInfiniteSlope(t *testing.T) {
	for _, shape := range []Shape{ScalarShape(), VectorShape(3), VectorShape(leastTiles * tileLen)} {
		args, _ := inputs(ScalarShape(), ScalarShape())
		x, y := Spread(args[0], shape), args[1]
		flat := Max(x, Number(0))
		for name, n := range map[string]*Node{
			"a root":                    Sqrt(flat),
			"a power":                   Pow(flat, Number(0.3)),
			"a root of a product":       Sqrt(Mul(flat, y)),
			"a root of a square":        Sqrt(Square(flat)),
			"a root of a quotient":      Sqrt(Div(flat, Shift(Square(y), 1))),
			"a root of a difference":    Sqrt(Sub(Scale(2, flat), flat)),
			"a root of a sum":           Sqrt(Total(Mul(flat, y))),
			"a root of a choice":        Sqrt(IfLess(x, Number(0), Number(0), x)),
			"a root that is not chosen": IfLess(x, Number(0), Number(0), Sqrt(x)),
		} {
			assert.Equal(t, []float64{0, 1}, gradientAt(t, Add(Total(n), y), []float64{-1.5, 2}), "%s of %v", name, shape)
		}
	}
}

// The arrays are the other factor of an infinite derivative, or lie behind one.
func TestEachOperationOnArraysIsCareful(t *testing.T) {
	for _, k := range []int{3, short + 1} {
		args, _ := inputs(MatrixShape(k, k), VectorShape(k))
		a, flat := args[0], Max(args[1], Number(0))
		x := slices.Concat(slices.Repeat([]float64{1}, k*k), slices.Repeat([]float64{-1}, k))
		wide := Concat(MatrixShape(k, 2), flat, flat)
		for name, n := range map[string]*Node{
			"Dot":                  Dot(Column(a, 0), flat),
			"a matrix by a vector": MatMul(a, flat),
			"a matrix by a matrix": MatMul(a, wide),
			"a design of zeros":    MatMul(Const(MatrixShape(k+1, k), make([]float64, (k+1)*k)), args[1]),
			"Solve":                Solve(a, flat, false),
			"Solve, transposed":    Solve(a, wide, true),
			"LogSumExp":            LogSumExp(Concat(VectorShape(k+1), Number(0), Scale(1000, args[1]))),
			"a sum of LogLogistic": Neg(Sum(LogLogistic(Scale(-1000, args[1])))),
			"Differenced":          Differenced("zero", 2, func(out, _ []float64) { clear(out) }, args[1]),
		} {
			assert.Equal(t, make([]float64, len(x)), gradientAt(t, Sum(Sqrt(n)), x), fmt.Sprint(name, ", width ", k))
		}
	}
}

func TestAnOverflowThatIsNotChosenAddsNothing(t *testing.T) {
	args, _ := inputs(MatrixShape(2, 2), VectorShape(2))
	huge := MatMul(args[0], Exp(Concat(args[0].Shape, args[1], args[1])))
	n := Sum(IfLess(Spread(Sum(args[1]), huge.Shape), Number(0), huge, args[0]))
	assert.Equal(t, []float64{1, 1, 1, 1, 0, 0}, gradientAt(t, n, []float64{1, 2, 3, 4, 800, 800}))
}
