package model

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// An Expr is a scalar, vector or matrix that may depend on a model's parameters. Operations
// return a new Expr, and work on each element unless they say otherwise. Two operands have the
// same shape, or one is a scalar.
//
// A mistake is carried along, and reported by [Builder.Compile] with the statement that it
// reaches. A Go loop over expressions runs once, when the model is written.
type Expr struct{ n *ad.Node }

// A Term is an [Expr], a [Scalar] or a [Vector]. [Const] makes one of numbers.
type Term interface{ node() *ad.Node }

func (e Expr) node() *ad.Node {
	if e.n == nil {
		return ad.Errorf("an expression is used before it is set")
	}
	return e.n
}

func nodeOf(t Term) *ad.Node {
	if t == nil {
		t = Expr{}
	}
	return t.node()
}

func nodesOf(terms []Term) []*ad.Node {
	nodes := make([]*ad.Node, len(terms))
	for i, t := range terms {
		nodes[i] = nodeOf(t)
	}
	return nodes
}

// Data is a number, a vector or a matrix. A slice of slices is a list of rows.
type Data interface {
	int | float64 | []int | []float64 | []bool | [][]float64 | *mat.Dense | *mat.SymDense
}

// An Operand is [Data] or a [Term].
type Operand interface {
	Data | Expr | Scalar | Vector
}

// Const returns a copy of data as an expression. NaN is a mistake.
func Const[T Data](data T) Expr { return Expr{lift(data)} }

func lift[T Operand](operand T) *ad.Node {
	switch v := any(operand).(type) {
	case int:
		return ad.Number(float64(v))
	case float64:
		return constant(ad.ScalarShape(), func(int) float64 { return v })
	case []int:
		return constant(ad.VectorShape(len(v)), func(i int) float64 { return float64(v[i]) })
	case []float64:
		return constant(ad.VectorShape(len(v)), func(i int) float64 { return v[i] })
	case []bool:
		return constant(ad.VectorShape(len(v)), func(i int) float64 { return indicator(v[i]) })
	case [][]float64:
		if len(v) == 0 || slices.ContainsFunc(v, func(row []float64) bool { return len(row) != len(v[0]) }) {
			return ad.Errorf("a matrix needs rows, all of one length")
		}
		return constant(ad.MatrixShape(len(v), len(v[0])), func(i int) float64 { return v[i/len(v[0])][i%len(v[0])] })
	case mat.Matrix:
		if is.Nil(v) {
			return ad.Errorf("a matrix is nil")
		}
		rows, cols := v.Dims()
		return constant(ad.MatrixShape(rows, cols), func(i int) float64 { return v.At(i/cols, i%cols) })
	}
	return any(operand).(Term).node()
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

func constant(s ad.Shape, at func(i int) float64) *ad.Node {
	data := make([]float64, s.Len())
	for i := range data {
		if data[i] = at(i); math.IsNaN(data[i]) {
			return ad.Errorf("the data hold NaN%s", position(s, i))
		}
	}
	return ad.Const(s, data)
}

// position says where element i is, as Go counts.
func position(s ad.Shape, i int) string {
	switch s.Rank {
	case 0:
		return ""
	case 1:
		return fmt.Sprintf(" at index %d", i)
	}
	return fmt.Sprintf(" at index %d, %d", i/s.Cols, i%s.Cols)
}

// defined returns the result of a function, or a mistake if data were outside its domain.
func defined(function string, n *ad.Node) Expr {
	if i := slices.IndexFunc(n.Data(), math.IsNaN); i >= 0 {
		n = ad.Errorf("%s of the data is NaN%s", function, position(n.Shape, i))
	}
	return Expr{n}
}

// Add returns e + t.
func (e Expr) Add(t Term) Expr { return Expr{ad.Add(e.node(), nodeOf(t))} }

// Sub returns e - t. The distance of a parameter from one of its bounds is exact.
func (e Expr) Sub(t Term) Expr { return Expr{ad.Sub(e.node(), nodeOf(t))} }

// Mul returns e·t, element by element. See also [Expr.MatMul].
func (e Expr) Mul(t Term) Expr { return Expr{ad.Mul(e.node(), nodeOf(t))} }

// Div returns e/t.
func (e Expr) Div(t Term) Expr { return defined("Div", ad.Div(e.node(), nodeOf(t))) }

// Pow returns e to the power t.
func (e Expr) Pow(t Term) Expr { return defined("Pow", ad.Pow(e.node(), nodeOf(t))) }

// Neg returns -e.
func (e Expr) Neg() Expr { return Expr{ad.Sub(ad.Number(0), e.node())} }

// Square returns e².
func (e Expr) Square() Expr { return Expr{ad.Square(e.node())} }

// Sqrt returns √e.
func (e Expr) Sqrt() Expr { return defined("Sqrt", ad.Sqrt(e.node())) }

// Exp returns exp(e).
func (e Expr) Exp() Expr { return Expr{ad.Exp(e.node())} }

// Expm1 returns exp(e) - 1.
func (e Expr) Expm1() Expr { return Expr{ad.Expm1(e.node())} }

// Log returns the natural logarithm. It is exact even where e itself rounds to 0 or overflows,
// if e is a parameter's distance from a bound, a result of Exp, Logistic or Softmax, or a
// product or ratio of those.
func (e Expr) Log() Expr { return defined("Log", ad.Log(e.node())) }

// Log1p returns log(1 + e).
func (e Expr) Log1p() Expr { return defined("Log1p", ad.Log1p(e.node())) }

// Logistic returns 1/(1 + exp(-e)).
func (e Expr) Logistic() Expr { return Expr{ad.Logistic(e.node())} }

// LogLogistic returns -log(1 + exp(-e)).
func (e Expr) LogLogistic() Expr { return Expr{ad.LogLogistic(e.node())} }

// LogAddExp returns log(exp(e) + exp(t)).
func (e Expr) LogAddExp(t Term) Expr { return Expr{ad.LogAddExp(e.node(), nodeOf(t))} }

// Lgamma returns log |Γ(e)|.
func (e Expr) Lgamma() Expr { return Expr{ad.Lgamma(e.node())} }

// Tanh returns the hyperbolic tangent.
func (e Expr) Tanh() Expr { return Expr{ad.Tanh(e.node())} }

// Sin returns the sine.
func (e Expr) Sin() Expr { return Expr{ad.Sin(e.node())} }

// Cos returns the cosine.
func (e Expr) Cos() Expr { return Expr{ad.Cos(e.node())} }

// Abs returns |e|.
func (e Expr) Abs() Expr { return Expr{ad.Abs(e.node())} }

// Max returns the greater of e and t.
func (e Expr) Max(t Term) Expr { return Expr{ad.Max(e.node(), nodeOf(t))} }

// Min returns the lesser of e and t.
func (e Expr) Min(t Term) Expr { return Expr{ad.Neg(ad.Max(ad.Neg(e.node()), ad.Neg(nodeOf(t))))} }

// IfLess returns then where a < b, and otherwise elsewhere. The one that is not chosen has no
// effect on the density or its gradient, even if it is NaN.
func IfLess[A, B, T, O Operand](a A, b B, then T, otherwise O) Expr {
	return Expr{ad.IfLess(lift(a), lift(b), lift(then), lift(otherwise))}
}
