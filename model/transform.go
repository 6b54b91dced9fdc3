package model

import (
	"math"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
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
	x = x[p.at:][:p.dim()]
	if p.exact {
		return p.forwardExact(w, x)
	}
	logJ := 0.0
	switch p.set {
	case free:
		for i := range v {
			v[i], links[i].slope = x[i], 1
			if !is.Finite(x[i]) {
				logJ = math.Inf(-1)
			}
		}
	case bounded, ordered:
		lo, hi := p.lo, math.Inf(1)
		if p.set == bounded {
			if lo, hi = p.limits(w); math.IsNaN(lo) || math.IsNaN(hi) {
				fillNaN(v)
				return math.NaN()
			}
		}
		for i := range v {
			var term float64
			v[i], links[i], term = between(x[i], lo, hi)
			logJ += term
			if p.set == ordered {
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
	grad = grad[p.at:][:p.dim()]
	var dlo, dhi float64
	switch p.set {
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
		for i, l := range links {
			dx, toLo, toHi := l.back(g[i], 1, lo, hi)
			grad[i], dlo, dhi = dx, dlo+toLo, dhi+toHi
		}
	}
	if p.exact {
		dWidth := p.backwardExact(grad, w)
		dlo, dhi = dlo-dWidth, dhi+dWidth
	}
	if p.dependent {
		p.throughBounds(w, dlo, dhi)
	}
}

// back undoes between. From the derivatives for its value and its log Jacobian, it returns
// those for the coordinate and the bounds.
func (l link) back(g, gJ, lo, hi float64) (dx, dlo, dhi float64) {
	dx = float64(g * l.slope)
	switch {
	case is.Finite(lo) && is.Finite(hi):
		return dx + gJ*(l.rest-l.s), g*l.rest - gJ/(hi-lo), g*l.s + gJ/(hi-lo)
	case is.Finite(lo):
		return dx + gJ, g, 0
	case is.Finite(hi):
		return dx + gJ, 0, g
	}
	return dx, 0, 0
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
	if p.lower != nil {
		return p.inverseBetween(x, v)
	}
	x = x[p.at:][:p.dim()]
	lo, hi := math.Inf(-1), math.Inf(1)
	switch p.set {
	case correlation, covariance:
		return p.inverseMatrix(x, v)
	case bounded:
		lo, hi = p.limits(w)
	case ordered:
		lo = p.lo
	case simplex:
		lo, hi = 0, 1
	}
	for i, vi := range v {
		coordinate, err := p.unbound(i, vi, lo, hi)
		if err != nil {
			return err
		}
		if p.set != simplex {
			x[i] = coordinate
		}
		if p.set == ordered {
			lo = vi
		}
	}
	if p.set != simplex {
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

// inverseBetween is inverse for bounds that are expressions of the coordinates so far.
func (p *param) inverseBetween(x, v []float64) (err error) {
	bounds := evaluate(x, ad.Spread(p.lower, p.shape), ad.Spread(p.upper, p.shape))
	for i := 0; i < p.n && err == nil; i++ {
		x[p.at+i], err = p.unbound(i, v[i], bounds.Output(0)[i], bounds.Output(1)[i])
	}
	return err
}

// unbound is the inverse of between, for element i.
func (p *param) unbound(i int, v, lo, hi float64) (float64, error) {
	switch {
	case !(lo < v && v < hi):
		return 0, invalid.Errorf("%s is %v, and must lie strictly between %v and %v", p.element(i), v, lo, hi)
	case is.Finite(lo) && is.Finite(hi):
		return math.Log(v-lo) - math.Log(hi-v), nil
	case is.Finite(lo):
		return math.Log(v - lo), nil
	case is.Finite(hi):
		return math.Log(hi - v), nil
	}
	return v, nil
}
