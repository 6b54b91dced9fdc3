package x86

import (
	"math"

	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// Bits is the one kernel that only AVX-512 has.
var Bits = arith.Kernel{Name: "bits", Signature: "(dst, base, x *float64, words *uint64, height, quads int)"}

// bits emits dst = base + B x for a matrix of zeros and ones, laid out as type
// bitMatrix of package vec describes. The 16 subset sums of four elements of x
// fill two registers, and each row's four bits pick one by a permutation.
func (m *machine) bits() {
	m.function(Bits)
	dst, base, words := param("dst"), param("base"), param("words")
	var hasBit [3]vec
	for k := range hasBit {
		hasBit[k] = m.load(m.pool.table(8, func(i int) uint64 { return math.Float64bits(float64(i >> k & 1)) }))
	}
	four, one := m.Word(4), m.Num(1)

	block := func(vectors int) {
		sums, rows := make([]vec, vectors), make([]vec, vectors)
		for k := range sums {
			sums[k] = m.load(mem{Base: base, Disp: 64 * k})
		}
		x, left, inWord := param("x"), param("quads"), b.GP64()
		word, quad, done := m.label("word"), m.label("quad"), m.label("done")

		b.Label(word)
		for k := range rows {
			rows[k] = m.load(mem{Base: words, Disp: 64 * k})
		}
		b.ADDQ(imm(512), words)
		b.MOVQ(imm(1<<15), inWord)
		shift := m.Fresh(0)

		b.Label(quad)
		low := m.Apply(arith.Mul, hasBit[0], m.broadcast(mem{Base: x}))
		b.VFMADD231PD(m.broadcast(mem{Base: x, Disp: 8}), hasBit[1], low)
		b.VFMADD231PD(m.broadcast(mem{Base: x, Disp: 16}), hasBit[2], low)
		high := m.Apply(arith.Add, low, m.broadcast(mem{Base: x, Disp: 24}))
		for k, sum := range sums {
			picked := m.binary(b.VPSRLVQ, rows[k], shift)
			b.VPERMI2PD(high, low, picked)
			b.VFMADD231PD(picked, one, sum) // the adders share their ports with the shuffles
		}
		b.VPADDQ(four, shift, shift)
		b.ADDQ(imm(32), x)
		b.DECQ(left)
		b.JZ(to(done))
		b.SHRQ(imm(1), inWord) // reaches zero after the 16 quads of a word
		b.JNZ(to(quad))
		b.JMP(to(word))

		b.Label(done)
		for k, sum := range sums {
			b.VMOVUPD(sum, mem{Base: dst, Disp: 64 * k})
		}
		b.ADDQ(imm(512), base)
		b.ADDQ(imm(512), dst)
	}

	// The height counts rows in sixteens, so that a short last block costs less.
	height := param("height")
	for sixteens := 4; sixteens > 0; sixteens-- {
		m.while(height, sixteens, func() { block(2 * sixteens) })
	}
	m.ret()
}
