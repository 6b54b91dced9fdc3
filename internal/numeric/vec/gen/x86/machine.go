// Package x86 writes the kernels for AVX-512 and AVX2, through avo.
package x86

import (
	"fmt"

	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

type (
	op  = operand.Op
	mem = operand.Mem
	vec = operand.Op // a register, or memory as the last operand of arithmetic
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

// machine emits the same kernels for either instruction set.
type machine struct {
	*arith.Machine[vec] // of the current function

	name     string
	lanes    int
	pool     *constants
	powersAt *mem // where the table of exp is

	labels int
	width  int    // the lanes that arithmetic uses: fewer than all in the tail of a sweep
	powers [2]vec // the table of exp, if it is held in registers
}

// Generate writes the assembly and its declarations, as avo's flags direct.
func Generate() {
	b.ConstraintExpr("amd64")
	pool := &constants{index: map[uint64]int{}}
	pool.table(8, func(i int) uint64 { return uint64(i) }) // see laneNumbers
	for _, m := range []*machine{{name: "AVX512", lanes: 8, pool: pool}, {name: "AVX2", lanes: 4, pool: pool}} {
		for _, name := range arith.Simple {
			m.sweep(arith.Find(name))
		}
		m.unary("exp")
		m.unary("log")
		m.quartetProducts()
		m.normals()
		m.band()
		if m.wide() {
			m.bits()
		}
		m.forwardPair()
		for _, family := range arith.Families {
			m.likelihood(family, false)
			m.likelihood(family, true)
		}
	}
	pool.emit()
	b.Generate()
}

func (m *machine) wide() bool { return m.lanes == 8 }
func (m *machine) bytes() int { return 8 * m.lanes }

func (m *machine) function(k arith.Kernel) {
	b.TEXT(k.Name+m.name, b.NOSPLIT, "func"+k.Signature)
	b.Pragma("noescape")
	var wide arith.Wide[vec]
	if m.wide() {
		wide = m
	}
	m.Machine, m.labels, m.width, m.powers = arith.New(m, wide), 0, m.lanes, [2]vec{}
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
