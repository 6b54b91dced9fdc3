package main

import (
	"math"

	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/model"
)

func arK(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	alpha := b.Scalar("alpha", model.Real())
	beta := b.Vector("beta", d.Order, model.Real())
	sigma := b.Scalar("sigma", model.Positive())
	return b.Build(model.Spec{Smooth: true, LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		a, s, coef, dcoef := p.At(alpha), p.At(sigma), p.Slice(beta), g.Slice(beta)
		lp, da := normal(a, 0, 10)
		for k, c := range coef {
			prior, dc := normal(c, 0, 10)
			lp += prior
			dcoef[k] = dc
		}
		ss := 0.0
		for t := d.Order; t < len(d.Y); t++ {
			r := d.Y[t] - a
			for k, c := range coef {
				r -= c * d.Y[t-1-k]
			}
			ss += r * r
			r /= s * s
			da += r
			for k := range coef {
				dcoef[k] += r * d.Y[t-1-k]
			}
		}
		like, ds := residuals(len(d.Y)-d.Order, ss, s)
		prior, dprior := cauchy(s, 2.5)
		g.Add(alpha, da)
		g.Add(sigma, ds+dprior)
		return lp + like + prior
	}})
}

func garch(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	mu := b.Scalar("mu", model.Real())
	alpha0 := b.Scalar("alpha0", model.Positive())
	alpha1 := b.Scalar("alpha1", model.Interval(0, 1))
	beta1 := b.Scalar("beta1", model.Dependent(func(on []float64) (lo, hi float64) { return 0, 1 - on[0] }, alpha1))
	params := [4]model.Scalar{mu, alpha0, alpha1, beta1}
	return b.Build(model.Spec{Smooth: true, LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		m, a0, a1, b1 := p.At(mu), p.At(alpha0), p.At(alpha1), p.At(beta1)
		lp, v := 0.0, d.Sigma1*d.Sigma1
		var dv, dlp [4]float64 // derivatives of the variance v and of lp, for params
		for _, y := range d.Y {
			r := y - m
			lp -= (math.Log(v) + r*r/v) / 2
			dlp[0] += r / v
			w := (r*r/v - 1) / (2 * v)
			direct := [4]float64{-2 * a1 * r, 1, r * r, v}
			for i := range dv {
				dlp[i] += w * dv[i]
				dv[i] = direct[i] + b1*dv[i]
			}
			v = a0 + a1*r*r + b1*v
		}
		for i, s := range params {
			g.Add(s, dlp[i])
		}
		return lp
	}})
}
