package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// express writes the parameter and its log Jacobian as expressions of the coordinates. The
// maps are those of transform.go, with the distances from the bounds kept exact.
func (p *param) express(scope *ad.Scope) {
	s := p.shape
	if p.set > ordered {
		s = ad.VectorShape(p.dim())
	}
	x := ad.Input(scope, p.at, s)
	span, facts := ad.Anything(), ad.Facts{}
	switch {
	case p.dependent:
		facts = p.expressDependent(x)
	case p.set == ordered:
		facts = p.expressOrdered(x)
	case p.set == simplex:
		span.Hi, facts = 1, p.expressSimplex(x)
	case p.set == correlation:
		facts.Factor = p.expressCorrelation(x)
		span.Lo, span.Hi, facts.Correlation = -1, 1, true
	case p.set == covariance:
		facts.Factor = p.expressCovariance(x)
	default:
		span, facts = p.expressBounded(x)
	}
	facts.Parameter = p.name
	p.value = p.value.With(span, facts)
}

// boundNodes returns the bounds of each element, which may be infinite. It leaves out those
// that Dependent gives, or that other elements set.
func (p *param) boundNodes() (lower, upper *ad.Node) {
	switch {
	case p.lower != nil:
		return p.lower, p.upper
	case p.set == bounded && !p.dependent:
		return ad.Number(p.lo), ad.Number(p.hi)
	case p.set == ordered:
		return ad.Number(p.lo), infinity(1)
	}
	return infinity(-1), infinity(1)
}

func (p *param) expressBounded(x *ad.Node) (ad.Span, ad.Facts) {
	lower, upper := p.boundNodes()
	var f ad.Facts
	switch noLower, noUpper := lower.Is(math.Inf(-1)), upper.Is(math.Inf(1)); {
	case noLower && noUpper:
		p.value, p.jacobian = x, ad.Number(0)
	case noUpper:
		f = ad.Facts{Lower: lower, Above: ad.Exp(x)}
		p.value, p.jacobian = ad.Add(lower, f.Above), ad.Sum(x)
	case noLower:
		f = ad.Facts{Upper: upper, Below: ad.Exp(x)}
		p.value, p.jacobian = ad.Sub(upper, f.Below), ad.Sum(x)
	default:
		width, s, rest := ad.Sub(upper, lower), ad.Logistic(x), ad.Logistic(ad.Neg(x))
		f = ad.Facts{Lower: lower, Above: ad.Mul(width, s), Upper: upper, Below: ad.Mul(width, rest)}
		if p.value = ad.Add(lower, f.Above); math.Abs(upper.Hi) < math.Abs(lower.Lo) {
			p.value = ad.Sub(upper, f.Below) // numbers are denser by the bound nearer 0
		}
		logWidth := ad.Log(width)
		if !width.Positive {
			logWidth = ad.IfLess(ad.Number(0), width, logWidth, infinity(-1))
		}
		p.jacobian = ad.Total(ad.Add(logWidth, ad.Add(ad.Log(s), ad.Log(rest))))
	}
	return ad.Span{Lo: lower.Lo, Hi: upper.Hi, Positive: lower.Lo >= 0}, f
}

func (p *param) expressOrdered(x *ad.Node) ad.Facts {
	first, logSteps := ad.View(x, 0, ad.ScalarShape()), ad.View(x, 1, ad.VectorShape(p.n-1))
	if p.jacobian = ad.Sum(logSteps); is.Finite(p.lo) {
		first, p.jacobian = ad.Exp(first), ad.Sum(x)
	}
	steps := ad.Exp(logSteps)
	p.value = ad.CumSum(ad.Concat(p.shape, first, steps))
	return ad.Facts{Steps: steps}
}

func (p *param) expressSimplex(x *ad.Node) ad.Facts {
	logit := ad.Sub(x, constant(x.Shape, func(i int) float64 { return math.Log(float64(p.n - 1 - i)) }))
	logLeft := ad.CumSum(ad.LogLogistic(ad.Neg(logit))) // after each element but the last
	logs := ad.Add(ad.Concat(p.shape, ad.Number(0), logLeft), ad.Concat(p.shape, ad.LogLogistic(logit), ad.Number(0)))
	p.value, p.jacobian = ad.Exp(logs), ad.Sum(logs)
	logOthers := ad.LogAddExp(ad.Concat(p.shape, infinity(-1), ad.Log1mExp(logLeft)), ad.Concat(p.shape, logLeft, infinity(-1)))
	others := ad.Exp(logOthers.SmoothGiven()).With(ad.Span{Hi: 1}, ad.Facts{})
	return ad.Facts{Simplex: true, Upper: ad.Number(1), Below: others}
}

// expressDependent wraps the maps of transform.go in an operation that returns the values and
// then the log Jacobian. Either bound may turn infinite, so the distances are not kept exact.
func (p *param) expressDependent(x *ad.Node) ad.Facts {
	on := make([]*ad.Node, len(p.on))
	for i, s := range p.on {
		on[i] = s.node()
	}
	n, bounds := p.n, p.bounds
	limits := ad.Differenced("the function for the bounds of "+p.name, 2, func(out, on []float64) { out[0], out[1] = bounds(on) },
		ad.Concat(ad.VectorShape(len(on)), on...))
	both := ad.Custom("the constraint of "+p.name, ad.VectorShape(n+1), false, func(out []float64, in [][]float64) {
		for i, xi := range in[0] {
			v, _, logJ := between(xi, in[1][0], in[1][1])
			out[i], out[n] = v, out[n]+logJ
		}
		if math.IsNaN(in[1][0]) || math.IsNaN(in[1][1]) {
			fillNaN(out)
		}
	}, func(dIn [][]float64, dOut, _ []float64, in [][]float64) {
		lo, hi := in[1][0], in[1][1]
		for i, xi := range in[0] {
			_, l, _ := between(xi, lo, hi)
			dx, dlo, dhi := l.back(dOut[i], dOut[n], lo, hi)
			dIn[0][i], dIn[1][0], dIn[1][1] = dx, dIn[1][0]+dlo, dIn[1][1]+dhi
		}
	}, x, limits)
	p.value, p.jacobian = ad.View(both, 0, p.shape), ad.View(both, n, ad.ScalarShape())
	lower, upper := ad.View(limits, 0, ad.ScalarShape()), ad.View(limits, 1, ad.ScalarShape())
	return ad.Facts{Above: ad.Sub(p.value, lower), Below: ad.Sub(upper, p.value)}
}
