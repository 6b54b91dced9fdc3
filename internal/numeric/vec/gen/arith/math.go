package arith

import (
	"math"
	"math/big"
)

const (
	signBit  = 1 << 63
	fraction = 1<<52 - 1
	oneBits  = 1023 << 52

	// ln2High has trailing zeros, so that its product with an exponent is exact.
	ln2High = 0x1.62e42feep-1
	ln2Low  = math.Ln2 - ln2High

	// expFloor is where expMinusAbs stops falling, short of the subnormals.
	expFloor = -700
)

// Wide holds the instructions of AVX-512 that shorten exp and the logistic link.
type Wide[V any] interface {
	// PinPowers keeps the table of Sixteenth in registers to the function's end.
	PinPowers()
	// Sixteenth returns 2^(i/16) for the i in the low four bits of count.
	Sixteenth(count V) V
	// Scale returns p 2^floor(k).
	Scale(p, k V) V
	// MinusSmaller returns -min(|x|, |y|).
	MinusSmaller(x, y V) V
	// MulUnlessNegative returns x where t is negative, and x*y elsewhere.
	MulUnlessNegative(t, x, y V) V
}

// Power returns the bits of 2^(i/n) for a power of two n, correctly rounded on any machine.
func Power(i, n int) uint64 {
	x := new(big.Float).SetPrec(200).SetInt64(1)
	x.SetMantExp(x, i)
	for ; n > 1; n /= 2 {
		x.Sqrt(x)
	}
	f, _ := x.Float64()
	return math.Float64bits(f)
}

// series returns the first n coefficients of a power series.
func series(n int, coefficient func(i int) float64) []float64 {
	c := make([]float64, n)
	for i := range c {
		c[i] = coefficient(i)
	}
	return c
}

func inverseFactorial(n int) float64 {
	f := 1.0
	for i := 2; i <= n; i++ {
		f *= float64(i)
	}
	return 1 / f
}

// rounder is the number whose addition rounds to the grid of exp's reduction,
// sixteenths with a table and integers without, and leaves the count in the low bits.
func (m *Machine[V]) rounder() float64 {
	if m.wide != nil {
		return 0x1.8p48
	}
	return 0x1.8p52
}

// pinExp keeps what expMinusAbs needs in registers.
func (m *Machine[V]) pinExp() {
	if m.wide != nil {
		m.wide.PinPowers()
		m.pin(expFloor, m.rounder(), math.Log2E, math.Ln2)
		m.pin(series(6, func(i int) float64 { return inverseFactorial(i + 1) })...)
	}
}

// expSplit writes x as r + k log 2. The low bits of count hold k on its grid.
// Unless exact, the error is that of moving x by half an ulp. It spoils x.
func (m *Machine[V]) expSplit(x V, exact bool) (r, k, count V) {
	count = m.mulAdd(m.Fresh(m.rounder()), x, m.Num(math.Log2E))
	k = m.sub(count, m.Num(m.rounder()))
	if exact {
		return m.mulSub(m.mulSub(x, k, m.Num(ln2High)), k, m.Num(ln2Low)), k, count
	}
	return m.mulSub(x, k, m.Num(math.Ln2)), k, count
}

// expReduced is expSplit with exp(x) = p 2^floor(k). Unless exact, it may be off by 4 ulps more.
func (m *Machine[V]) expReduced(x V, exact bool) (p, k, count V) {
	r, k, count := m.expSplit(x, exact)
	terms := 0
	if exact {
		terms = 1
	}
	if m.wide == nil {
		return m.poly(r, series(13+terms, inverseFactorial)), k, count
	}
	power := m.wide.Sixteenth(count)
	p = m.poly(r, series(6+terms, func(i int) float64 { return inverseFactorial(i + 1) }))
	return m.mulAdd(power, m.mul(power, r), p), k, count
}

// expMinusAbs returns exp(max(-|x|, expFloor)). It may lose a NaN.
func (m *Machine[V]) expMinusAbs(x V) V {
	if m.wide != nil {
		p, k, _ := m.expReduced(m.wide.MinusSmaller(x, m.Num(expFloor)), false)
		return m.turn(m.wide.Scale(p, k))
	}
	p, _, count := m.expReduced(m.minusAbs(x), false)
	return m.addInt(p, m.shl(count, 52))
}

func (m *Machine[V]) minusAbs(x V) V { return m.atLeast(m.or(x, m.Word(signBit)), expFloor) }

// expMinusAbsRatio returns expMinusAbs as a fraction whose denominator is near 1, by
// Padé's approximant of degree 5. Without a table that takes half the steps of a series.
func (m *Machine[V]) expMinusAbsRatio(x V) (above, below V) {
	r, _, count := m.expSplit(m.minusAbs(x), false)
	r2 := m.mul(r, r)
	odd := m.mul(r, m.poly(r2, []float64{1. / 2, 1. / 72, 1. / 30240}))
	even := m.poly(r2, []float64{1, 1. / 9, 1. / 1008})
	return m.addInt(m.add(even, odd), m.shl(count, 52)), m.sub(even, odd)
}

// Exp returns exp(x) for any x.
func (m *Machine[V]) Exp(x V) V {
	p, k, _ := m.expReduced(m.atMost(m.atLeast(x, -746), 710), true)
	if m.wide != nil {
		return m.turn(m.wide.Scale(p, k))
	}
	// 2^k may not be a normal number, but its two halves are.
	biased := m.rounder() + 1023
	first := m.mulAdd(m.Fresh(biased), k, m.Num(0.5))
	second := m.add(m.sub(k, m.sub(first, m.Num(biased))), m.Num(biased))
	return m.mul(m.mul(p, m.shl(first, 52)), m.shl(second, 52))
}

// logSplit writes a positive normal x as 2^k (1+f), with 1+f within a factor √2 of 1.
func (m *Machine[V]) logSplit(x V) (k, f V) {
	root := math.Float64bits(math.Sqrt2 / 2)
	shifted := m.addInt(x, m.Word(oneBits-root))
	k = m.sub(m.or(m.shr(shifted, 52), m.Num(0x1p52)), m.Num(0x1p52+1023))
	f = m.sub(m.addInt(m.and(shifted, m.Word(fraction)), m.Word(root)), m.Num(1))
	return k, f
}

// logJoin returns k log 2 + log(1+f), by the series of 2 atanh(f/(2+f)). It spoils f.
func (m *Machine[V]) logJoin(k, f V) V {
	s := m.div(f, m.add(f, m.Num(2)))
	s2 := m.mul(s, s)
	r := m.poly(s2, series(9, func(i int) float64 { return 2 / float64(2*i+3) }))
	r = m.mulSub(f, s, m.mulSub(m.isa.Copy(f), s2, r))
	return m.mulAdd(r, k, m.Num(math.Ln2))
}

// Log returns log(x) for any x.
func (m *Machine[V]) Log(x V) V {
	choose, tiny := m.isa.Choose, m.less(x, 0x1p-1022)
	k, f := m.logSplit(choose(tiny, m.mul(x, m.Num(0x1p54)), x))
	r := m.logJoin(choose(tiny, m.sub(k, m.Num(54)), k), f)
	r = choose(m.less(x, math.Inf(1)), r, x)
	r = choose(m.isa.Equal(x, m.Num(0)), m.Num(math.Inf(-1)), r)
	return choose(m.less(x, 0), m.Num(math.NaN()), r)
}

// log1pUnit returns log(1+e) for e in [0, 1], accurate for tiny e.
func (m *Machine[V]) log1pUnit(e V) V {
	small := m.less(e, math.Sqrt2-1)
	halved := m.mulAdd(m.Fresh(-0.5), e, m.Num(0.5))
	return m.logJoin(m.isa.Choose(small, m.Num(0), m.Num(1)), m.isa.Choose(small, e, halved))
}
