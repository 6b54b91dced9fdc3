package model

import (
	"math"

	"github.com/umcmc/umcmc/model/internal/ad"
)

// Len returns the number of elements of a vector or of rows of a matrix, and 1 for a scalar.
func (e Expr) Len() int { return e.node().Rows }

// array applies f to a vector or a matrix that has the given rows.
func (e Expr) array(what string, rows []int, f func(n *ad.Node) *ad.Node) Expr {
	n := e.node()
	switch {
	case n.Err != nil:
		return Expr{n}
	case n.Rank == 0:
		return Expr{ad.Errorf("%s: a scalar is not a vector or a matrix", what)}
	}
	for _, i := range rows {
		if i < 0 || i >= n.Rows {
			return Expr{ad.Errorf("%s: %v has no index %d; indices count from 0", what, n.Shape, i)}
		}
	}
	return Expr{f(n)}
}

// ranked applies f to a vector if rank is 1, or to a matrix if it is 2.
func (e Expr) ranked(what string, rank int, f func(n *ad.Node) *ad.Node) Expr {
	n := e.node()
	switch {
	case n.Err != nil:
		return Expr{n}
	case n.Rank != rank:
		return Expr{ad.Errorf("%s: %v is not a %s", what, n.Shape, [...]string{1: "vector", 2: "matrix"}[rank])}
	}
	return Expr{f(n)}
}

// At returns element i of a vector, or row i of a matrix as a vector. Indices count from 0,
// although the names in a result count from 1.
func (e Expr) At(i int) Expr {
	return e.array("At", []int{i}, func(n *ad.Node) *ad.Node {
		return ad.View(n, i*n.Cols, ad.Shape{Rank: n.Rank - 1, Rows: n.Cols, Cols: 1})
	})
}

// Slice returns the elements or rows from one index up to another, as e[from:to] would.
func (e Expr) Slice(from, to int) Expr {
	return e.array("Slice", nil, func(n *ad.Node) *ad.Node {
		if from < 0 || from > to || to > n.Rows {
			return ad.Errorf("Slice: %v has no [%d:%d]", n.Shape, from, to)
		}
		return ad.View(n, from*n.Cols, ad.Shape{Rank: n.Rank, Rows: to - from, Cols: n.Cols})
	})
}

// Index returns the element or row at each index, such as each observation's group effect.
func (e Expr) Index(indices []int) Expr {
	return e.array("Index", indices, func(n *ad.Node) *ad.Node {
		return ad.Gather(n, ad.Shape{Rank: n.Rank, Rows: len(indices), Cols: n.Cols},
			func(i int) int { return indices[i/n.Cols]*n.Cols + i%n.Cols })
	})
}

// Col returns column j of a matrix, as a vector.
func (e Expr) Col(j int) Expr {
	return e.ranked("Col", 2, func(n *ad.Node) *ad.Node {
		if j < 0 || j >= n.Cols {
			return ad.Errorf("Col: %v has no column %d; indices count from 0", n.Shape, j)
		}
		return ad.Column(n, j)
	})
}

// Concat joins scalars and vectors into one vector. For parts of different Go types, write
// Concat[Term].
func Concat[T Term](parts ...T) Expr {
	nodes, total := make([]*ad.Node, len(parts)), 0
	for i, part := range parts {
		if nodes[i] = nodeOf(part); nodes[i].Rank == 2 {
			return Expr{ad.Errorf("Concat: %v is not a scalar or a vector", nodes[i].Shape)}
		}
		total += nodes[i].Len()
	}
	return Expr{ad.Concat(ad.VectorShape(total), nodes...)}
}

// Reshape returns a matrix with the elements of e, row by row.
func (e Expr) Reshape(rows, cols int) Expr {
	return e.array("Reshape", nil, func(n *ad.Node) *ad.Node {
		if rows < 1 || cols < 1 || n.Len()%rows != 0 || n.Len()/rows != cols {
			return ad.Errorf("Reshape: %v does not fill %v", n.Shape, ad.MatrixShape(rows, cols))
		}
		return ad.View(n, 0, ad.MatrixShape(rows, cols))
	})
}

// Sum returns the sum of all the elements.
func (e Expr) Sum() Expr { return Expr{ad.Sum(e.node())} }

// Dot returns the sum of the products of the elements of e and t.
func (e Expr) Dot(t Term) Expr { return Expr{ad.Dot(e.node(), nodeOf(t))} }

// CumSum returns the running sums of a vector.
func (e Expr) CumSum() Expr { return e.ranked("CumSum", 1, ad.CumSum) }

// LogSumExp returns the log of the sum of the exponentials of a vector, or of each row of a matrix.
func (e Expr) LogSumExp() Expr { return e.array("LogSumExp", nil, ad.LogSumExp) }

// Softmax returns probabilities in proportion to the exponentials of a vector, or of each row of a matrix.
func (e Expr) Softmax() Expr {
	return e.array("Softmax", nil, func(n *ad.Node) *ad.Node {
		total := ad.LogSumExp(n)
		if n.Rank == 2 {
			total = acrossRows(total, n.Shape)
		}
		return ad.Exp(ad.Sub(n, total)).With(ad.Span{Hi: 1}, ad.Facts{Simplex: true})
	})
}

// acrossRows returns the matrix whose row i is filled with element i of v.
func acrossRows(v *ad.Node, s ad.Shape) *ad.Node {
	return ad.Gather(v, s, func(i int) int { return i / s.Cols })
}

// inEachRow returns the matrix whose rows are all v.
func inEachRow(v *ad.Node, s ad.Shape) *ad.Node {
	return ad.Gather(v, s, func(i int) int { return i % s.Cols })
}

// rowSums returns the sum of a vector, or of each row of a matrix.
func rowSums(n *ad.Node) *ad.Node {
	if n.Rank < 2 {
		return ad.Sum(n)
	}
	return ad.MatMul(n, ad.Spread(ad.Number(1), ad.VectorShape(n.Cols)))
}

// T returns the transpose of a matrix.
func (e Expr) T() Expr { return e.ranked("T", 2, ad.Transpose) }

// MatMul returns the product of the matrix e with a matrix or a vector.
func (e Expr) MatMul(t Term) Expr { return Expr{ad.MatMul(e.node(), nodeOf(t))} }

// Diag returns the diagonal of a square matrix, or the diagonal matrix of a vector.
func (e Expr) Diag() Expr {
	return e.array("Diag", nil, func(n *ad.Node) *ad.Node {
		k := n.Rows
		switch {
		case n.IsSquare():
			return ad.Diagonal(n)
		case n.Rank == 2:
			return ad.Errorf("Diag: %v is not square", n.Shape)
		}
		padded := ad.Concat(ad.VectorShape(k+1), n, ad.Number(0))
		return ad.Gather(padded, ad.MatrixShape(k, k), func(i int) int {
			if i/k == i%k {
				return i / k
			}
			return k
		})
	})
}

// Scaled returns diag(sd)·e·diag(sd), the covariance matrix with the correlations e.
func (e Expr) Scaled(sd Term) Expr {
	return e.ranked("Scaled", 2, func(n *ad.Node) *ad.Node {
		s := nodeOf(sd)
		if s.Err == nil && (!n.IsSquare() || s.Shape != ad.VectorShape(n.Rows)) {
			return ad.Errorf("Scaled: %v does not match %v", n.Shape, s.Shape)
		}
		if s = positive.require("Scaled: the sd", s); s.Err != nil {
			return s
		}
		rows := acrossRows(s, n.Shape)
		scaled := ad.Mul(n, ad.Mul(rows, inEachRow(s, n.Shape)))
		if l := ad.Cholesky(n); l.Err == nil {
			factor := ad.Mul(rows, l).With(ad.Anything(), ad.Facts{Diagonal: ad.Mul(s, ad.Diagonal(l))})
			return scaled.With(ad.Anything(), ad.Facts{Factor: factor})
		}
		return scaled
	})
}

// Cholesky returns the lower triangular L for which L·Lᵀ is the symmetric matrix e.
func (e Expr) Cholesky() Expr { return Expr{ad.Cholesky(e.node())} }

// SolveLower returns the vector or matrix x for which e·x = t. It reads only the lower triangle of e.
func (e Expr) SolveLower(t Term) Expr { return Expr{ad.Solve(e.node(), nodeOf(t), false)} }

// SolveUpper is SolveLower for the upper triangle.
func (e Expr) SolveUpper(t Term) Expr { return Expr{ad.Solve(e.T().n, nodeOf(t), true)} }

func infinity(sign int) *ad.Node { return ad.Number(math.Inf(sign)) }
