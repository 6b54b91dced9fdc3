package x86

import (
	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// forwardPair emits eta = offset + shift + X beta for two points at once.
func (m *machine) forwardPair() {
	m.function(arith.Find("forwardPair"))
	s := &pass{machine: m, x: param("x"), p: param("stride"), offset: param("offset")}
	sides, pos := [2]string{"A", "B"}, zeroGP()
	var eta [2][4]vec
	columns := func(vectors int) {
		rows, j, betaA, betaB := s.rows(pos), zeroGP(), param("betaA"), param("betaB")
		m.while(copyGP(s.p), 1, func() {
			coefficients := [2]vec{m.broadcast(at(betaA, j)), m.broadcast(at(betaB, j))}
			for k := range vectors {
				x := m.load(mem{Base: rows, Disp: k * m.bytes()})
				for i, c := range coefficients {
					b.VFMADD231PD(x, c, eta[i][k])
				}
			}
			b.ADDQ(imm(panelBytes), rows)
			b.INCQ(j)
		})
	}

	top, full, store := m.label("rows"), m.label("full"), m.label("store")
	b.Label(top)
	for i, side := range sides {
		shift := m.broadcastParam("shift" + side)
		for k := range eta[i] {
			eta[i][k] = m.Apply(arith.Add, shift, s.vector(s.offset, pos, k))
		}
	}
	left := param("end")
	b.SUBQ(pos, left)
	b.CMPQ(left, imm(s.stepBytes()/2))
	b.JG(to(full))
	columns(2) // the rest is padding
	b.JMP(to(store))
	b.Label(full)
	columns(4)
	b.Label(store)
	for i, side := range sides {
		dst := param("eta" + side)
		for k, v := range eta[i] {
			b.VMOVUPD(v, s.vector(dst, pos, k))
		}
	}
	b.ADDQ(imm(s.stepBytes()), pos)
	b.CMPQ(pos, param("end"))
	b.JL(to(top))
	m.ret()
}
