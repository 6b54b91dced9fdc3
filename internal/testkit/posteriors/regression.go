package posteriors

import (
	"slices"

	"github.com/umcmc/umcmc/model"
)

func earnHeight(d Data) (model.Target, error) {
	var b model.Builder
	beta := b.Vector("beta", 2, model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	b.Observe("earn", model.Const(d.Earn), model.Normal(beta.At(0).Add(beta.At(1).Mul(model.Const(d.Height))), sigma))
	return b.Compile()
}

func kilpisjarvi(d Data) (model.Target, error) {
	var b model.Builder
	alpha := b.Scalar("alpha", model.Real())
	beta := b.Scalar("beta", model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	b.Prior(alpha, model.Normal(d.PMuAlpha, d.PSAlpha))
	b.Prior(beta, model.Normal(d.PMuBeta, d.PSBeta))
	b.Observe("y", model.Const(d.Y), model.Normal(alpha.Add(beta.Mul(model.Const(d.X))), sigma))
	return b.Compile()
}

func gaussianProcess(d Data) (model.Target, error) {
	n := len(d.X)
	var squares []float64
	for _, xi := range d.X {
		for _, xj := range d.X {
			squares = append(squares, -(xi-xj)*(xi-xj)/2)
		}
	}
	jitter := model.Const(slices.Repeat([]float64{1e-10}, n)).Diag()

	var b model.Builder
	rho := b.Scalar("rho", model.Positive())
	alpha := b.Scalar("alpha", model.Positive())
	z := b.Vector("z", n, model.Real())
	cov := model.Const(squares).Reshape(n, n).Div(rho.Square()).Exp().Mul(alpha.Square()).Add(jitter)
	f := b.Define("f", cov.Cholesky().MatMul(z))
	b.Prior(rho, model.GammaRate(25, 4))
	b.Prior(alpha, model.Normal(0, 2))
	b.Prior(z, model.Normal(0, 1))
	b.Observe("k", model.Const(d.Counts), model.Poisson(f.Exp()))
	return b.Compile("rho", "alpha", "f")
}
