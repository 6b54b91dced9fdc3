package x86

import (
	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// panelBytes is one column of a panel.
const panelBytes = 8 * arith.PanelRows

// pass holds the registers of one pass over a design matrix, which advances in
// steps of four vectors of rows. Positions are byte offsets into a column.
type pass struct {
	*machine
	x, p, offset gp
	resid, wrap  gp
	eta          [4]vec
}

func (s *pass) stepBytes() int { return 4 * s.bytes() }

// vector addresses vector k of the step at pos, in an array with a number for each row.
func (s *pass) vector(base, pos gp, k int) mem {
	return mem{Base: base, Index: pos, Scale: 1, Disp: k * s.bytes()}
}

// previous returns the position a step before pos.
func (s *pass) previous(pos gp) gp {
	r := b.GP64()
	b.LEAQ(mem{Base: pos, Disp: -s.stepBytes()}, r)
	return r
}

// rows returns the address of the first column's entry at pos.
func (s *pass) rows(pos gp) gp {
	r := copyGP(pos)
	b.ANDQ(imm(-panelBytes), r)
	b.IMULQ(param("stride"), r)
	b.ADDQ(s.x, r)
	if s.stepBytes() < panelBytes {
		within := copyGP(pos)
		b.ANDQ(imm(panelBytes-1), within)
		b.ADDQ(within, r)
	}
	return r
}

func (s *pass) residual(pos gp) mem {
	r := copyGP(pos)
	b.ANDQ(s.wrap, r)
	return mem{Base: s.resid, Index: r, Scale: 1}
}

// columns emits one loop over the columns that computes eta for the rows at
// ahead and adds the rows at behind to the gradient. Either may be nil. Doing
// both at once hides the wait for new rows behind work on rows still in cache.
func (s *pass) columns(ahead, behind gp) {
	var front, back gp
	var r [4]vec
	if ahead != nil {
		shift := s.broadcastParam("shift")
		for k, eta := range s.eta {
			b.VADDPD(s.vector(s.offset, ahead, k), shift, eta)
		}
		front = s.rows(ahead)
	}
	if behind != nil {
		from := s.residual(behind)
		for k := range r {
			r[k] = s.load(from.Offset(k * s.bytes()))
		}
		back = s.rows(behind)
	}
	var beta, partial gp
	if ahead != nil {
		beta = param("beta")
	}
	if behind != nil {
		partial = param("partial")
	}
	s.while(copyGP(s.p), 1, func() {
		if ahead != nil {
			coefficient := s.broadcast(mem{Base: beta})
			for k, eta := range s.eta {
				b.VFMADD231PD(mem{Base: front, Disp: k * s.bytes()}, coefficient, eta)
			}
			b.ADDQ(imm(panelBytes), front)
			b.ADDQ(imm(8), beta)
		}
		if behind != nil {
			sum := s.load(mem{Base: partial})
			for k := range r {
				b.VFMADD231PD(mem{Base: back, Disp: k * s.bytes()}, r[k], sum)
			}
			b.VMOVUPD(sum, mem{Base: partial})
			b.ADDQ(imm(panelBytes), back)
			b.ADDQ(imm(s.bytes()), partial)
		}
	})
}

// clearPartials zeroes the columns' vectors of partial sums. It spoils partial.
func (s *pass) clearPartials(partial gp) {
	zero := s.Fresh(0)
	s.while(copyGP(s.p), 1, func() {
		b.VMOVUPD(zero, mem{Base: partial})
		b.ADDQ(imm(s.bytes()), partial)
	})
}

// sumPartials stores the sum of each of those vectors. It spoils dst and partial.
func (s *pass) sumPartials(dst, partial gp) {
	left := copyGP(s.p)
	s.while(left, s.lanes, func() {
		vs := make([]vec, s.lanes)
		for k := range vs {
			vs[k] = s.load(mem{Base: partial, Disp: k * s.bytes()})
		}
		b.VMOVUPD(s.sumEach(vs), mem{Base: dst})
		b.ADDQ(imm(s.lanes*s.bytes()), partial)
		b.ADDQ(imm(s.bytes()), dst)
	})
	s.while(left, 1, func() {
		s.reduce(arith.Add, s.load(mem{Base: partial}), mem{Base: dst})
		b.ADDQ(imm(s.bytes()), partial)
		b.ADDQ(imm(8), dst)
	})
}

// likelihood emits the kernel of one family.
func (m *machine) likelihood(family string, grad bool) {
	s := &pass{machine: m}
	if grad {
		m.function(arith.Find(family + "Grad"))
		s.resid, s.wrap = param("resid"), param("wrap")
	} else {
		m.function(arith.Find(family))
	}
	s.x, s.p, s.offset = param("x"), param("p"), param("offset")
	for k := range s.eta {
		s.eta[k] = m.Register()
	}
	var total vec
	if grad {
		total = m.Fresh(0)
		s.clearPartials(param("partial"))
	}
	link := m.Link(family, grad, func() vec { return m.broadcastParam("size") })
	strands := 2 // how many vectors of rows there are registers for at once
	if family != "poisson" && !m.wide() {
		strands = 1
	}

	pos := zeroGP()
	alone, top, last := m.label("alone"), m.label("rows"), m.label("last")
	b.Label(alone)
	s.columns(pos, nil)
	b.Label(top)
	y := mem{Base: param("y"), Index: pos, Scale: 1}
	var out mem
	if grad {
		out = s.residual(pos)
	}
	for first := 0; first < len(s.eta); first += strands {
		m.Interleave(strands, func(k int) {
			k += first
			if r := link.Row(s.eta[k], y.Offset(k*m.bytes())); grad {
				b.VMOVUPD(r, out.Offset(k*m.bytes()))
				b.VADDPD(r, total, total)
			}
		})
	}
	link.Step()
	b.ADDQ(imm(s.stepBytes()), pos)
	b.CMPQ(pos, param("end"))
	if grad {
		b.JGE(to(last))
		s.columns(pos, s.previous(pos))
		b.JMP(to(top))
		b.Label(last)
		s.columns(nil, s.previous(pos))
	} else {
		b.JL(to(alone))
	}

	sums := mem{Base: param("sums")}
	link.Finish(func(i int, join arith.Op, x vec) { m.reduce(join, x, sums.Offset(8*i)) })
	if grad {
		m.reduce(arith.Add, total, sums.Offset(24))
		s.sumPartials(param("grad"), param("partial"))
	}
	m.ret()
}
