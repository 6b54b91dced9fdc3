package ad

import "slices"

// A value next to a bound rounds onto it, and one far out overflows. The functions here look
// at how a node was made, so that what a density needs of it never passes through that value:
// log(exp x) is x, and 1 - logistic(x) is logistic(-x).

// Facts are what the maker of a node knows of it and the graph cannot see.
type Facts struct {
	// Parameter names the parameter that the node is the whole of.
	Parameter string
	// Lower and Upper are bounds of the node, and Above and Below its distances from them.
	Lower, Above, Upper, Below *Node
	// Simplex says that the node, or each row of a matrix, is positive and sums to 1.
	Simplex bool
	// Steps are the differences of neighbors in an increasing vector.
	Steps *Node
	// Factor is the Cholesky factor of the node.
	Factor *Node
	// Correlation says that it is a correlation matrix.
	Correlation bool
	// Diagonal is that of a lower triangular matrix.
	Diagonal *Node
}

// With returns n with facts, and with its values known to lie in s.
func (n *Node) With(s Span, facts Facts) *Node {
	if n.Scope == nil {
		return n
	}
	m := *n
	m.Span = Span{max(n.Lo, s.Lo), min(n.Hi, s.Hi), n.Positive || s.Positive}.tidy()
	m.facts, m.forms = &facts, nil
	return &m
}

// SmoothGiven returns n, which the caller knows to be as smooth as the given nodes are.
func (n *Node) SmoothGiven(nodes ...*Node) *Node {
	rough := slices.ContainsFunc(nodes, func(a *Node) bool { return a.Rough })
	if n.Scope == nil || n.Rough == rough {
		return n
	}
	m := *n
	m.Rough, m.forms = rough, nil
	return &m
}

// Facts returns what With was told of n itself.
func (n *Node) Facts() Facts {
	if n.facts == nil {
		return Facts{}
	}
	return *n.facts
}

// Same reports whether a and b are known to be equal at every point.
func Same(a, b *Node) bool {
	const depth = 4 // enough for a bound such as 1 - a - b, written twice
	return same(a, b, depth)
}

func same(a, b *Node, depth int) bool {
	switch {
	case a == nil || b == nil || a.Shape != b.Shape || a.kind != b.kind || a.Scope != b.Scope:
		return false
	case a == b:
		return true
	case a.kind == constant:
		return slices.Equal(a.data, b.data)
	}
	return depth > 0 && a.code == b.code && a.op == b.op && a.offset == b.offset &&
		slices.EqualFunc(a.args, b.args, func(a, b *Node) bool { return same(a, b, depth-1) })
}

// The forms of a node that are kept with it, so that a loop over its elements makes each once.
const (
	logForm = iota
	complementForm
	reciprocalForm
	rootForm
	numForms
)

func (n *Node) form(which int, build func() *Node) *Node {
	if n.forms == nil {
		n.forms = new([numForms]*Node)
	}
	if n.forms[which] == nil {
		n.forms[which] = build()
	}
	return n.forms[which]
}

// through returns f of n or, if that is nil, f of what n picks its elements from, picked
// likewise. f must work element by element.
func (n *Node) through(f func(*Node) *Node) *Node {
	if r := f(n); r != nil || !n.picks() {
		return r
	}
	if r := n.args[0].through(f); r != nil {
		return n.pickFrom(r)
	}
	return nil
}

func (n *Node) loggable() bool { return n.exact || n.IsConst() && n.Positive }

func (c code) hasExactLog(a, b *Node) bool {
	switch c {
	case exp, logistic:
		return true
	case sqrt, square:
		return a.loggable()
	case mul, div:
		return a.loggable() && b.loggable()
	}
	return false
}

// Log returns the natural logarithm.
func Log(n *Node) *Node {
	if !n.exact {
		return log.apply(n)
	}
	return n.form(logForm, func() *Node {
		a, b := n.args[0], n.args[len(n.args)-1]
		switch {
		case n.picks():
			return n.pickFrom(Log(a))
		case n.kind == general:
			logs := make([]*Node, len(n.args))
			for i, part := range n.args {
				logs[i] = Log(part)
			}
			return Concat(n.Shape, logs...)
		case n.code == exp:
			return a
		case n.code == logistic:
			return LogLogistic(a)
		case n.code == sqrt:
			return Scale(0.5, Log(a))
		case n.code == square:
			return Scale(2, Log(a))
		case n.code == mul:
			return Add(Log(a), Log(b))
		}
		return Sub(Log(a), Log(b))
	})
}

// Log1p returns log(1 + a).
func Log1p(a *Node) *Node {
	if a.is(exp) {
		return Neg(LogLogistic(Neg(a.args[0])))
	}
	if a.is(mul) && a.args[0].Is(-1) {
		if rest := gapBelow(Number(1), a.args[1]); rest != nil {
			return Log(rest)
		}
	}
	return log1p.apply(a)
}

// Logit returns the t of which p is Logistic(t), or nil if it was not made so.
func Logit(p *Node) *Node {
	return p.through(func(n *Node) *Node {
		if n.is(logistic) {
			return n.args[0]
		}
		return nil
	})
}

// gap returns what f knows of the distance between v and a bound, or nil.
func gap(bound, v *Node, f func(*Node) *Node) *Node {
	if bound.Rank > 0 {
		return f(v)
	}
	return v.through(f)
}

func gapBelow(hi, v *Node) *Node {
	return gap(hi, v, func(n *Node) *Node {
		switch {
		case n.facts != nil && Same(n.facts.Upper, hi):
			return n.facts.Below
		case n.is(logistic) && hi.Is(1):
			return n.form(complementForm, func() *Node { return Logistic(Neg(n.args[0])) })
		case n.is(exp) && hi.Is(1):
			return n.form(complementForm, func() *Node { return Neg(Expm1(n.args[0])) })
		}
		return nil
	})
}

func gapAbove(lo, v *Node) *Node {
	return gap(lo, v, func(n *Node) *Node {
		if n.facts != nil && Same(n.facts.Lower, lo) {
			return n.facts.Above
		}
		return nil
	})
}

// Add returns a + b.
func Add(a, b *Node) *Node {
	switch {
	case a.Is(0):
		return b
	case b.Is(0):
		return a
	}
	return add.apply(a, b)
}

// Sub returns a - b.
func Sub(a, b *Node) *Node {
	if _, bad := Broadcast("Sub", a, b); bad != nil {
		return bad
	}
	if b.Is(0) {
		return a
	}
	if d := gapBelow(a, b); d != nil {
		return d
	}
	if d := gapAbove(b, a); d != nil {
		return d
	}
	if a.Is(0) {
		return Neg(b)
	}
	return sub.apply(a, b)
}

// Mul returns a·b.
func Mul(a, b *Node) *Node {
	if b.IsConst() && b.Rank == 0 {
		a, b = b, a
	}
	switch {
	case a.Is(1):
		return b
	case a.Is(-1) && b.is(mul) && b.args[0].Is(-1):
		return b.args[1]
	case a == b:
		return Square(a)
	}
	return mul.apply(a, b)
}

// Scale returns c·a.
func Scale(c float64, a *Node) *Node { return Mul(Number(c), a) }

// Shift returns a + c.
func Shift(a *Node, c float64) *Node { return Add(a, Number(c)) }

// Neg returns -a.
func Neg(a *Node) *Node { return Scale(-1, a) }

// MulLog returns a·log(b), which is 0 where both are.
func MulLog(a, b *Node) *Node {
	if b.Positive {
		return Mul(a, Log(b))
	}
	return weigh.apply(a, Log(b))
}

// powerOfExp returns a power of a node that Exp made, or nil for any other.
func powerOfExp(a *Node, form int, power float64) *Node {
	return a.through(func(n *Node) *Node {
		if n.is(exp) {
			return n.form(form, func() *Node { return Exp(Scale(power, n.args[0])) })
		}
		return nil
	})
}

// Sqrt returns √a.
func Sqrt(a *Node) *Node {
	if root := powerOfExp(a, rootForm, 0.5); root != nil {
		return root
	}
	return sqrt.apply(a)
}

// Div returns a/b.
func Div(a, b *Node) *Node {
	if _, bad := Broadcast("Div", a, b); bad != nil {
		return bad
	}
	switch inverse := powerOfExp(b, reciprocalForm, -1); {
	case inverse != nil:
		return Mul(a, inverse)
	case b.Is(1):
		return a
	case !a.IsConst() && b.IsConst() || a.Rank > 0 && b.Rank == 0 && !b.IsConst():
		return Mul(a, div.apply(Number(1), b))
	}
	return div.apply(a, b)
}

// Pow returns aᵇ.
func Pow(a, b *Node) *Node {
	if _, bad := Broadcast("Pow", a, b); bad != nil {
		return bad
	}
	switch {
	case b.Is(2):
		return Square(a)
	case a.loggable() && (!a.IsConst() || !b.IsConst()):
		return Exp(Mul(b, Log(a)))
	}
	return pow.apply(a, b)
}
