package main

import (
	"math"

	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/model"
)

// normal returns a normal log density without its constant, and its derivative.
func normal(x, mean, sd float64) (lp, d float64) {
	z := (x - mean) / sd
	return -z * z / 2, -z / sd
}

// cauchy is the same for a Cauchy distribution centered at 0.
func cauchy(x, scale float64) (lp, d float64) {
	return -math.Log1p(x * x / (scale * scale)), -2 * x / (scale*scale + x*x)
}

// residuals returns the log density of n normal residuals with the sum of
// squares ss, and its derivative for sigma.
func residuals(n int, ss, sigma float64) (lp, d float64) {
	q := ss / sigma / sigma
	return -float64(n)*math.Log(sigma) - q/2, (q - float64(n)) / sigma
}

// line returns the log likelihood of y ~ N(a + b·x, sigma) and its derivatives.
func line(x, y []float64, a, b, sigma float64) (lp, da, db, dsigma float64) {
	ss := 0.0
	for i, xi := range x {
		r := y[i] - a - b*xi
		ss += r * r
		da += r
		db += r * xi
	}
	lp, dsigma = residuals(len(x), ss, sigma)
	return lp, da / sigma / sigma, db / sigma / sigma, dsigma
}

func earnHeight(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	beta := b.Vector("beta", 2, model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	return b.Build(model.Spec{Smooth: true, LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		lp, da, db, ds := line(d.Height, d.Earn, p.Slice(beta)[0], p.Slice(beta)[1], p.At(sigma))
		g.Slice(beta)[0], g.Slice(beta)[1] = da, db
		g.Add(sigma, ds)
		return lp
	}})
}

func kilpisjarvi(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	alpha := b.Scalar("alpha", model.Real())
	beta := b.Scalar("beta", model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	return b.Build(model.Spec{Smooth: true, LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		lp, da, db, ds := line(d.X, d.Y, p.At(alpha), p.At(beta), p.At(sigma))
		priorA, dpa := normal(p.At(alpha), d.PMuAlpha, d.PSAlpha)
		priorB, dpb := normal(p.At(beta), d.PMuBeta, d.PSBeta)
		g.Add(alpha, da+dpa)
		g.Add(beta, db+dpb)
		g.Add(sigma, ds)
		return lp + priorA + priorB
	}})
}

func eightSchools(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	z := b.Vector("z", len(d.Y), model.Real())
	mu := b.Scalar("mu", model.Real())
	tau := b.Scalar("tau", model.Positive())
	b.DeriveVector("theta", len(d.Y), func(theta []float64, p model.Values) {
		for j, zj := range p.Slice(z) {
			theta[j] = p.At(mu) + p.At(tau)*zj
		}
	})
	density := func(g model.Gradient, p model.Values) float64 {
		priorMu, dmu := normal(p.At(mu), 0, 5)
		priorTau, dtau := cauchy(p.At(tau), 5)
		lp := priorMu + priorTau
		for j, zj := range p.Slice(z) {
			like, dtheta := normal(p.At(mu)+p.At(tau)*zj, d.Y[j], d.Sigma[j])
			lp += like - zj*zj/2
			g.Slice(z)[j] = dtheta*p.At(tau) - zj
			dmu += dtheta
			dtau += dtheta * zj
		}
		g.Add(mu, dmu)
		g.Add(tau, dtau)
		return lp
	}
	return b.Build(model.Spec{Smooth: true, LogProbGrad: density, Report: []string{"theta", "mu", "tau"}})
}
