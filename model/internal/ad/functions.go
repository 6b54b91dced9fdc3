package ad

import (
	"math"

	"github.com/umcmc/umcmc/internal/numeric/special"
)

// A code names a function of one or two numbers.
type code uint8

const (
	add code = iota
	sub
	mul
	div
	square
	pow
	weigh
	maximum
	logAddExp
	logRising
	logBeta
	sqrt
	exp
	expm1
	log
	log1p
	log1mExp
	logistic
	logLogistic
	lgamma
	tanh
	sin
	cos
	abs
)

// A function of one argument is given it twice, and has a second slope of 0.
type function struct {
	name   string
	value  func(a, b float64) float64
	slopes func(a, b, v float64) (da, db float64)
	span   func(a, b Span) Span  // nil if nothing is known
	smooth func(a, b *Node) bool // nil if it is everywhere
}

func unary(name string, f func(float64) float64, slope func(a, v float64) float64) function {
	return function{
		name:   name,
		value:  func(a, _ float64) float64 { return f(a) },
		slopes: func(a, _, v float64) (_, _ float64) { return slope(a, v), 0 },
	}
}

// rising marks f as increasing. If positive, so are its values.
func (f function) rising(positive bool) function {
	value := f.value
	f.span = func(a, _ Span) Span { return Span{value(a.Lo, 0), value(a.Hi, 0), positive} }
	return f
}

func (f function) spanning(span func(a, b Span) Span) function { f.span = span; return f }

func (f function) smoothIf(test func(a, b *Node) bool) function { f.smooth = test; return f }

func firstPositive(a, _ *Node) bool { return a.Positive }

func wave(_, _ Span) Span { return Span{Lo: -1, Hi: 1} }

// times is a product in which 0 outweighs an infinity.
func times(a, b float64) float64 {
	if a == 0 && !math.IsNaN(b) || b == 0 && !math.IsNaN(a) {
		return 0
	}
	return a * b
}

func productSpan(a, b Span) Span {
	p, q, r, s := times(a.Lo, b.Lo), times(a.Lo, b.Hi), times(a.Hi, b.Lo), times(a.Hi, b.Hi)
	return Span{min(p, q, r, s), max(p, q, r, s), a.Positive && b.Positive}
}

func absSpan(a, _ Span) Span { return Span{max(a.Lo, -a.Hi, 0), max(-a.Lo, a.Hi), a.Positive} }

// share is the derivative of logAddExp for a.
func share(a, v float64) float64 {
	if math.IsInf(v, -1) {
		return 0
	}
	return math.Exp(a - v)
}

var functions = [...]function{
	add: {
		name:   "Add",
		value:  func(a, b float64) float64 { return a + b },
		slopes: func(_, _, _ float64) (_, _ float64) { return 1, 1 },
		span: func(a, b Span) Span {
			return Span{a.Lo + b.Lo, a.Hi + b.Hi, a.Positive && b.Lo >= 0 || b.Positive && a.Lo >= 0}
		},
	},
	sub: {
		name:   "Sub",
		value:  func(a, b float64) float64 { return a - b },
		slopes: func(_, _, _ float64) (_, _ float64) { return 1, -1 },
		span:   func(a, b Span) Span { return Span{a.Lo - b.Hi, a.Hi - b.Lo, a.Positive && b.Hi <= 0} },
	},
	mul: {
		name:   "Mul",
		value:  func(a, b float64) float64 { return a * b },
		slopes: func(a, b, _ float64) (_, _ float64) { return b, a },
		span:   productSpan,
	},
	div: {
		name:   "Div",
		value:  func(a, b float64) float64 { return a / b },
		slopes: func(_, b, v float64) (_, _ float64) { return 1 / b, -v / b },
		span: func(a, b Span) Span {
			if !b.Positive {
				return Anything()
			}
			return productSpan(a, Span{1 / b.Hi, 1 / math.Abs(b.Lo), true})
		},
		smooth: func(_, b *Node) bool { return b.Positive || b.Hi < 0 || b.IsConst() },
	},
	square: unary("Square", func(a float64) float64 { return a * a }, func(a, _ float64) float64 { return 2 * a }).
		spanning(func(a, _ Span) Span { return productSpan(absSpan(a, a), absSpan(a, a)) }),
	pow: {
		name:  "Pow",
		value: math.Pow,
		slopes: func(a, b, v float64) (_, _ float64) {
			return times(b, math.Pow(a, b-1)), times(v, special.Log(a))
		},
		span: func(a, _ Span) Span {
			if a.Lo < 0 {
				return Anything()
			}
			return Span{0, math.Inf(1), a.Positive}
		},
		smooth: func(a, b *Node) bool { return a.Positive || b.Is(math.Trunc(b.Lo)) && b.Lo >= 0 },
	},
	weigh: {
		name:   "Mul",
		value:  times,
		slopes: func(a, b, _ float64) (_, _ float64) { return b, a },
		span:   productSpan,
	},
	maximum: {
		name:  "Max",
		value: func(a, b float64) float64 { return max(a, b) },
		slopes: func(a, b, _ float64) (_, _ float64) {
			if a < b {
				return 0, 1
			}
			return 1, 0
		},
		span:   func(a, b Span) Span { return Span{max(a.Lo, b.Lo), max(a.Hi, b.Hi), a.Positive || b.Positive} },
		smooth: func(a, b *Node) bool { return a.Lo >= b.Hi || b.Lo >= a.Hi },
	},
	logAddExp: {
		name:   "LogAddExp",
		value:  special.LogAddExp,
		slopes: func(a, b, v float64) (_, _ float64) { return share(a, v), share(b, v) },
	},
	logRising: {
		name:   "Lgamma",
		value:  special.LogRising,
		slopes: func(a, k, _ float64) (_, _ float64) { return special.LogRisingSlope(a, k), special.Digamma(a + k) },
		smooth: func(a, k *Node) bool { return a.Positive && k.Lo >= 0 },
	},
	logBeta: {
		name:  "Lgamma",
		value: special.LogBeta,
		slopes: func(a, b, _ float64) (_, _ float64) {
			return -special.LogRisingSlope(a, b), -special.LogRisingSlope(b, a)
		},
		smooth: func(a, b *Node) bool { return a.Positive && b.Positive },
	},
	sqrt: unary("Sqrt", math.Sqrt, func(_, v float64) float64 { return 0.5 / v }).smoothIf(firstPositive).
		spanning(func(a, _ Span) Span { return Span{math.Sqrt(max(a.Lo, 0)), math.Sqrt(a.Hi), a.Positive} }),
	exp:   unary("Exp", math.Exp, func(_, v float64) float64 { return v }).rising(true),
	expm1: unary("Expm1", math.Expm1, func(a, _ float64) float64 { return math.Exp(a) }).spanning(keepingSign(math.Expm1)),
	log:   unary("Log", special.Log, func(a, _ float64) float64 { return 1 / a }).rising(false).smoothIf(firstPositive),
	log1p: unary("Log1p", math.Log1p, func(a, _ float64) float64 { return 1 / (1 + a) }).spanning(keepingSign(math.Log1p)).
		smoothIf(func(a, _ *Node) bool { return a.Lo > -1 }),
	log1mExp: unary("Log", special.Log1mExp, func(a, _ float64) float64 { return -1 / math.Expm1(-a) }).
		spanning(func(_, _ Span) Span { return Span{Lo: math.Inf(-1)} }).smoothIf(func(a, _ *Node) bool { return a.Hi < 0 }),
	logistic:    unary("Logistic", special.Logistic, func(a, v float64) float64 { return v * special.Logistic(-a) }).rising(true),
	logLogistic: unary("LogLogistic", special.LogLogistic, func(a, _ float64) float64 { return special.Logistic(-a) }).rising(false),
	lgamma:      unary("Lgamma", special.Lgamma, func(a, _ float64) float64 { return special.Digamma(a) }).smoothIf(firstPositive),
	tanh:        unary("Tanh", math.Tanh, func(a, _ float64) float64 { c := math.Cosh(a); return 1 / c / c }).spanning(keepingSign(math.Tanh)),
	sin:         unary("Sin", math.Sin, func(a, _ float64) float64 { return math.Cos(a) }).spanning(wave),
	cos:         unary("Cos", math.Cos, func(a, _ float64) float64 { return -math.Sin(a) }).spanning(wave),
	abs: unary("Abs", math.Abs, func(a, _ float64) float64 { return math.Copysign(1, a) }).spanning(absSpan).
		smoothIf(func(a, _ *Node) bool { return a.Lo >= 0 || a.Hi <= 0 }),
}

// keepingSign returns the span of an increasing function that is 0 at 0.
func keepingSign(f func(float64) float64) func(a, _ Span) Span {
	return func(a, _ Span) Span { return Span{f(a.Lo), f(a.Hi), a.Positive} }
}

func (c code) apply(args ...*Node) *Node {
	f := &functions[c]
	s, bad := Broadcast(f.name, args...)
	if bad != nil {
		return bad
	}
	a, b := args[0], args[len(args)-1]
	if s.Rank == 0 && a.IsConst() && b.IsConst() {
		return Number(f.value(a.data[0], b.data[0]))
	}
	n := &Node{Shape: s, Span: Anything(), kind: elementwise, code: c, args: args, Rough: f.smooth != nil && !f.smooth(a, b)}
	if f.span != nil {
		n.Span = f.span(a.Span, b.Span)
	}
	n.exact = c.hasExactLog(a, b)
	return n.finish()
}

func (n *Node) is(c code) bool { return n.kind == elementwise && n.code == c }

// Square returns a².
func Square(a *Node) *Node { return square.apply(a) }

// Exp returns eᵃ.
func Exp(a *Node) *Node { return exp.apply(a) }

// Expm1 returns eᵃ - 1.
func Expm1(a *Node) *Node { return expm1.apply(a) }

// Log1mExp returns log(1 - eᵃ).
func Log1mExp(a *Node) *Node { return log1mExp.apply(a) }

// Logistic returns 1/(1 + e⁻ᵃ).
func Logistic(a *Node) *Node { return logistic.apply(a) }

// LogLogistic returns the log of Logistic.
func LogLogistic(a *Node) *Node { return logLogistic.apply(a) }

// Lgamma returns log |Γ(a)|.
func Lgamma(a *Node) *Node { return lgamma.apply(a) }

// Tanh returns the hyperbolic tangent.
func Tanh(a *Node) *Node { return tanh.apply(a) }

// Sin returns the sine.
func Sin(a *Node) *Node { return sin.apply(a) }

// Cos returns the cosine.
func Cos(a *Node) *Node { return cos.apply(a) }

// Abs returns |a|.
func Abs(a *Node) *Node { return abs.apply(a) }

// Max returns the greater of a and b.
func Max(a, b *Node) *Node { return maximum.apply(a, b) }

// LogAddExp returns log(eᵃ + eᵇ).
func LogAddExp(a, b *Node) *Node { return logAddExp.apply(a, b) }

// LogRising returns log Γ(a+k) - log Γ(a).
func LogRising(a, k *Node) *Node { return logRising.apply(a, k) }

// LogBeta returns the log of the beta function.
func LogBeta(a, b *Node) *Node { return logBeta.apply(a, b) }
