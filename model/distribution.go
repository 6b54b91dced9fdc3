package model

import (
	"cmp"
	"math"
	"slices"

	"github.com/umcmc/umcmc/model/internal/ad"
)

// A Distribution is a normalized density or mass function, whose arguments may depend on
// parameters. One of a single variable applies to each element of a vector or matrix, and each
// of its arguments is a scalar or has that shape.
type Distribution struct {
	name     string
	args     []*ad.Node // all that it depends on; for a continuous variable, element by element
	shape    ad.Shape   // which the values must match, for a single variable
	bad      *ad.Node   // a mistake
	discrete bool
	joint    bool // of several variables
	set      set  // where those lie
	limits   []limit

	// These need to be right only within the limits. logTail may be nil.
	logProb func(x *ad.Node) *ad.Node
	logTail func(x *ad.Node, upper bool) *ad.Node
}

// A limit is a bound of the support.
type limit struct {
	at          *ad.Node
	upper, open bool
}

// gap returns how far inside x is.
func (l limit) gap(x *ad.Node) *ad.Node {
	if l.upper {
		return ad.Sub(l.at, x)
	}
	return ad.Sub(x, l.at)
}

func (l limit) admits(gap ad.Span) bool { return gap.Positive || !l.open && gap.Lo >= 0 }

// choose returns inside where x is within the limit, and outside elsewhere.
func (l limit) choose(x, inside, outside *ad.Node) *ad.Node {
	gap := l.gap(x)
	switch {
	case l.admits(gap.Span):
		return inside
	case l.open:
		return ad.IfLess(ad.Number(0), gap, inside, outside)
	}
	return ad.IfLess(gap, ad.Number(0), outside, inside)
}

func newDistribution(name string, limits ...limit) *Distribution {
	return &Distribution{name: name, shape: ad.ScalarShape(), limits: limits}
}

// use records something that d depends on, and returns it.
func (d *Distribution) use(n *ad.Node) *ad.Node {
	d.args = append(d.args, n)
	d.bad = cmp.Or(d.bad, ad.Failed(d.args...))
	return n
}

// match makes the values of d have shape s, unless that is a scalar's.
func (d *Distribution) match(s ad.Shape) {
	var bad *ad.Node
	d.shape, bad = ad.Broadcast(d.name, &ad.Node{Shape: d.shape}, &ad.Node{Shape: s})
	d.bad = cmp.Or(d.bad, bad)
}

// arg checks and records an argument that applies element by element.
func (d *Distribution) arg(name string, n *ad.Node, dom domain) *ad.Node {
	n = d.use(dom.require("the "+name+" of "+d.name, n))
	d.match(n.Shape)
	return n
}

// mistake returns what is wrong with d itself, or nil.
func (d Distribution) mistake() *ad.Node {
	if d.name == "" {
		return ad.Errorf("a Distribution is used before it is set")
	}
	return d.bad
}

// fit returns what is wrong with d, or with its use on x, or nil.
func (d Distribution) fit(x *ad.Node) *ad.Node {
	if bad := cmp.Or(d.mistake(), ad.Failed(append([]*ad.Node{x}, d.args...)...)); bad != nil || d.joint {
		return bad
	}
	if x.Rank > 0 && d.shape.Rank > 0 && x.Shape != d.shape {
		return ad.Errorf("the values are %v, and the arguments of %s are %v", x.Shape, d.name, d.shape)
	}
	if d.discrete {
		return ad.Failed(integer.require("a value of "+d.name, x))
	}
	return nil
}

// LogProb returns the log density or log probability of each value in x. For a distribution of
// several variables, that is of a vector or of each row of a matrix. Data outside the support
// are a mistake, and anything else there gives -Inf.
func (d Distribution) LogProb(x Term) Expr {
	n := nodeOf(x)
	if bad := d.fit(n); bad != nil {
		return Expr{bad}
	}
	if bad := cmp.Or(ad.Failed(anyNumber.require("a value", n)), d.outside(n)); bad != nil {
		return Expr{bad}
	}
	return Expr{d.density(n)}
}

// outside returns a mistake if data lie outside the support, whatever the parameters.
func (d Distribution) outside(x *ad.Node) *ad.Node {
	for _, l := range d.limits {
		gaps := l.gap(x)
		for i, gap := range gaps.Data() {
			if !l.admits(ad.Span{Lo: gap, Positive: gap > 0}) {
				return ad.Errorf("the value %v%s is outside the support of %s, where it is %s %v",
					x.Data()[i%x.Len()], position(gaps.Shape, i), d.name, l.relation(), l.at.Data()[i%l.at.Len()])
			}
		}
	}
	return nil
}

func (l limit) relation() string {
	switch {
	case l.upper && l.open:
		return "below"
	case l.upper:
		return "at most"
	case l.open:
		return "above"
	}
	return "at least"
}

// density is logProb, and -Inf outside the limits.
func (d Distribution) density(x *ad.Node) *ad.Node {
	if d.joint {
		return d.logProb(x)
	}
	x = ad.Spread(x, d.shape)
	lp := ad.Spread(d.logProb(x), x.Shape)
	for _, l := range d.limits {
		lp = l.choose(x, lp, infinity(-1))
	}
	return lp
}

// LogCDF returns the log probability of a value at most x, as for an observation that is
// censored on the left. Categorical, OrderedLogistic and joint distributions have none.
func (d Distribution) LogCDF(x Term) Expr { return Expr{d.checkedTail(nodeOf(x), false)} }

// LogSurvival returns the log probability of a value above x, as for an observation that is
// censored on the right.
func (d Distribution) LogSurvival(x Term) Expr { return Expr{d.checkedTail(nodeOf(x), true)} }

func (d Distribution) checkedTail(x *ad.Node, upper bool) *ad.Node {
	switch bad := d.fit(x); {
	case bad != nil:
		return bad
	case d.logTail == nil:
		return ad.Errorf("%s has no log CDF", d.name)
	}
	return d.tail(x, upper)
}

// tail is logTail, and 0 or -Inf outside the limits.
func (d Distribution) tail(x *ad.Node, upper bool) *ad.Node {
	lp := d.logTail(x, upper)
	for _, l := range d.limits {
		beyond := ad.Number(0)
		if l.upper == upper {
			beyond = infinity(-1)
		}
		l.open = l.upper || !d.discrete
		lp = l.choose(x, lp, beyond)
	}
	return lp
}

// logMass returns the log probability of lo < value ≤ hi. Either may be nil.
func (d Distribution) logMass(lo, hi *ad.Node) *ad.Node {
	switch {
	case lo == nil:
		return d.tail(hi, false)
	case hi == nil:
		return d.tail(lo, true)
	}
	// Subtract in the tail where the probabilities are small.
	belowLo, belowHi, aboveLo, aboveHi := d.tail(lo, false), d.tail(hi, false), d.tail(lo, true), d.tail(hi, true)
	mass := ad.IfLess(belowLo, ad.Number(-math.Ln2), logSubExp(belowHi, belowLo), logSubExp(aboveLo, aboveHi))
	if ad.Sub(hi, lo).Positive {
		return mass.SmoothGiven(belowLo, belowHi)
	}
	return mass
}

func logSubExp(a, b *ad.Node) *ad.Node { return ad.Add(a, ad.Log1mExp(ad.Sub(b, a))) }

// Truncated returns d given that the value is from lo to hi, both included. Either may be
// infinite. d must have a [Distribution.LogCDF].
//
// A prior is truncated to its parameter's fixed bounds without this.
func Truncated[L, H Operand](d Distribution, lo L, hi H) Distribution {
	return d.truncated(lift(lo), lift(hi))
}

// within reports whether the support is known to lie within a bound.
func (d Distribution) within(bound *ad.Node, upper bool) bool {
	if upper && bound.Is(math.Inf(1)) || !upper && bound.Is(math.Inf(-1)) {
		return true
	}
	return slices.ContainsFunc(d.limits, func(l limit) bool {
		return l.upper == upper && (ad.Same(l.at, bound) || limit{at: bound, upper: upper}.gap(l.at).Lo >= 0)
	})
}

func (d Distribution) truncated(lo, hi *ad.Node) Distribution {
	t := d
	t.name, t.args, t.limits, t.bad = "truncated "+d.name, slices.Clone(d.args), slices.Clone(d.limits), d.mistake()
	t.match(t.use(lo).Shape)
	t.match(t.use(hi).Shape)
	switch width := ad.Sub(hi, lo); {
	case t.bad != nil:
		return t
	case d.logTail == nil:
		t.bad = ad.Errorf("%s has no log CDF, so it cannot be truncated", d.name)
	case width.IsConst() && !width.Positive && !(d.discrete && width.Lo >= 0):
		t.bad = ad.Errorf("%s: a lower bound is not below its upper bound", t.name)
	}
	var from, to *ad.Node
	if !d.within(lo, false) {
		if from, t.limits = lo, append(t.limits, limit{at: lo}); d.discrete {
			from = t.arg("lower bound", ad.Shift(lo, -1), integer)
		}
	}
	if !d.within(hi, true) {
		if to, t.limits = hi, append(t.limits, limit{at: hi, upper: true}); d.discrete {
			t.arg("upper bound", hi, integer)
		}
	}
	if t.bad != nil {
		return t
	}
	if from == nil && to == nil {
		return d
	}
	mass := d.logMass(from, to)
	if mass.IsConst() && math.IsInf(mass.Lo, -1) {
		t.bad = ad.Errorf("%s has no mass between the bounds", d.name)
	}
	t.logProb = func(x *ad.Node) *ad.Node { return ad.Sub(d.logProb(x), mass) }
	t.logTail = func(x *ad.Node, upper bool) *ad.Node {
		if upper {
			return ad.Sub(d.logMass(x, to), mass)
		}
		return ad.Sub(d.logMass(from, x), mass)
	}
	return t
}
