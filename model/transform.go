package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/is"
)

// tiny is the least normal float64. The reciprocal of less can overflow, so a
// value that near a bound counts as on it.
const tiny = 0x1p-1022

// logistic returns s = 1/(1+exp(-x)), 1-s and log(s(1-s)), accurate in both tails.
func logistic(x float64) (s, rest, logSlope float64) {
	e := math.Exp(-math.Abs(x))
	s, rest = 1/(1+e), e/(1+e)
	if x < 0 {
		s, rest = rest, s
	}
	return s, rest, -math.Abs(x) - 2*math.Log1p(e)
}

// A link is what the chain rule needs of the map from one coordinate x to one
// value v.
type link struct {
	slope   float64 // dv/dx
	s, rest float64 // the logistic of x and its complement, where that is used
}

// limits returns a bounded parameter's bounds, once earlier values are set.
func (p *param) limits(w *workspace) (lo, hi float64) {
	if !p.dependent {
		return p.lo, p.hi
	}
	return p.bounds(p.arguments(w))
}

func (p *param) arguments(w *workspace) []float64 {
	on := w.on[:len(p.on)]
	for i, s := range p.on {
		on[i] = w.values[s.index]
	}
	return on
}

// forward sets the parameter's values from x and returns the log Jacobian: -Inf
// if a value is not strictly inside its set, and NaN if a bound is NaN.
func (p *param) forward(w *workspace, x []float64) float64 {
	v, links := w.values[p.from:][:p.n], w.links[p.from:][:p.n]
	x = x[p.at:][:p.dim(p.n)]
	logJ := 0.0
	switch p.shape {
	case free:
		for i := range v {
			v[i], links[i].slope = x[i], 1
			if !is.Finite(x[i]) {
				logJ = math.Inf(-1)
			}
		}
	case bounded, ordered:
		lo, hi := p.lo, math.Inf(1)
		if p.shape == bounded {
			if lo, hi = p.limits(w); math.IsNaN(lo) || math.IsNaN(hi) {
				fillNaN(v)
				return math.NaN()
			}
		}
		for i := range v {
			var term float64
			v[i], links[i], term = between(x[i], lo, hi)
			logJ += term
			if p.shape == ordered {
				lo = v[i]
			}
		}
	case simplex:
		stick, logStick := 1.0, 0.0
		for i := range x {
			s, rest, logSlope := logistic(x[i] - math.Log(float64(len(x)-i)))
			v[i], links[i] = stick*s, link{stick * s * rest, s, rest}
			logJ += logSlope + logStick
			stick *= rest
			logStick += math.Log(rest)
		}
		v[len(x)] = stick
		for _, vi := range v {
			if !(vi >= tiny && vi < 1) {
				logJ = math.Inf(-1)
			}
		}
	}
	return logJ
}

// between maps x into (lo, hi) and returns log |dv/dx|, or -Inf for a value
// that is not strictly inside.
func between(x, lo, hi float64) (v float64, l link, logJ float64) {
	switch {
	case is.Finite(lo) && is.Finite(hi):
		width := hi - lo
		l.s, l.rest, logJ = logistic(x)
		l.slope, logJ = width*l.s*l.rest, logJ+math.Log(width)
		// Measure from the nearer bound, which keeps the distance to it accurate.
		if v = lo + width*l.s; x > 0 {
			v = hi - width*l.rest
		}
	case is.Finite(lo):
		l.slope, logJ = math.Exp(x), x
		v = lo + l.slope
	case is.Finite(hi):
		l.slope, logJ = -math.Exp(x), x
		v = hi + l.slope
	default:
		v, l.slope = x, 1
	}
	if !(v-lo >= tiny && hi-v >= tiny) {
		logJ = math.Inf(-1)
	}
	return v, l, logJ
}

// backward turns the derivatives for the parameter's values into those for its
// coordinates, with the Jacobian's. It adds to the derivatives of the
// parameters that its bounds depend on, so it must run before theirs.
func (p *param) backward(grad []float64, w *workspace) {
	g, links := w.grad[p.from:][:p.n], w.links[p.from:][:p.n]
	grad = grad[p.at:][:p.dim(p.n)]
	switch p.shape {
	case free:
		copy(grad, g)
	case ordered:
		sum := 0.0
		for i := p.n - 1; i >= 0; i-- {
			sum += g[i]
			grad[i] = sum*links[i].slope + 1
		}
		if !is.Finite(p.lo) {
			grad[0] = sum
		}
	case simplex:
		stick := g[p.n-1] // the derivative for what is left after element i
		for i := p.n - 2; i >= 0; i-- {
			l := links[i]
			grad[i] = (g[i]-stick)*l.slope + l.rest - l.s*float64(p.n-1-i)
			stick = g[i]*l.s + stick*l.rest
		}
	case bounded:
		lo, hi := p.limits(w)
		var dlo, dhi float64
		for i, l := range links {
			grad[i] = g[i] * l.slope
			switch {
			case is.Finite(lo) && is.Finite(hi):
				grad[i] += l.rest - l.s
				dlo += g[i]*l.rest - 1/(hi-lo)
				dhi += g[i]*l.s + 1/(hi-lo)
			case is.Finite(lo):
				grad[i]++
				dlo += g[i]
			case is.Finite(hi):
				grad[i]++
				dhi += g[i]
			}
		}
		if p.dependent {
			p.throughBounds(w, dlo, dhi)
		}
	}
}

// throughBounds passes the derivatives for the bounds on to their arguments.
func (p *param) throughBounds(w *workspace, dlo, dhi float64) {
	on := p.arguments(w)
	for i, s := range p.on {
		// A step in proportion to the slope stays within the argument's own bounds.
		v := on[i]
		h := max(relativeStep*math.Abs(w.links[s.index].slope), 0x1p-40*math.Abs(v))
		up, down := v+h, v-h
		on[i] = up
		loUp, hiUp := p.bounds(on)
		on[i] = down
		loDown, hiDown := p.bounds(on)
		on[i] = v
		if d := (loUp - loDown) / (up - down); is.Finite(d) {
			w.grad[s.index] += dlo * d
		}
		if d := (hiUp - hiDown) / (up - down); is.Finite(d) {
			w.grad[s.index] += dhi * d
		}
	}
}

// simplexSlack is how far the elements of a given simplex may sum from 1.
const simplexSlack = 1e-8

// inverse sets the parameter's coordinates from its values in w.
func (p *param) inverse(x []float64, w *workspace) error {
	v := w.values[p.from:][:p.n]
	x = x[p.at:][:p.dim(p.n)]
	lo, hi := math.Inf(-1), math.Inf(1)
	switch p.shape {
	case bounded:
		lo, hi = p.limits(w)
	case ordered:
		lo = p.lo
	case simplex:
		lo, hi = 0, 1
	}
	for i, vi := range v {
		if !(lo < vi && vi < hi) {
			return invalid.Errorf("%s is %v, and must lie strictly between %v and %v", p.element(i), vi, lo, hi)
		}
		switch {
		case p.shape == simplex:
		case is.Finite(lo) && is.Finite(hi):
			x[i] = math.Log(vi-lo) - math.Log(hi-vi)
		case is.Finite(lo):
			x[i] = math.Log(vi - lo)
		case is.Finite(hi):
			x[i] = math.Log(hi - vi)
		default:
			x[i] = vi
		}
		if p.shape == ordered {
			lo = vi
		}
	}
	if p.shape != simplex {
		return nil
	}
	sum := v[p.n-1]
	for i := p.n - 2; i >= 0; i-- {
		x[i] = math.Log(v[i]) - math.Log(sum) + math.Log(float64(p.n-1-i))
		sum += v[i]
	}
	if math.Abs(sum-1) > simplexSlack {
		return invalid.Errorf("the simplex %s sums to %v, not 1", p.name, sum)
	}
	return nil
}
