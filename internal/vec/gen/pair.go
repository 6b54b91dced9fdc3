package main

import (
	b "github.com/mmcloughlin/avo/build"
)

// The kernels here do a likelihood kernel's two matrix products for two points at
// once. Each sum is taken in the same order as there, and so has the same bits.

var sides = [2]string{"A", "B"}

// steps emits a loop over the rows of a whole design.
func (s *pass) steps(body func(pos gp)) {
	pos, top := zeroGP(), s.label("rows")
	b.Label(top)
	body(pos)
	b.ADDQ(imm(s.stepBytes()), pos)
	b.CMPQ(pos, param("end"))
	b.JL(to(top))
}

// forwardPair emits eta = offset + shift + X beta.
func (m *machine) forwardPair() {
	m.function("forwardPair", "(etaA, etaB, x, offset, betaA, betaB *float64, stride, end int, shiftA, shiftB float64)")
	s := &pass{machine: m, x: param("x"), p: param("stride"), offset: param("offset")}
	s.steps(func(pos gp) {
		var eta [2][4]vec
		var beta [2]gp
		for i, side := range sides {
			shift := m.broadcastParam("shift" + side)
			for k := range eta[i] {
				eta[i][k] = m.add(shift, s.vector(s.offset, pos, k))
			}
			beta[i] = param("beta" + side)
		}
		columns := func(vectors int) {
			rows, j := s.rows(pos), zeroGP()
			m.while(copyGP(s.p), 1, func() {
				coefficients := [2]vec{m.broadcast(at(beta[0], j)), m.broadcast(at(beta[1], j))}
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
		left, full, done := param("end"), m.label("full"), m.label("done")
		b.SUBQ(pos, left)
		b.CMPQ(left, imm(s.stepBytes()/2))
		b.JG(to(full))
		columns(2) // the rest is padding
		b.JMP(to(done))
		b.Label(full)
		columns(4)
		b.Label(done)
		for i, side := range sides {
			dst := param("eta" + side)
			for k, v := range eta[i] {
				b.VMOVUPD(v, s.vector(dst, pos, k))
			}
		}
	})
	m.ret()
}

// backwardPair emits grad = Xᵀ resid.
func (m *machine) backwardPair() {
	m.function("backwardPair", "(gradA, gradB, x, residA, residB, partialA, partialB *float64, stride, end int)")
	s := &pass{machine: m, x: param("x"), p: param("stride")}
	for _, side := range sides {
		s.clearPartials(param("partial" + side))
	}
	s.steps(func(pos gp) {
		var r [2][4]vec
		var partial [2]gp
		for i, side := range sides {
			resid := param("resid" + side)
			for k := range r[i] {
				r[i][k] = m.load(s.vector(resid, pos, k))
			}
			partial[i] = param("partial" + side)
		}
		rows := s.rows(pos)
		m.while(copyGP(s.p), 1, func() {
			sums := [2]vec{m.load(mem{Base: partial[0]}), m.load(mem{Base: partial[1]})}
			for k := range 4 {
				x := m.load(mem{Base: rows, Disp: k * m.bytes()})
				for i, sum := range sums {
					b.VFMADD231PD(x, r[i][k], sum)
				}
			}
			for i, sum := range sums {
				b.VMOVUPD(sum, mem{Base: partial[i]})
				b.ADDQ(imm(m.bytes()), partial[i])
			}
			b.ADDQ(imm(panelBytes), rows)
		})
	})
	for _, side := range sides {
		s.sumPartials(param("grad"+side), param("partial"+side))
	}
	m.ret()
}
