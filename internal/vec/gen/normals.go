package main

import (
	"math"

	b "github.com/mmcloughlin/avo/build"
)

// The increment and multipliers of SplitMix64 (Steele, Lea and Flood 2014).
const (
	golden = 0x9e3779b97f4a7c15
	mix1   = 0xbf58476d1ce4e5b9
	mix2   = 0x94d049bb133111eb
)

// hash is SplitMix64's output function with a key added midway, so that two
// calls whose counters overlap still give unrelated words.
func (m *machine) hash(z, key vec) vec {
	z = m.mulInt(m.xor(z, m.shr(z, 30)), mix1)
	z = m.mulInt(m.addInt(m.xor(z, m.shr(z, 27)), key), mix2)
	return m.xor(z, m.shr(z, 31))
}

// boxMuller turns two vectors of random words into two of normal draws.
func (m *machine) boxMuller(radial, angular vec) []vec {
	// The top 52 bits of a word give a number in [1, 2), and then the middle of its cell.
	unit := func(w vec) vec { return m.or(m.shr(w, 12), m.num(1)) }
	u := m.sub(unit(radial), m.num(1-0x1p-53))
	r := m.mul(m.logJoin(m.logSplit(u)), m.num(-8))
	b.VSQRTPD(r, r) // twice the radius

	// The angle 2h covers half the circle, and the sign of the radius the other half.
	h := m.mul(m.sub(unit(angular), m.num(1.5)), m.num(math.Pi/2))
	r = m.xor(r, m.shl(angular, 63))
	h2 := m.mul(h, h)
	alternating := func(first int) func(int) float64 {
		return func(i int) float64 { return float64(1-i%2*2) * inverseFactorial(2*i+first) }
	}
	sin := m.mul(h, m.poly(h2, series(8, alternating(1))))
	cos := m.poly(h2, series(8, alternating(0)))
	halfCos := m.fresh(0.5)
	b.VFNMADD231PD(sin, sin, halfCos)
	return []vec{m.mul(r, halfCos), m.mul(r, m.mul(sin, cos))}
}

func (m *machine) normals() {
	m.function("normals", "(dst *float64, n int, start, key uint64)")
	dst, n, key := param("dst"), param("n"), m.broadcastParam("key")
	steps := m.pool.table(m.lanes, func(i int) uint64 { return uint64(i) * golden })
	counter := m.addInt(m.broadcastParam("start"), steps)
	next := func() vec {
		w := m.hash(counter, key)
		b.VPADDQ(m.word(uint64(m.lanes)*golden), counter, counter)
		return w
	}

	top, tail, done := m.label("loop"), m.label("tail"), m.label("done")
	b.Label(top)
	z := m.boxMuller(next(), next())
	b.CMPQ(n, imm(2*m.lanes))
	b.JL(to(tail))
	b.VMOVUPD(z[0], mem{Base: dst})
	b.VMOVUPD(z[1], mem{Base: dst, Disp: m.bytes()})
	b.ADDQ(imm(2*m.bytes()), dst)
	b.SUBQ(imm(2*m.lanes), n)
	b.JG(to(top))
	b.JMP(to(done))
	b.Label(tail)
	m.storeFirst(mem{Base: dst}, n, z)
	b.Label(done)
	m.ret()
}
