package main

import (
	"fmt"
	"io"
	"iter"
	"math"
	"slices"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

type (
	op  = operand.Op
	mem = operand.Mem
	vec = reg.VecVirtual
	gp  = reg.Register
)

// constants is the table of 64-bit words that all kernels share.
type constants struct {
	words []uint64
	index map[uint64]int
}

func (c *constants) at(i int) mem {
	return operand.NewDataAddr(operand.NewStaticSymbol("constants"), 8*i)
}

func (c *constants) word(w uint64) mem {
	if _, ok := c.index[w]; !ok {
		c.index[w] = len(c.words)
		c.words = append(c.words, w)
	}
	return c.at(c.index[w])
}

// table appends n consecutive words.
func (c *constants) table(n int, word func(i int) uint64) mem {
	start := len(c.words)
	for i := range n {
		c.words = append(c.words, word(i))
	}
	return c.at(start)
}

func (c *constants) emit() {
	b.GLOBL("constants", b.RODATA|b.NOPTR)
	for i, w := range c.words {
		b.DATA(8*i, operand.U64(w))
	}
}

// machine emits the same arithmetic for either instruction set. Its methods
// take operands in reading order and return a fresh register.
type machine struct {
	name   string
	lanes  int
	pool   *constants
	others io.Writer // declarations for other architectures

	powersAt *mem // where the table of exp is

	pause func() // lets the next strand of interleave emit an instruction

	labels int
	pinned map[uint64]vec // constants held in registers in this function
	powers [2]vec         // the table of exp, on AVX-512
}

func (m *machine) wide() bool { return m.lanes == 8 }
func (m *machine) bytes() int { return 8 * m.lanes }

func (m *machine) function(name, signature string) {
	b.TEXT(name+m.name, b.NOSPLIT, "func"+signature)
	b.Pragma("noescape")
	fmt.Fprintf(m.others, "\nfunc %s%s%s {\npanic(noAssembly)\n}\n", name, m.name, signature)
	m.labels, m.pinned, m.powers = 0, map[uint64]vec{}, [2]vec{}
}

func (m *machine) ret() {
	b.VZEROUPPER()
	b.RET()
}

func (m *machine) label(name string) string {
	m.labels++
	return fmt.Sprintf("%s%d", name, m.labels)
}

func to(label string) op { return operand.LabelRef(label) }

func imm(n int) op {
	if n >= 0 && n < 128 {
		return operand.U8(n)
	}
	return operand.I32(n)
}

func param(name string) gp { return b.Load(b.Param(name), b.GP64()) }

func copyGP(r gp) gp {
	c := b.GP64()
	b.MOVQ(r, c)
	return c
}

func zeroGP() gp {
	r := b.GP64()
	b.MOVQ(operand.U32(0), r)
	return r
}

// at addresses element i of the float64 array at base.
func at(base, i gp) mem { return mem{Base: base, Index: i, Scale: 8} }

// while emits a loop that takes step from left and runs body for as long as left >= step.
func (m *machine) while(left gp, step int, body func()) {
	top, done := m.label("loop"), m.label("done")
	b.CMPQ(left, imm(step))
	b.JL(to(done))
	b.Label(top)
	body()
	b.SUBQ(imm(step), left)
	b.CMPQ(left, imm(step))
	b.JGE(to(top))
	b.Label(done)
}

// interleave emits n strands of code, which take turns after each operation. One
// long chain after another would fill the CPU's queues with work that must wait.
func (m *machine) interleave(n int, strand func(k int)) {
	var strands []func() (struct{}, bool)
	for k := range n {
		next, stop := iter.Pull(func(yield func(struct{}) bool) {
			m.pause = func() {
				own := m.pause
				yield(struct{}{})
				m.pause = own
			}
			strand(k)
		})
		defer stop()
		strands = append(strands, next)
	}
	for len(strands) > 0 {
		strands = slices.DeleteFunc(strands, func(next func() (struct{}, bool)) bool {
			_, more := next()
			return !more
		})
	}
	m.pause = nil
}

func (m *machine) turn() {
	if m.pause != nil {
		m.pause()
	}
}

func (m *machine) reg() vec {
	if m.wide() {
		return b.ZMM()
	}
	return b.YMM()
}

func (m *machine) broadcast(from op) vec {
	r := m.reg()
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

// word and num return a constant in every lane. The register must not be written.
func (m *machine) word(w uint64) vec {
	if r, ok := m.pinned[w]; ok {
		return r
	}
	return m.broadcast(m.pool.word(w))
}

func (m *machine) num(f float64) vec { return m.word(math.Float64bits(f)) }

// fresh returns a constant in a register that may be written.
func (m *machine) fresh(f float64) vec { return m.broadcast(m.pool.word(math.Float64bits(f))) }

// pin keeps constants in registers, where there are registers to spare.
func (m *machine) pin(fs ...float64) {
	if m.wide() {
		for _, f := range fs {
			m.pinned[math.Float64bits(f)] = m.num(f)
		}
	}
}

func (m *machine) load(from op) vec {
	r := m.reg()
	b.VMOVUPD(from, r)
	return r
}

func (m *machine) binary(ins func(...op), x vec, y op) vec {
	r := m.reg()
	ins(y, x, r)
	m.turn()
	return r
}

func (m *machine) add(x vec, y op) vec    { return m.binary(b.VADDPD, x, y) }
func (m *machine) sub(x vec, y op) vec    { return m.binary(b.VSUBPD, x, y) }
func (m *machine) mul(x vec, y op) vec    { return m.binary(b.VMULPD, x, y) }
func (m *machine) div(x vec, y op) vec    { return m.binary(b.VDIVPD, x, y) }
func (m *machine) and(x vec, y op) vec    { return m.binary(b.VANDPD, x, y) }
func (m *machine) or(x vec, y op) vec     { return m.binary(b.VORPD, x, y) }
func (m *machine) xor(x vec, y op) vec    { return m.binary(b.VXORPD, x, y) }
func (m *machine) addInt(x vec, y op) vec { return m.binary(b.VPADDQ, x, y) }
func (m *machine) shl(x vec, n int) vec   { return m.binary(b.VPSLLQ, x, imm(n)) }
func (m *machine) shr(x vec, n int) vec   { return m.binary(b.VPSRLQ, x, imm(n)) }

// atLeast and atMost clamp x, and keep a NaN in x.
func (m *machine) atLeast(x vec, f float64) vec { return m.binary(b.VMAXPD, m.num(f), x) }
func (m *machine) atMost(x vec, f float64) vec  { return m.binary(b.VMINPD, m.num(f), x) }

// mulInt returns the low 64 bits of x*w.
func (m *machine) mulInt(x vec, w uint64) vec {
	if m.wide() {
		return m.binary(b.VPMULLQ, x, m.word(w))
	}
	c := m.word(w)
	cross := m.addInt(m.binary(b.VPMULUDQ, m.shr(x, 32), c), m.binary(b.VPMULUDQ, x, m.word(w>>32)))
	return m.addInt(m.binary(b.VPMULUDQ, x, c), m.shl(cross, 32))
}

// fma returns x*y + z.
func (m *machine) fma(x vec, y, z op) vec {
	r := m.load(z)
	b.VFMADD231PD(y, x, r)
	m.turn()
	return r
}

// poly returns c[0] + c[1] x + ... by Horner's rule.
func (m *machine) poly(x vec, c []float64) vec {
	p := m.fresh(c[len(c)-1])
	for i := len(c) - 2; i >= 0; i-- {
		b.VFMADD213PD(m.num(c[i]), x, p)
		m.turn()
	}
	return p
}

// Predicates of VCMPPD.
const (
	equal   = 0
	less    = 1
	notLess = 5 // true of NaN
)

// compare returns a mask for choose.
func (m *machine) compare(x vec, predicate int, f float64) op {
	mask := op(m.reg())
	if m.wide() {
		mask = b.K()
	}
	b.VCMPPD(imm(predicate), m.num(f), x, mask)
	return mask
}

func (m *machine) choose(mask op, yes, no vec) vec {
	if m.wide() {
		r := m.load(no)
		b.VMOVUPD(yes, mask, r)
		return r
	}
	r := m.reg()
	b.VBLENDVPD(mask, yes, no, r)
	return r
}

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
	r := m.reg()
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

// narrow views the first lanes of x as a register of that size.
func narrow(x vec, lanes int) op {
	switch lanes {
	case 8:
		return x.AsZ()
	case 4:
		return x.AsY()
	}
	return x.AsX()
}

// fold combines the two halves of the first lanes of x, in place.
func (m *machine) fold(ins func(...op), x vec, lanes int) {
	high := narrow(m.reg(), lanes/2)
	switch lanes {
	case 8:
		b.VEXTRACTF64X4(imm(1), x.AsZ(), high)
	case 4:
		if m.wide() { // x may be a register that the older encoding cannot name
			b.VEXTRACTF64X2(imm(1), x.AsY(), high)
		} else {
			b.VEXTRACTF128(imm(1), x.AsY(), high)
		}
	default:
		b.VUNPCKHPD(x.AsX(), x.AsX(), high)
	}
	ins(high, narrow(x, lanes/2), narrow(x, lanes/2))
}

// reduce combines all lanes of x and stores the result. It spoils x.
func (m *machine) reduce(ins func(...op), x vec, dst mem) {
	for lanes := m.lanes; lanes > 1; lanes /= 2 {
		m.fold(ins, x, lanes)
	}
	b.VMOVSD(x.AsX(), dst)
}

// sumEach takes a vector for each lane, and returns the sum of vs[k] in lane k.
func (m *machine) sumEach(vs []vec) vec {
	// Each round adds the even parts of two vectors to their odd parts. The parts
	// are numbers at first, and then blocks of 128 bits.
	for round := 0; len(vs) > 1; round++ {
		for k := range len(vs) / 2 {
			x, y, even, odd := vs[2*k], vs[2*k+1], m.reg(), m.reg()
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
			vs[k] = m.add(even, odd)
		}
		vs = vs[:len(vs)/2]
	}
	return vs[0]
}
