package main

import (
	b "github.com/mmcloughlin/avo/build"
)

// panelBytes is one column of a panel: 32 rows, as in package vec.
const panelBytes = 256

// A family emits the part of a likelihood kernel between the two matrix products.
type family struct {
	name  string
	start func(m *machine, grad bool) link
}

type link struct {
	// strands is how many vectors of rows there are registers for at once.
	strands int
	// row adds one vector of rows to the sums, and returns their derivatives
	// with respect to eta if the kernel has a gradient.
	row func(eta vec, y mem) vec
	// step, if set, runs after every four vectors.
	step func()
	// finish stores up to three sums.
	finish func(sums mem)
}

var families = []family{{"logistic", logistic}, {"poisson", poisson}, {"negBinomial", negBinomial}}

// logistic takes y = ±1. With t = y eta, a row's term is min(t, 0) - log(1 + exp(-|t|)).
// The logarithms become one of a product, whose exponent is moved aside as it
// grows. The sums are Σ min(t, 0), the product, and its binary exponent.
func logistic(m *machine, grad bool) link {
	m.pinExp()
	m.pin(0)
	linear, product, exponent := m.fresh(0), m.fresh(1), m.fresh(0)
	return link{
		strands: 2,
		row: func(eta vec, y mem) vec {
			t := m.mul(eta, y)
			b.VADDPD(m.atMost(t, 0), linear, linear)
			var positive op
			if grad && m.wide() {
				positive = m.compare(t, notLess, 0)
			}
			e := m.expMinusAbs(t)
			d := m.add(e, m.num(1))
			b.VMULPD(d, product, product)
			if !grad {
				return nil
			}
			sign := m.load(y)
			if m.wide() {
				b.VMULPD(e, sign, positive, sign)
				return m.div(sign, d)
			}
			return m.div(m.choose(t, sign, m.mul(e, sign)), d) // the sign bit of t is the mask
		},
		step: func() {
			b.VPADDQ(m.addInt(m.shr(product, 52), m.word(1<<64-1023)), exponent, exponent)
			b.VORPD(m.and(product, m.word(fraction)), m.num(1), product)
		},
		finish: func(sums mem) {
			m.reduce(b.VADDPD, linear, sums)
			m.reduce(b.VMULPD, product, sums.Offset(8))
			m.reduce(b.VADDPD, m.sub(m.or(exponent, m.num(0x1p52)), m.num(0x1p52)), sums.Offset(16))
		},
	}
}

// poisson has one sum, Σ y eta - exp(eta).
func poisson(m *machine, grad bool) link {
	m.pinExp()
	sum := m.fresh(0)
	return link{
		strands: 2,
		row: func(eta vec, y mem) vec {
			mu, count := m.expFull(eta), m.load(y)
			b.VFMSUB213PD(mu, count, eta)
			b.VADDPD(eta, sum, sum)
			if !grad {
				return nil
			}
			return m.sub(count, mu)
		},
		finish: func(sums mem) { m.reduce(b.VADDPD, sum, sums) },
	}
}

// negBinomial has the sums Σ y softplus(-eta) and Σ softplus(eta).
func negBinomial(m *machine, grad bool) link {
	m.pinExp()
	events, softplus := m.fresh(0), m.fresh(0)
	return link{
		strands: m.lanes / 4,
		row: func(eta vec, y mem) vec {
			e := m.expMinusAbs(eta)
			l := m.log1pUnit(e)
			b.VADDPD(m.add(l, m.atLeast(eta, 0)), softplus, softplus)
			b.VFMADD231PD(y, m.sub(l, m.atMost(eta, 0)), events)
			if !grad {
				return nil
			}
			negative := m.compare(eta, less, 0)
			r := m.mul(m.choose(negative, m.num(1), e), y)
			b.VFNMADD231PD(m.choose(negative, e, m.num(1)), m.broadcastParam("size"), r)
			return m.div(r, m.add(e, m.num(1)))
		},
		finish: func(sums mem) {
			m.reduce(b.VADDPD, events, sums)
			m.reduce(b.VADDPD, softplus, sums.Offset(8))
		},
	}
}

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
	zero := s.fresh(0)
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
		s.reduce(b.VADDPD, s.load(mem{Base: partial}), mem{Base: dst})
		b.ADDQ(imm(s.bytes()), partial)
		b.ADDQ(imm(8), dst)
	})
}

// likelihood emits the kernel of one family. Residuals are stored at their
// position masked by wrap, so that a short ring serves if nobody wants them.
// The fourth sum is that of the residuals. A panel has stride columns, of which
// the first p are used.
func (m *machine) likelihood(f family, grad bool) {
	const common = "sums *[4]float64, x, y, offset, beta *float64, p, stride, end int, shift, size float64"
	s := &pass{machine: m}
	if grad {
		m.function(f.name+"Grad", "("+common+", grad, partial, resid *float64, wrap int)")
		s.resid, s.wrap = param("resid"), param("wrap")
	} else {
		m.function(f.name, "("+common+")")
	}
	s.x, s.p, s.offset = param("x"), param("p"), param("offset")
	for k := range s.eta {
		s.eta[k] = m.reg()
	}
	var total vec
	if grad {
		total = m.fresh(0)
		s.clearPartials(param("partial"))
	}
	link := f.start(m, grad)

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
	for first := 0; first < len(s.eta); first += link.strands {
		m.interleave(link.strands, func(k int) {
			k += first
			if r := link.row(s.eta[k], y.Offset(k*m.bytes())); grad {
				b.VMOVUPD(r, out.Offset(k*m.bytes()))
				b.VADDPD(r, total, total)
			}
		})
	}
	if link.step != nil {
		link.step()
	}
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
	link.finish(sums)
	if grad {
		m.reduce(b.VADDPD, total, sums.Offset(24))
		s.sumPartials(param("grad"), param("partial"))
	}
	m.ret()
}
