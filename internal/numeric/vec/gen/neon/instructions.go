package neon

import (
	"fmt"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// This file encodes the vector instructions, and implements arith.Instructions.

// encoding is an instruction's word with zeros for its registers, and its text
// with a verb for the number of each.
type encoding struct {
	word uint32
	text string
}

func doubles(word uint32, name string) encoding {
	return encoding{word, name + " v%d.2d, v%d.2d, v%d.2d"}
}

func bitwise(word uint32, name string) encoding {
	return encoding{word, name + " v%d.16b, v%d.16b, v%d.16b"}
}

var (
	operations = map[arith.Op]encoding{
		arith.Add: doubles(0x4e60d400, "fadd"), arith.Sub: doubles(0x4ee0d400, "fsub"),
		arith.Mul: doubles(0x6e60dc00, "fmul"), arith.Div: doubles(0x6e60fc00, "fdiv"),
		arith.Max: doubles(0x4e60f400, "fmax"), arith.Min: doubles(0x4ee0f400, "fmin"),
		arith.And: bitwise(0x4e201c00, "and"), arith.Or: bitwise(0x4ea01c00, "orr"),
		arith.Xor: bitwise(0x6e201c00, "eor"), arith.AddInt: doubles(0x4ee08400, "add"),
		arith.MulAdd: doubles(0x4e60cc00, "fmla"), arith.MulSub: doubles(0x4ee0cc00, "fmls"),
	}
	addPairs = doubles(0x6e60d400, "faddp") // the sum of x's lanes, and that of y's
	equal    = doubles(0x4e60e400, "fcmeq")
	greater  = doubles(0x6ee0e400, "fcmgt")
	selects  = bitwise(0x6e601c00, "bsl")
)

// format returns the line of an instruction whose registers go at those bits.
func (e encoding) format(bits []int, registers ...*register) string {
	var numbers []any
	for i, r := range registers {
		e.word |= r.number << bits[i]
		numbers = append(numbers, r.number)
	}
	return fmt.Sprintf("\tWORD $0x%08x // %s\n", e.word, fmt.Sprintf(e.text, numbers...))
}

// The places of the registers in most instructions, and in those that move a pair.
var usual, paired = []int{0, 5, 16}, []int{0, 10, 5}

// encode adds an instruction, and returns its first register.
func (f *function) encode(e encoding, registers ...*register) vec {
	f.line(func() string { return e.format(usual, registers...) }, registers...)
	return registers[0]
}

func (f *function) Register() vec { return &register{vector: true} }

// Copy costs nothing if x is not used again.
func (f *function) Copy(x vec) vec {
	r := &register{vector: true, copies: x}
	f.line(func() string {
		if r.number == x.number {
			return ""
		}
		return encoding{operations[arith.Or].word | x.number<<16, "mov v%d.16b, v%d.16b"}.format(usual, r, x)
	}, r, x)
	return r
}

func (f *function) Constant(w uint64) vec { return f.load(f.table, f.pool.offset(w), 2) }

func (f *function) Do(op arith.Op, dst, x, y vec) { f.encode(operations[op], dst, x, y) }

func (f *function) Shift(x vec, left int) vec {
	e := encoding{0x4f005400 | uint32(64+left)<<16, fmt.Sprintf("shl v%%d.2d, v%%d.2d, #%d", left)}
	if left < 0 {
		e = encoding{0x6f000400 | uint32(128+left)<<16, fmt.Sprintf("ushr v%%d.2d, v%%d.2d, #%d", -left)}
	}
	return f.encode(e, f.Register(), x)
}

func (f *function) Sqrt(x vec) vec {
	return f.encode(encoding{0x6ee1f800, "fsqrt v%d.2d, v%d.2d"}, f.Register(), x)
}

// Horner loads c anew, since FMLA overwrites its addend and a copy would take a vector unit.
func (f *function) Horner(p, x vec, c float64) vec {
	return f.encode(operations[arith.MulAdd], f.Fresh(c), p, x)
}

func (f *function) Less(x, y vec) vec { return f.encode(greater, f.Register(), y, x) }

func (f *function) Equal(x, y vec) vec { return f.encode(equal, f.Register(), x, y) }

func (f *function) Choose(mask, yes, no vec) vec { return f.encode(selects, f.Copy(mask), yes, no) }

func (f *function) BySign(t, negative, positive vec) vec {
	return f.Choose(f.encode(encoding{0x4ee0e800, "fcmlt v%d.2d, v%d.2d, #0.0"}, f.Register(), t), negative, positive)
}

// lane returns lane i of x in both lanes.
func (f *function) lane(x vec, i int) vec {
	return f.encode(encoding{0x4e080400 | uint32(i)<<20, fmt.Sprintf("dup v%%d.2d, v%%d.d[%d]", i)}, f.Register(), x)
}

// mulAddLane adds x times lane i of y to dst.
func (f *function) mulAddLane(dst, x, y vec, i int) {
	f.encode(encoding{0x4fc01000 | uint32(i)<<11, fmt.Sprintf("fmla v%%d.2d, v%%d.2d, v%%d.d[%d]", i)}, dst, x, y)
}

// join returns a vector of two general registers.
func (f *function) join(low, high gp) vec {
	r := f.encode(encoding{0x9e670000, "fmov d%d, x%d"}, f.Register(), low)
	return f.encode(encoding{0x4e181c00, "mov v%d.d[1], x%d"}, r, high)
}

// reduce joins the lanes of x, and returns the result in both.
func (f *function) reduce(op arith.Op, x vec) vec {
	if op == arith.Add {
		return f.encode(addPairs, f.Register(), x, x)
	}
	return f.Apply(op, f.lane(x, 0), f.lane(x, 1))
}

// at completes a load or a store with its offset, which the word holds in units of size from some bit on.
func (e encoding) at(offset, size, bit, limit int) encoding {
	if offset < 0 || offset%size != 0 || offset/size >= limit {
		panic(fmt.Sprint("cannot encode the offset ", offset, " in ", e.text))
	}
	e.word |= uint32(offset/size) << bit
	if offset == 0 {
		e.text += ", [x%d]"
	} else {
		e.text += fmt.Sprintf(", [x%%d, #%d]", offset)
	}
	return e
}

// load reads one lane or two. After one, the other is zero.
func (f *function) load(base gp, offset, lanes int) vec {
	e := [...]encoding{1: {0xfd400000, "ldr d%d"}, 2: {0x3dc00000, "ldr q%d"}}[lanes]
	return f.encode(e.at(offset, 8*lanes, 10, 1<<12), f.Register(), base)
}

func (f *function) store(base gp, offset, lanes int, x vec) {
	e := [...]encoding{1: {0xfd000000, "str d%d"}, 2: {0x3d800000, "str q%d"}}[lanes]
	f.encode(e.at(offset, 8*lanes, 10, 1<<12), x, base)
}

func (f *function) movePairs(e encoding, base gp, offset int, xs []vec) {
	for k := 0; k < len(xs); k += 2 {
		e, x, y := e.at(offset+16*k, 16, 15, 1<<6), xs[k], xs[k+1]
		f.line(func() string { return e.format(paired, x, y, base) }, x, y, base)
	}
}

// loadAll reads an even number of vectors that lie end to end.
func (f *function) loadAll(base gp, offset, n int) []vec {
	xs := make([]vec, n)
	for k := range xs {
		xs[k] = f.Register()
	}
	f.movePairs(encoding{0xad400000, "ldp q%d, q%d"}, base, offset, xs)
	return xs
}

func (f *function) storeAll(base gp, xs []vec) {
	f.movePairs(encoding{0xad000000, "stp q%d, q%d"}, base, 0, xs)
}

// storeFirst stores the first n elements of xs, or all if there are fewer.
func (f *function) storeFirst(base, n gp, xs []vec) {
	partial, done := f.newLabel("partial"), f.newLabel("done")
	f.asm("CMP $%d, %v", 2*len(xs), n)
	f.asm("BLT %s", partial)
	f.storeAll(base, xs)
	f.asm("B %s", done)
	f.place(partial)
	for k, x := range xs {
		f.asm("CMP $%d, %v", 2*k+1, n)
		f.asm("BLT %s", done)
		f.store(base, 16*k, 1, x)
		if k < len(xs)-1 {
			f.asm("BEQ %s", done)
			f.store(base, 16*k, 2, x)
		}
	}
	f.place(done)
}

func (f *function) zeros(n int) []vec {
	xs := make([]vec, n)
	for k := range xs {
		xs[k] = f.encode(encoding{0x6f00e400, "movi v%d.2d, #0000000000000000"}, f.Register())
	}
	return xs
}
