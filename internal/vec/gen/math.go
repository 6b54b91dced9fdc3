package main

import (
	"math"
	"math/big"

	b "github.com/mmcloughlin/avo/build"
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

// sixteenthPower returns the bits of 2^(i/16), correctly rounded on any machine.
func sixteenthPower(i int) uint64 {
	x := new(big.Float).SetPrec(200).SetInt64(1 << i)
	for range 4 {
		x.Sqrt(x)
	}
	f, _ := x.Float64()
	return math.Float64bits(f)
}

// rounder is the number whose addition rounds to the grid of exp's reduction,
// sixteenths on AVX-512 and integers on AVX2, and leaves the count in the low bits.
func (m *machine) rounder() float64 {
	if m.wide() {
		return 0x1.8p48
	}
	return 0x1.8p52
}

func (m *machine) powerTable() [2]vec {
	if m.powers[0] != nil {
		return m.powers
	}
	if m.powersAt == nil {
		t := m.pool.table(16, sixteenthPower)
		m.powersAt = &t
	}
	return [2]vec{m.load(*m.powersAt), m.load(m.powersAt.Offset(64))}
}

// pinExp keeps what expMinusAbs needs in registers.
func (m *machine) pinExp() {
	if m.wide() {
		m.powers = m.powerTable()
		m.pin(expFloor, m.rounder(), math.Log2E, math.Ln2)
		m.pin(series(6, func(i int) float64 { return inverseFactorial(i + 1) })...)
	}
}

// expReduced writes exp(x) as p 2^floor(k). The low bits of count hold k on its
// grid. Unless exact, the error is that of moving x by half an ulp, and 4 ulps more.
func (m *machine) expReduced(x vec, exact bool) (p, k, count vec) {
	count = m.fma(x, m.num(math.Log2E), m.num(m.rounder()))
	k = m.sub(count, m.num(m.rounder()))
	r := m.load(x)
	if exact {
		b.VFNMADD231PD(m.num(ln2High), k, r)
		b.VFNMADD231PD(m.num(ln2Low), k, r)
	} else {
		b.VFNMADD231PD(m.num(math.Ln2), k, r)
	}
	terms := 0
	if exact {
		terms = 1
	}
	if !m.wide() {
		return m.poly(r, series(13+terms, inverseFactorial)), k, count
	}
	table, power := m.powerTable(), m.load(count)
	b.VPERMI2PD(table[1], table[0], power)
	p = m.poly(r, series(6+terms, func(i int) float64 { return inverseFactorial(i + 1) }))
	b.VFMADD213PD(power, m.mul(power, r), p)
	return p, k, count
}

// expMinusAbs returns exp(max(-|x|, expFloor)). It may lose a NaN.
func (m *machine) expMinusAbs(x vec) vec {
	if !m.wide() {
		p, _, count := m.expReduced(m.atLeast(m.or(x, m.word(signBit)), expFloor), false)
		return m.addInt(p, m.shl(count, 52))
	}
	const smallerMagnitude, negated = 2, 3 << 2
	clamped := m.reg()
	b.VRANGEPD(imm(smallerMagnitude|negated), m.num(expFloor), x, clamped)
	p, k, _ := m.expReduced(clamped, false)
	return m.binary(b.VSCALEFPD, p, k)
}

// expFull returns exp(x) for any x.
func (m *machine) expFull(x vec) vec {
	p, k, _ := m.expReduced(m.atMost(m.atLeast(x, -746), 710), true)
	if m.wide() {
		return m.binary(b.VSCALEFPD, p, k)
	}
	// 2^k may not be a normal number, but its two halves are.
	biased := m.rounder() + 1023
	first := m.fma(k, m.num(0.5), m.num(biased))
	second := m.add(m.sub(k, m.sub(first, m.num(biased))), m.num(biased))
	return m.mul(m.mul(p, m.shl(first, 52)), m.shl(second, 52))
}

// logSplit writes a positive normal x as 2^k (1+f), with 1+f within a factor √2 of 1.
func (m *machine) logSplit(x vec) (k, f vec) {
	root := math.Float64bits(math.Sqrt2 / 2)
	shifted := m.addInt(x, m.word(oneBits-root))
	k = m.sub(m.or(m.shr(shifted, 52), m.num(0x1p52)), m.num(0x1p52+1023))
	f = m.sub(m.addInt(m.and(shifted, m.word(fraction)), m.word(root)), m.num(1))
	return k, f
}

// logJoin returns k log 2 + log(1+f), by the series of 2 atanh(f/(2+f)).
func (m *machine) logJoin(k, f vec) vec {
	s := m.div(f, m.add(f, m.num(2)))
	s2 := m.mul(s, s)
	r := m.poly(s2, series(9, func(i int) float64 { return 2 / float64(2*i+3) }))
	b.VFMSUB213PD(f, s2, r)
	b.VFMADD213PD(f, s, r)
	b.VFMADD231PD(m.num(math.Ln2), k, r)
	return r
}

// logFull returns log(x) for any x.
func (m *machine) logFull(x vec) vec {
	tiny := m.compare(x, less, 0x1p-1022)
	k, f := m.logSplit(m.choose(tiny, m.mul(x, m.num(0x1p54)), x))
	r := m.logJoin(m.choose(tiny, m.sub(k, m.num(54)), k), f)
	r = m.choose(m.compare(x, notLess, math.Inf(1)), x, r)
	r = m.choose(m.compare(x, equal, 0), m.num(math.Inf(-1)), r)
	return m.choose(m.compare(x, less, 0), m.num(math.NaN()), r)
}

// log1pUnit returns log(1+e) for e in [0, 1], accurate for tiny e.
func (m *machine) log1pUnit(e vec) vec {
	small := m.compare(e, less, math.Sqrt2-1)
	halved := m.fma(e, m.num(0.5), m.num(-0.5))
	return m.logJoin(m.choose(small, m.num(0), m.num(1)), m.choose(small, e, halved))
}
