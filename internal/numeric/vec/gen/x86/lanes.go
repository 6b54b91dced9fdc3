package x86

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// firstLanes returns a mask of the first n lanes, for any n: none if it is negative.
func (m *machine) firstLanes(n gp) op {
	x := b.XMM()
	b.VMOVQ(n, x)
	count, lane := m.broadcast(x), m.load(m.laneNumbers())
	if m.wide() {
		k := b.K()
		b.VPCMPGTQ(lane, count, k)
		return k
	}
	return m.binary(b.VPCMPGTQ, count, lane)
}

// laneNumbers addresses the integers 0 to 7, which open the table of constants.
func (m *machine) laneNumbers() mem { return m.pool.at(0) }

func (m *machine) loadMasked(from mem, mask op) vec {
	r := m.Register()
	if m.wide() {
		b.VMOVUPD_Z(from, mask, r)
	} else {
		b.VMASKMOVPD(from, mask, r)
	}
	return r
}

func (m *machine) storeMasked(dst mem, mask op, x vec) {
	if m.wide() {
		b.VMOVUPD(x, mask, dst)
	} else {
		b.VMASKMOVPD(x, mask, dst)
	}
}

// storeFirst stores the first n elements of the vectors xs, laid end to end. It spoils n.
func (m *machine) storeFirst(dst mem, n gp, xs []vec) {
	for i, x := range xs {
		m.storeMasked(dst.Offset(i*m.bytes()), m.firstLanes(n), x)
		b.SUBQ(imm(m.lanes), n)
	}
}

// narrow views the first lanes of a register as one of that size. It leaves memory as it is.
func narrow(x op, lanes int) op {
	r, ok := x.(reg.Vec)
	switch {
	case !ok:
		return x
	case lanes == 8:
		return r.AsZ()
	case lanes == 4:
		return r.AsY()
	}
	return r.AsX()
}

// fold combines the two halves of the first lanes of x, in place.
func (m *machine) fold(join arith.Op, x vec, lanes int) {
	high := narrow(m.Register(), lanes/2)
	switch lanes {
	case 8:
		b.VEXTRACTF64X4(imm(1), narrow(x, 8), high)
	case 4:
		if m.wide() { // x may be a register that the older encoding cannot name
			b.VEXTRACTF64X2(imm(1), narrow(x, 4), high)
		} else {
			b.VEXTRACTF128(imm(1), narrow(x, 4), high)
		}
	default:
		b.VUNPCKHPD(narrow(x, 2), narrow(x, 2), high)
	}
	instructions[join](high, narrow(x, lanes/2), narrow(x, lanes/2))
}

// reduce combines all lanes of x and stores the result. It spoils x.
func (m *machine) reduce(join arith.Op, x vec, dst mem) {
	for lanes := m.lanes; lanes > 1; lanes /= 2 {
		m.fold(join, x, lanes)
	}
	b.VMOVSD(narrow(x, 2), dst)
}

// sumEach takes a vector for each lane, and returns the sum of vs[k] in lane k.
func (m *machine) sumEach(vs []vec) vec {
	// Each round adds the even parts of two vectors to their odd parts. The parts
	// are numbers at first, and then blocks of 128 bits.
	for round := 0; len(vs) > 1; round++ {
		for k := range len(vs) / 2 {
			x, y, even, odd := vs[2*k], vs[2*k+1], m.Register(), m.Register()
			switch {
			case round == 0:
				b.VUNPCKLPD(y, x, even)
				b.VUNPCKHPD(y, x, odd)
			case m.wide():
				b.VSHUFF64X2(operand.U8(0x88), y, x, even)
				b.VSHUFF64X2(operand.U8(0xdd), y, x, odd)
			default:
				b.VPERM2F128(imm(0x20), y, x, even)
				b.VPERM2F128(imm(0x31), y, x, odd)
			}
			vs[k] = m.Apply(arith.Add, even, odd)
		}
		vs = vs[:len(vs)/2]
	}
	return vs[0]
}
