package main

import (
	"math"

	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/model"
)

// weigh returns log(exp(a) + exp(b)) and the first term's share of the sum.
func weigh(a, b float64) (logSum, share float64) {
	top := max(a, b)
	if math.IsInf(top, -1) {
		return top, 0.5
	}
	e := math.Exp(-math.Abs(a - b))
	if share = 1 / (1 + e); a < b {
		share *= e
	}
	return top + math.Log1p(e), share
}

func mixture(d posteriors.Data) (model.Target, error) {
	var b model.Builder
	mu := b.Vector("mu", 2, model.Ordered())
	sigma := b.Vector("sigma", 2, model.Positive())
	theta := b.Scalar("theta", model.Interval(0, 1))
	return b.Build(model.Spec{Smooth: true, LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		m, s, t := p.Slice(mu), p.Slice(sigma), p.At(theta)
		dm, ds := g.Slice(mu), g.Slice(sigma)
		lp := 4 * math.Log(t*(1-t))
		for k := range 2 {
			lp -= (m[k]*m[k] + s[k]*s[k]) / 8
			dm[k], ds[k] = -m[k]/4, -s[k]/4
		}
		c0, c1 := math.Log(t)-math.Log(s[0]), math.Log1p(-t)-math.Log(s[1])
		first := 0.0 // the expected count of the first component
		for _, y := range d.Y {
			z0, z1 := (y-m[0])/s[0], (y-m[1])/s[1]
			like, w := weigh(c0-z0*z0/2, c1-z1*z1/2)
			lp += like
			first += w
			dm[0] += w * z0 / s[0]
			dm[1] += (1 - w) * z1 / s[1]
			ds[0] += w * (z0*z0 - 1) / s[0]
			ds[1] += (1 - w) * (z1*z1 - 1) / s[1]
		}
		g.Add(theta, (4+first)/t-(4+float64(len(d.Y))-first)/(1-t))
		return lp
	}})
}
