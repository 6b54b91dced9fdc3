package x86

import (
	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// This file implements arith.Instructions and arith.Wide.

var instructions = map[arith.Op]func(...op){
	arith.Add: b.VADDPD, arith.Sub: b.VSUBPD, arith.Mul: b.VMULPD, arith.Div: b.VDIVPD,
	arith.Max: b.VMAXPD, arith.Min: b.VMINPD,
	arith.And: b.VANDPD, arith.Or: b.VORPD, arith.Xor: b.VXORPD, arith.AddInt: b.VPADDQ,
	arith.MulAdd: b.VFMADD231PD, arith.MulSub: b.VFNMADD231PD,
}

func (m *machine) Register() vec {
	if m.wide() {
		return b.ZMM()
	}
	return b.YMM()
}

func (m *machine) load(from op) vec {
	r := m.Register()
	b.VMOVUPD(narrow(from, m.width), narrow(r, m.width))
	return r
}

func (m *machine) broadcast(from op) vec {
	r := m.Register()
	b.VBROADCASTSD(from, r)
	return r
}

func (m *machine) broadcastParam(name string) vec {
	p, err := b.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return m.broadcast(p.Addr)
}

func (m *machine) binary(ins func(...op), x vec, y op) vec {
	r := m.Register()
	ins(y, x, r)
	return r
}

func (m *machine) Copy(x vec) vec { return m.load(x) }

func (m *machine) Constant(w uint64) vec { return m.broadcast(m.pool.word(w)) }

func (m *machine) Do(o arith.Op, dst, x, y vec) {
	instructions[o](narrow(y, m.width), narrow(x, m.width), narrow(dst, m.width))
}

func (m *machine) Shift(x vec, left int) vec {
	if left < 0 {
		return m.binary(b.VPSRLQ, x, imm(-left))
	}
	return m.binary(b.VPSLLQ, x, imm(left))
}

func (m *machine) Sqrt(x vec) vec {
	r := m.Register()
	b.VSQRTPD(x, r)
	return r
}

func (m *machine) Horner(p, x vec, c float64) vec {
	b.VFMADD213PD(m.Num(c), x, p)
	return p
}

// Predicates of VCMPPD.
const (
	equal   = 0
	less    = 1
	notLess = 5 // true of NaN
)

func (m *machine) compare(x vec, predicate int, y vec) op {
	mask := m.Register()
	if m.wide() {
		mask = b.K()
	}
	b.VCMPPD(imm(predicate), y, x, mask)
	return mask
}

func (m *machine) Less(x, y vec) op { return m.compare(x, less, y) }

func (m *machine) Equal(x, y vec) op { return m.compare(x, equal, y) }

func (m *machine) Choose(mask op, yes, no vec) vec {
	if m.wide() {
		r := m.load(no)
		b.VMOVUPD(yes, mask, r)
		return r
	}
	r := m.Register()
	b.VBLENDVPD(mask, yes, no, r)
	return r
}

// BySign is for AVX2, where the sign bits are a mask.
func (m *machine) BySign(t, negative, positive vec) vec { return m.Choose(t, negative, positive) }

func (m *machine) MulUnlessNegative(t, x, y vec) vec {
	r := m.load(x)
	b.VMULPD(y, r, m.compare(t, notLess, m.Num(0)), r)
	return r
}

func (m *machine) powerTable() [2]vec {
	if m.powers[0] != nil {
		return m.powers
	}
	if m.powersAt == nil {
		t := m.pool.table(16, func(i int) uint64 { return arith.Power(i, 16) })
		m.powersAt = &t
	}
	return [2]vec{m.load(*m.powersAt), m.load(m.powersAt.Offset(64))}
}

func (m *machine) PinPowers() { m.powers = m.powerTable() }

func (m *machine) Sixteenth(count vec) vec {
	table, power := m.powerTable(), m.load(count)
	b.VPERMI2PD(table[1], table[0], power)
	return power
}

func (m *machine) Scale(p, k vec) vec { return m.binary(b.VSCALEFPD, p, k) }

func (m *machine) MinusSmaller(x, y vec) vec {
	const smallerMagnitude, negated = 2, 3 << 2
	r := m.Register()
	b.VRANGEPD(imm(smallerMagnitude|negated), y, x, r)
	return r
}
