package x86

import (
	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

func (m *machine) Scramble(z vec, right int) vec { return m.Apply(arith.Xor, z, m.Shift(z, -right)) }

func (m *machine) Plus(z, key vec) vec { return m.Apply(arith.AddInt, z, key) }

func (m *machine) Times(z vec, factor uint64) vec {
	c := m.Word(factor)
	if m.wide() {
		return m.binary(b.VPMULLQ, z, c)
	}
	cross := m.Plus(m.binary(b.VPMULUDQ, m.Shift(z, -32), c), m.binary(b.VPMULUDQ, z, m.Word(factor>>32)))
	return m.Plus(m.binary(b.VPMULUDQ, z, c), m.Shift(cross, 32))
}

func (m *machine) normals() {
	m.function(arith.Find("normals"))
	dst, n, key := param("dst"), param("n"), m.broadcastParam("key")
	steps := m.pool.table(m.lanes, func(i int) uint64 { return uint64(i) * arith.Golden })
	counter := m.Plus(m.broadcastParam("start"), steps)
	next := func() vec {
		w := arith.Hash(m, counter, key)
		b.VPADDQ(m.Word(uint64(m.lanes)*arith.Golden), counter, counter)
		return w
	}

	top, tail, done := m.label("loop"), m.label("tail"), m.label("done")
	b.Label(top)
	z := m.BoxMuller(next(), next())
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
