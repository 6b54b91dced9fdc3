package model

import (
	"fmt"
	"math"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// The coordinates of a correlation or covariance matrix stand for the lower triangle of its
// Cholesky factor, row by row. That of a correlation matrix leaves out the diagonal.

// triangle returns the number of coordinates before row i.
func (p *param) triangle(i int) int {
	if p.set == correlation {
		return i * (i - 1) / 2
	}
	return i * (i + 1) / 2
}

func (p *param) matrixCoordinate(at int) string {
	i := 0
	for p.triangle(i+1) <= at {
		i++
	}
	j := at - p.triangle(i)
	name := p.element(i*p.shape.Cols + j)
	switch {
	case p.set == correlation:
		return fmt.Sprintf("atanh(partial %s)", name)
	case i == j:
		return fmt.Sprintf("log(factor of %s)", name)
	}
	return "factor of " + name
}

// assemble sets the value from the rows of its Cholesky factor, and returns that.
func (p *param) assemble(row func(i int) (left, diagonal *ad.Node)) *ad.Node {
	k := p.shape.Rows
	var parts, diagonals []*ad.Node
	for i := range k {
		left, diagonal := row(i)
		parts = append(parts, left, diagonal, ad.Spread(ad.Number(0), ad.VectorShape(k-1-i)))
		diagonals = append(diagonals, diagonal)
	}
	l := ad.Concat(p.shape, parts...).With(ad.Anything(), ad.Facts{Diagonal: ad.Concat(ad.VectorShape(k), diagonals...)})
	p.value = ad.MatMul(l, ad.Transpose(l))
	return l
}

// expressCorrelation follows Lewandowski, Kurowicka and Joe (2009). In a row of the factor, each
// partial correlation z takes its share of the length that those before it have left.
func (p *param) expressCorrelation(x *ad.Node) *ad.Node {
	k := p.shape.Rows
	z := ad.Tanh(x)
	logLeft := ad.Shift(ad.Add(ad.LogLogistic(ad.Scale(2, x)), ad.LogLogistic(ad.Scale(-2, x))), 2*math.Ln2) // log(1 - z²)
	var powers []float64
	l := p.assemble(func(i int) (left, diagonal *ad.Node) {
		for j := range i {
			powers = append(powers, float64(k-j)/2)
		}
		s := ad.VectorShape(i)
		logs := ad.Concat(ad.VectorShape(i+1), ad.Number(0), ad.CumSum(ad.View(logLeft, p.triangle(i), s)))
		lengths := ad.Exp(ad.Scale(0.5, logs))
		return ad.Mul(ad.View(z, p.triangle(i), s), ad.View(lengths, 0, s)), ad.View(lengths, i, ad.ScalarShape())
	})
	onDiagonal := constant(p.shape, func(i int) float64 { return indicator(i%(k+1) == 0) })
	p.value = ad.IfLess(onDiagonal, ad.Number(1), p.value, ad.Number(1)) // 1 to the last bit
	p.jacobian = ad.Dot(ad.Const(x.Shape, powers), logLeft)
	return l
}

func (p *param) expressCovariance(x *ad.Node) *ad.Node {
	k := p.shape.Rows
	p.jacobian = ad.Number(float64(k) * math.Ln2)
	return p.assemble(func(i int) (left, diagonal *ad.Node) {
		logDiagonal := ad.View(x, p.triangle(i)+i, ad.ScalarShape())
		p.jacobian = ad.Add(p.jacobian, ad.Scale(float64(k-i+1), logDiagonal))
		return ad.View(x, p.triangle(i), ad.VectorShape(i)), ad.Exp(logDiagonal)
	})
}

// inverseMatrix sets the parameter's coordinates x from its values v.
func (p *param) inverseMatrix(x, v []float64) error {
	k := p.shape.Rows
	factor := ad.Cholesky(ad.Const(p.shape, v))
	if factor.Err != nil {
		return invalid.Errorf("%s is not symmetric and positive definite", p.name)
	}
	for i := range k {
		row, dst := factor.Data()[i*k:][:i+1], x[p.triangle(i):]
		if p.set == covariance {
			copy(dst, row)
			dst[i] = math.Log(row[i])
			continue
		}
		if !nearOne(v[i*k+i]) {
			return invalid.Errorf("%s is %v, not 1", p.element(i*k+i), v[i*k+i])
		}
		rest := row[i]
		for j := i - 1; j >= 0; j-- {
			dst[j] = math.Asinh(row[j] / rest)
			rest = math.Hypot(rest, row[j])
		}
	}
	return nil
}

func nearOne(v float64) bool { return math.Abs(v-1) <= simplexSlack }
