package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/model/internal/ad"
)

func newJoint(name string, on set) *Distribution {
	d := newDistribution(name)
	d.joint, d.set = true, on
	return d
}

// alongRows returns an argument in the shape of x: a scalar or a vector serves every row.
func (d *Distribution) alongRows(name string, n, x *ad.Node) *ad.Node {
	switch {
	case n.Rank == 0 || n.Shape == x.Shape:
		return n
	case n.Rank == 1 && x.Rank == 2 && n.Len() == x.Cols:
		return inEachRow(n, x.Shape)
	}
	return ad.Errorf("the values are %v, and the %s of %s is %v", x.Shape, name, d.name, n.Shape)
}

// logRootDet returns half the log determinant of the matrix whose Cholesky factor is l.
func logRootDet(l *ad.Node) *ad.Node {
	if l.Err != nil {
		return l
	}
	return ad.Sum(ad.Log(ad.Diagonal(l)))
}

// MultivariateNormal returns the normal distribution of a vector, or of each row of a matrix.
// The mean is a scalar, a vector, or a matrix with a row for each.
func MultivariateNormal[M, C Operand](mean M, covariance C) Distribution {
	d := newJoint("MultivariateNormal", free)
	mu, l := d.use(anyNumber.require("the mean of "+d.name, lift(mean))), d.use(ad.Cholesky(lift(covariance)))
	d.logProb = func(x *ad.Node) *ad.Node {
		if x.Rank == 0 || x.Width() != l.Rows {
			return ad.Errorf("the values are %v, and the covariance of %s is %v", x.Shape, d.name, l.Shape)
		}
		z := ad.Sub(x, d.alongRows("mean", mu, x))
		if z.Rank == 2 {
			z = ad.Transpose(ad.Solve(l, ad.Transpose(z), false))
		} else {
			z = ad.Solve(l, z, false)
		}
		return ad.Sub(ad.Scale(-0.5, rowSums(ad.Square(z))), ad.Shift(logRootDet(l), float64(l.Rows)*special.LogRootTwoPi))
	}
	return *d
}

// Dirichlet returns the Dirichlet distribution of a simplex, or of each row of a matrix. The
// concentration is a scalar, a vector, or a matrix with a row for each.
func Dirichlet[C Operand](concentration C) Distribution {
	d := newJoint("Dirichlet", simplex)
	alpha := d.use(positive.require("the concentration of Dirichlet", lift(concentration)))
	d.logProb = func(x *ad.Node) *ad.Node {
		x = positive.require("a value of Dirichlet", requireSimplex("the values of Dirichlet", x))
		if x.Err != nil {
			return x
		}
		a, each := alpha, d.alongRows("concentration", alpha, x)
		if a.Rank == 0 {
			a = ad.Spread(a, ad.VectorShape(x.Width()))
		}
		logBeta := ad.Sub(rowSums(ad.Lgamma(a)), ad.Lgamma(rowSums(a)))
		return ad.Sub(rowSums(ad.Mul(ad.Shift(each, -1), ad.Log(x))), logBeta)
	}
	return *d
}

// scalarArg is arg for one that must be a scalar.
func (d *Distribution) scalarArg(name string, n *ad.Node) *ad.Node {
	if n.Rank > 0 {
		n = ad.Errorf("the %s of %s is %v, and must be a scalar", name, d.name, n.Shape)
	}
	return d.arg(name, n, positive)
}

// LKJ returns the distribution of a correlation matrix whose density is in proportion to its
// determinant to the power eta - 1 (Lewandowski, Kurowicka and Joe 2009). LKJ(1) is uniform.
func LKJ[E Operand](eta E) Distribution {
	d := newJoint("LKJ", correlation)
	e := d.scalarArg("eta", lift(eta))
	d.logProb = func(x *ad.Node) *ad.Node {
		lp := ad.Mul(ad.Scale(2, ad.Shift(e, -1)), logRootDet(ad.Cholesky(x)))
		if lp.Err != nil {
			return lp
		}
		if !x.Facts().Correlation {
			unit := ad.Sum(ad.Guard(ad.Number(0), ad.Diagonal(x), nearOne, "the matrix of LKJ does not have 1 on its diagonal"))
			if lp = ad.Add(lp, unit); unit.IsConst() && !unit.Is(0) {
				return ad.Errorf("the matrix of LKJ does not have 1 on its diagonal")
			}
		}
		// The m partial correlations of one order are each beta on (-1, 1).
		for m := 1.0; m < float64(x.Rows); m++ {
			lp = ad.Sub(lp, ad.Scale(m, ad.LogBeta(ad.Shift(e, (m-1)/2), ad.Number(0.5))))
		}
		return lp
	}
	return *d
}

// WishartScale returns the distribution of a covariance matrix with mean df·scale.
func WishartScale[D, S Operand](df D, scale S) Distribution {
	return wishart("WishartScale", lift(df), lift(scale), false)
}

// InverseWishartScale returns the distribution of a covariance matrix whose inverse is Wishart,
// with the inverse of scale. With k rows its mean is scale/(df - k - 1).
func InverseWishartScale[D, S Operand](df D, scale S) Distribution {
	return wishart("InverseWishartScale", lift(df), lift(scale), true)
}

func wishart(name string, df, scale *ad.Node, inverse bool) Distribution {
	d := newJoint(name, covariance)
	nu, s := d.scalarArg("df", df), d.use(ad.Cholesky(scale))
	k := float64(s.Rows)
	spare := d.use(positive.require("the excess of df over the rows less 1, in "+name+",", ad.Sub(nu, ad.Number(k-1))))
	d.logProb = func(x *ad.Node) *ad.Node {
		if x.Shape != s.Shape {
			return ad.Errorf("the value is %v, and the scale of %s is %v", x.Shape, name, s.Shape)
		}
		l := ad.Cholesky(x)
		over, under := l, s
		if inverse {
			over, under = s, l
		}
		lp := ad.Mul(nu, ad.Shift(ad.Sub(logRootDet(over), logRootDet(under)), -k*math.Ln2/2))
		lp = ad.Sub(lp, ad.Add(ad.Scale(k+1, logRootDet(l)), ad.Scale(0.5, ad.Sum(ad.Square(ad.Solve(under, over, false))))))
		for j := range s.Rows {
			lp = ad.Sub(lp, ad.Lgamma(ad.Scale(0.5, ad.Shift(spare, float64(j)))))
		}
		return ad.Shift(lp, -k*(k-1)/4*math.Log(math.Pi))
	}
	return *d
}
