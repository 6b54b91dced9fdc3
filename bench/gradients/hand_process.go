package main

import (
	"math"

	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/model"
)

// process is a Gaussian process at the points x, with a squared-exponential covariance.
type process struct{ x []float64 }

// factor writes chol(C) row by row into l, and its derivatives for rho and alpha into
// byRho and byAlpha. They are NaN where rounding leaves C indefinite.
func (p process) factor(l, byRho, byAlpha []float64, rho, alpha float64) {
	n := len(p.x)
	for i := range n {
		for j := range i + 1 {
			r := (p.x[i] - p.x[j]) / rho
			c := alpha * alpha * math.Exp(-r*r/2)
			dr, da := c*r*r/rho, 2*c/alpha
			for k := range j {
				a, b := i*n+k, j*n+k
				c -= l[a] * l[b]
				dr -= byRho[a]*l[b] + l[a]*byRho[b]
				da -= byAlpha[a]*l[b] + l[a]*byAlpha[b]
			}
			at, pivot := i*n+j, j*n+j
			if i == j {
				l[at] = math.Sqrt(c + 1e-10)
				byRho[at], byAlpha[at] = dr/(2*l[at]), da/(2*l[at])
				continue
			}
			inverse := 1 / l[pivot]
			l[at] = c * inverse
			byRho[at], byAlpha[at] = (dr-l[at]*byRho[pivot])*inverse, (da-l[at]*byAlpha[pivot])*inverse
		}
	}
}

func gaussianProcess(d posteriors.Data) (model.Target, error) {
	n := len(d.X)
	var b model.Builder
	rho := b.Scalar("rho", model.Positive())
	alpha := b.Scalar("alpha", model.Positive())
	z := b.Vector("z", n, model.Real())
	factor := func(p model.Values) (l, byRho, byAlpha []float64) {
		l, byRho, byAlpha = p.Scratch()[:n*n], p.Scratch()[n*n:2*n*n], p.Scratch()[2*n*n:]
		process{d.X}.factor(l, byRho, byAlpha, p.At(rho), p.At(alpha))
		return l, byRho, byAlpha
	}
	times := func(m []float64, i int, z []float64) (sum float64) {
		for j, zj := range z[:i+1] {
			sum += m[i*n+j] * zj
		}
		return sum
	}
	b.DeriveVector("f", n, func(f []float64, p model.Values) {
		l, _, _ := factor(p)
		for i := range f {
			f[i] = times(l, i, p.Slice(z))
		}
	})
	density := func(g model.Gradient, p model.Values) float64 {
		l, byRho, byAlpha := factor(p)
		zs, dz := p.Slice(z), g.Slice(z)
		lp, dalpha := normal(p.At(alpha), 0, 2)
		lp += 24*math.Log(p.At(rho)) - 4*p.At(rho)
		drho := 24/p.At(rho) - 4
		for i, zi := range zs {
			f := times(l, i, zs)
			rate := math.Exp(f)
			lp += d.Counts[i]*f - rate - zi*zi/2
			df := d.Counts[i] - rate
			drho += df * times(byRho, i, zs)
			dalpha += df * times(byAlpha, i, zs)
			dz[i] = -zi
			for j := range i + 1 {
				dz[j] += df * l[i*n+j]
			}
		}
		g.Add(rho, drho)
		g.Add(alpha, dalpha)
		return lp
	}
	return b.Build(model.Spec{Smooth: true, LogProbGrad: density, Scratch: 3 * n * n, Report: []string{"rho", "alpha", "f"}})
}
