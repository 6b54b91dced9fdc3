// Package neon writes the kernels for arm64.
//
// Go's assembler lacks most vector floating-point instructions. So every vector
// instruction is written as a WORD, with its text in Arm's syntax as a comment,
// and .ci/neon.sh checks each against LLVM's disassembler.
package neon

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// Generate returns the assembly, in which each kernel's name ends in suffix.
func Generate(suffix string) []byte {
	var out bytes.Buffer
	pool := &constants{}
	emit := func(name string, body func(*function)) {
		f := newFunction(arith.Find(name), pool)
		body(f)
		f.write(&out, suffix)
	}
	for _, name := range slices.Concat(arith.Simple, []string{"exp", "log", "quartetProducts"}) {
		emit(name, (*function).sweep)
	}
	emit("normals", (*function).normals)
	emit("band", (*function).band)
	emit("forwardPair", (*function).forwardPair)
	for _, family := range arith.Families {
		emit(family, func(f *function) { f.likelihood(family, false) })
		emit(family+"Grad", func(f *function) { f.likelihood(family, true) })
	}
	pool.write(&out)
	return out.Bytes()
}

// constants is the table that all kernels share. Each word is there twice, so
// that a plain load fills both lanes and no vector unit is kept from arithmetic.
type constants struct{ words []uint64 }

func (c *constants) offset(w uint64) int {
	if !slices.Contains(c.words, w) {
		c.words = append(c.words, w)
	}
	return 16 * slices.Index(c.words, w)
}

func (c *constants) write(out *bytes.Buffer) {
	fmt.Fprintln(out)
	for i := range 2 * len(c.words) {
		fmt.Fprintf(out, "DATA constants<>+%d(SB)/8, $0x%016x\n", 8*i, c.words[i/2])
	}
	fmt.Fprintf(out, "GLOBL constants<>(SB), RODATA|NOPTR, $%d\n", 16*len(c.words))
}

// register is a general or a vector register, which gets its number once the function is whole.
type register struct {
	vector      bool
	first, last int       // the lines between which it is live
	copies      *register // it takes this one's number if it can
	number      uint32
}

type (
	gp  = *register
	vec = *register
)

func (r *register) String() string {
	if r.vector {
		return fmt.Sprint("F", r.number)
	}
	return fmt.Sprint("R", r.number)
}

// function is a kernel in the making.
type function struct {
	*arith.Machine[vec]
	kernel arith.Kernel
	pool   *constants
	table  gp // the address of the constants
	frame  int

	lines     []func() string
	registers []*register // in order of their first line
	labels    int
}

func newFunction(k arith.Kernel, pool *constants) *function {
	f := &function{kernel: k, pool: pool, table: &register{}}
	f.Machine = arith.New[vec](f, nil)
	f.line(func() string {
		if f.table.last == 0 {
			return ""
		}
		return fmt.Sprintf("\tMOVD $constants<>(SB), %v\n", f.table)
	}, f.table)
	return f
}

// line adds a line that mentions some registers. A register's first line must only write it.
func (f *function) line(text func() string, mentions ...*register) {
	for _, r := range mentions {
		if !slices.Contains(f.registers, r) {
			r.first, f.registers = len(f.lines), append(f.registers, r)
		}
		r.last = len(f.lines)
	}
	f.lines = append(f.lines, text)
}

// asm adds an instruction in Go's syntax, with the operands of fmt.Sprintf.
func (f *function) asm(format string, operands ...any) {
	var mentions []*register
	for _, o := range operands {
		if r, ok := o.(*register); ok {
			mentions = append(mentions, r)
		}
	}
	f.line(func() string { return fmt.Sprintf("\t"+format+"\n", operands...) }, mentions...)
}

// result is asm for an instruction that writes a new general register, its last operand.
func (f *function) result(format string, operands ...any) gp {
	r := &register{}
	f.asm(format+", %v", append(operands, r)...)
	return r
}

func (f *function) address(param string) string {
	i := slices.Index(f.kernel.Params(""), param)
	if i < 0 {
		panic(f.kernel.Name + " has no argument " + param)
	}
	return fmt.Sprintf("%s+%d(FP)", param, 8*i)
}

func (f *function) param(name string) gp { return f.result("MOVD %s", f.address(name)) }

func (f *function) broadcastParam(name string) vec {
	r := f.Register()
	f.asm("FMOVD %s, %v", f.address(name), r)
	return f.lane(r, 0)
}

func (f *function) advance(bytes int, pointers ...gp) {
	for _, p := range pointers {
		f.asm("ADD $%d, %v", bytes, p)
	}
}

func (f *function) newLabel(name string) string {
	f.labels++
	return fmt.Sprint(name, f.labels)
}

func (f *function) place(label string) { f.line(func() string { return label + ":\n" }) }

// repeat emits body, takes step from left, and goes back if the branch is taken.
func (f *function) repeat(name string, left gp, step int, branch string, body func()) {
	label, top := f.newLabel(name), len(f.lines)
	f.place(label)
	body()
	f.asm("SUBS $%d, %v", step, left)
	f.asm("%s %s", branch, label)
	for _, r := range f.registers {
		if r.first < top && r.last >= top { // the next round needs it too
			r.last = len(f.lines) - 1
		}
	}
}

// halving emits body(most) while that many of left remain, and then body once for each
// lower power of two that the rest holds. Most is a power of two. It spoils left.
func (f *function) halving(name string, left gp, most int, body func(count int)) {
	done := f.newLabel("done")
	f.asm("SUBS $%d, %v", most, left)
	f.asm("BLT %s", done)
	f.repeat(name, left, most, "BGE", func() { body(most) })
	f.place(done)
	for bit := 6; bit >= 0; bit-- {
		if 1<<bit < most {
			skip := f.newLabel("skip")
			f.asm("TBZ $%d, %v, %s", bit, left, skip)
			body(1 << bit)
			f.place(skip)
		}
	}
}

// allocate numbers the registers by a linear scan. It never spills.
func (f *function) allocate() {
	// The linker, the system and Go's runtime own the general registers from R16 on, or some of them.
	limit := map[bool]uint32{false: 16, true: 32}
	for i, r := range f.registers {
		taken := func(number uint32) bool {
			return slices.ContainsFunc(f.registers[:i], func(o *register) bool {
				return o.vector == r.vector && o.number == number && (o.last > r.first || o.first == r.first)
			})
		}
		if r.copies != nil && !taken(r.copies.number) {
			r.number = r.copies.number
			continue
		}
		for taken(r.number) {
			r.number++
		}
		if r.number >= limit[r.vector] {
			panic(f.kernel.Name + " needs too many registers")
		}
	}
}

func (f *function) write(out *bytes.Buffer, suffix string) {
	f.allocate()
	name := f.kernel.Name + suffix
	fmt.Fprintf(out, "\n// func %s%s\nTEXT ·%[1]s(SB), NOSPLIT, $%[3]d-%d\n", name, f.kernel.Signature, f.frame, f.kernel.ArgBytes())
	for _, text := range f.lines {
		out.WriteString(text())
	}
	out.WriteString("\tRET\n")
}
