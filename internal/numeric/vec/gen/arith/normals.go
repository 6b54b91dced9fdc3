package arith

import "math"

// The increment and multipliers of SplitMix64 (Steele, Lea and Flood 2014).
const (
	Golden = 0x9e3779b97f4a7c15
	mix1   = 0xbf58476d1ce4e5b9
	mix2   = 0x94d049bb133111eb
)

// Integers is arithmetic on 64-bit words, in registers of type W.
type Integers[W any] interface {
	Scramble(z W, right int) W // z ^ z>>right
	Times(z W, factor uint64) W
	Plus(z, key W) W
}

// Hash is SplitMix64's output function with a key added midway, so that two
// calls whose counters overlap still give unrelated words.
func Hash[W any](m Integers[W], z, key W) W {
	z = m.Times(m.Scramble(z, 30), mix1)
	z = m.Times(m.Plus(m.Scramble(z, 27), key), mix2)
	return m.Scramble(z, 31)
}

// BoxMuller turns two vectors of random words into two of normal draws.
func (m *Machine[V]) BoxMuller(radial, angular V) []V {
	// The top 52 bits of a word give a number in [1, 2), and then the middle of its cell.
	unit := func(w V) V { return m.or(m.shr(w, 12), m.Num(1)) }
	u := m.sub(unit(radial), m.Num(1-0x1p-53))
	r := m.isa.Sqrt(m.mul(m.logJoin(m.logSplit(u)), m.Num(-8))) // twice the radius

	// The angle 2h covers half the circle, and the sign of the radius the other half.
	h := m.mul(m.sub(unit(angular), m.Num(1.5)), m.Num(math.Pi/2))
	r = m.Apply(Xor, r, m.shl(angular, 63))
	h2 := m.mul(h, h)
	alternating := func(first int) func(int) float64 {
		return func(i int) float64 { return float64(1-i%2*2) * inverseFactorial(2*i+first) }
	}
	sin := m.mul(h, m.poly(h2, series(8, alternating(1))))
	cos := m.poly(h2, series(8, alternating(0)))
	halfCos := m.mulSub(m.Fresh(0.5), sin, sin)
	return []V{m.mul(r, halfCos), m.mul(r, m.mul(sin, cos))}
}
