package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/internal/ad"
)

// A bank is one of the things that a Scalar or Vector can refer to for its parameter.
type bank uint8

const (
	plain bank = iota
	logAbove
	logBelow
	numBanks
)

// LogGaps returns log(v - lo) and log(hi - v) for a parameter v, exact even where v itself
// rounds onto a bound. For Interval(0, 1) and for a simplex they are log v and log(1 - v). In an
// ordered vector lo is the element before. The gap to an infinite bound is +Inf.
//
// A [Spec] reads them from [Values] and gives their derivatives to [Gradient], as if they were
// further parameters. Ask for them before Build. From then on, a point where v rounds onto a bound is no longer
// rejected, and v is there the nearest number inside. Statements have no need of this.
func LogGaps[P Scalar | Vector](v P) (aboveLo, belowHi P) {
	if s, ok := any(v).(Scalar); ok {
		above, below := s.owner.gaps(s.node())
		return any(Scalar{above, s.owner, s.index, logAbove}).(P), any(Scalar{below, s.owner, s.index, logBelow}).(P)
	}
	w := any(v).(Vector)
	above, below := w.owner.gaps(w.node())
	return any(Vector{above, w.owner, w.from, w.to, logAbove}).(P), any(Vector{below, w.owner, w.from, w.to, logBelow}).(P)
}

func (b *Builder) gaps(v *ad.Node) (above, below Expr) {
	if v.Err != nil {
		return Expr{v}, Expr{v}
	}
	i := slices.IndexFunc(b.params, func(p param) bool { return p.value == v })
	if i < 0 || b.params[i].set == free {
		b.fail("LogGaps needs a parameter that has a constraint, which %q is not", v.Facts().Parameter)
		return b.gaps(&ad.Node{Err: errReported})
	}
	p := &b.params[i]
	p.exact = true
	return Expr{p.inBank(logAbove)}, Expr{p.inBank(logBelow)}
}

func (t *target) usesGaps() bool {
	return slices.ContainsFunc(t.params, func(p param) bool { return p.exact })
}

// inBank returns the parameter or one of its log gaps as an expression.
func (p *param) inBank(k bank) *ad.Node {
	f := p.value.Facts()
	switch {
	case k == plain || !p.exact:
		return p.value
	case k == logAbove && p.set == simplex:
		return ad.Log(p.value)
	case k == logAbove && p.set == ordered:
		return ad.Log(ad.Concat(p.shape, ad.Sub(ad.View(p.value, 0, ad.ScalarShape()), ad.Number(p.lo)), f.Steps))
	case k == logAbove && f.Above != nil:
		return ad.Log(f.Above)
	case k == logBelow && f.Below != nil:
		return ad.Log(f.Below)
	}
	return ad.Spread(infinity(1), p.shape)
}

// inside returns v, or the nearest number that the density may see between lo and hi.
func inside(v, lo, hi float64) float64 {
	if !(v-lo >= tiny) {
		v = max(math.Nextafter(lo, hi), lo+tiny)
	}
	if !(hi-v >= tiny) {
		v = min(math.Nextafter(hi, lo), hi-tiny)
	}
	return v
}

// forwardExact is forward for a parameter whose log gaps are in use. x is its own coordinates.
func (p *param) forwardExact(w *workspace, x []float64) (logJ float64) {
	v, links := w.values[p.from:][:p.n], w.links[p.from:][:p.n]
	above, below := w.banks[logAbove][p.from:][:p.n], w.banks[logBelow][p.from:][:p.n]
	if !is.AllFinite(x) {
		return math.Inf(-1)
	}
	if p.set == simplex {
		return exactSimplex(v, above, below, links, x)
	}
	lo, hi := p.lo, math.Inf(1)
	if p.set == bounded {
		if lo, hi = p.limits(w); math.IsNaN(lo) || math.IsNaN(hi) {
			return math.NaN()
		}
	}
	for i, xi := range x {
		if v[i], links[i], _ = between(xi, lo, hi); !(lo < hi) || !is.Finite(v[i]) {
			return math.Inf(-1)
		}
		above[i], below[i] = math.Inf(1), math.Inf(1)
		switch {
		case is.Finite(lo) && is.Finite(hi):
			logWidth := special.Log(hi - lo)
			above[i], below[i] = logWidth+special.LogLogistic(xi), logWidth+special.LogLogistic(-xi)
			logJ += above[i] + below[i] - logWidth
		case is.Finite(lo):
			above[i], logJ = xi, logJ+xi
		case is.Finite(hi):
			below[i], logJ = xi, logJ+xi
		}
		if v[i] = inside(v[i], lo, hi); p.set == ordered {
			lo = v[i]
		}
	}
	return logJ
}

func exactSimplex(v, above, below []float64, links []link, x []float64) (logJ float64) {
	logStick := 0.0
	for i, xi := range x {
		xi -= math.Log(float64(len(x) - i))
		s, rest, _ := logistic(xi)
		above[i] = logStick + special.LogLogistic(xi)
		links[i] = link{math.Exp(above[i]) * rest, s, rest}
		logStick += special.LogLogistic(-xi)
	}
	above[len(x)] = logStick
	top, logOthers := floats.MaxIdx(above), math.Inf(-1)
	for i, a := range above {
		v[i], below[i] = inside(math.Exp(a), 0, 1), special.Log1mExp(a)
		if logJ += a; i != top {
			logOthers = special.LogAddExp(logOthers, a)
		}
	}
	below[top] = logOthers // only the greatest element can be near 1
	return logJ
}

// backwardExact adds what the log gaps contribute to the derivatives for the parameter's
// coordinates, and returns the derivative for the width of its interval.
func (p *param) backwardExact(grad []float64, w *workspace) (dWidth float64) {
	links := w.links[p.from:][:p.n]
	above, below := w.banks[logAbove][p.from:][:p.n], w.banks[logBelow][p.from:][:p.n]
	dAbove, dBelow := w.slopes[logAbove][p.from:][:p.n], w.slopes[logBelow][p.from:][:p.n]
	if p.set == simplex {
		top, later := floats.MaxIdx(above), 0.0
		for i := p.n - 1; i >= 0; i-- {
			d := dAbove[i]
			if i != top {
				d += dBelow[top]*math.Exp(above[i]-below[top]) - dBelow[i]*math.Exp(above[i]-below[i])
			}
			if i < len(grad) {
				grad[i] += d*links[i].rest - later*links[i].s
			}
			later += d
		}
		return 0
	}
	for i, l := range links {
		switch {
		case is.Finite(above[i]) && is.Finite(below[i]):
			grad[i] += dAbove[i]*l.rest - dBelow[i]*l.s
			dWidth += (dAbove[i] + dBelow[i]) * math.Exp(-special.LogAddExp(above[i], below[i]))
		case is.Finite(above[i]):
			grad[i] += dAbove[i]
		case is.Finite(below[i]):
			grad[i] += dBelow[i]
		}
	}
	return dWidth
}
