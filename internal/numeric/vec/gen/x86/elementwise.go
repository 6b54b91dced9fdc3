package x86

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// walk holds the registers of an elementwise kernel: its arguments, the index of
// the next element, and the number left.
type walk struct {
	*machine
	kernel  string
	slices  map[string]gp
	scalars map[string]vec
	i, n    gp
}

func (m *machine) walk(k arith.Kernel) *walk {
	m.function(k)
	w := &walk{m, k.Name, map[string]gp{}, map[string]vec{}, zeroGP(), param("n")}
	for _, name := range k.Params("*float64") {
		w.slices[name] = param(name)
	}
	for _, name := range k.Params("float64") {
		w.scalars[name] = m.broadcastParam(name)
	}
	return w
}

// piece emits one step, on m.width elements that lie offset bytes ahead.
func (w *walk) piece(offset int, sums ...vec) {
	move := b.VMOVUPD
	if w.width == 1 {
		move = b.VMOVSD
	}
	w.Step(w.kernel, arith.Piece[vec]{
		Load: func(slice string) vec {
			r := w.Register()
			move(at(w.slices[slice], w.i).Offset(offset), narrow(r, w.width))
			return r
		},
		Store:   func(slice string, x vec) { move(narrow(x, w.width), at(w.slices[slice], w.i).Offset(offset)) },
		Scalars: w.scalars,
		Sums:    sums,
	})
}

// vectors emits steps for as long as a whole vector is left.
func (w *walk) vectors(sums ...vec) {
	w.while(w.n, w.lanes, func() {
		w.piece(0, sums...)
		b.ADDQ(imm(w.lanes), w.i)
	})
}

// masked emits one step on what is left after vectors.
func (w *walk) masked(sums ...vec) {
	done := w.label("done")
	b.TESTQ(w.n, w.n)
	b.JZ(to(done))
	mask := w.firstLanes(w.n)
	w.Step(w.kernel, arith.Piece[vec]{
		Load:  func(slice string) vec { return w.loadMasked(at(w.slices[slice], w.i), mask) },
		Store: func(slice string, x vec) { w.storeMasked(at(w.slices[slice], w.i), mask, x) },
		Sums:  sums,
	})
	b.Label(done)
}

// sweep emits a simple kernel. The tail goes in halving pieces, not under a mask: these
// vectors are short and read again at once, and a masked store cannot be forwarded to a load.
func (m *machine) sweep(k arith.Kernel) {
	w, parts := m.walk(k), make([]vec, 4)
	if k.Returns() {
		parts[0] = m.Fresh(0)
	}
	sum, short := parts[0], m.label("short")
	b.CMPQ(w.n, imm(4*m.lanes))
	b.JL(to(short))
	for i := 1; k.Returns() && i < 4; i++ {
		parts[i] = m.Fresh(0)
	}
	m.while(w.n, 4*m.lanes, func() {
		for i, part := range parts {
			w.piece(i*m.bytes(), part)
		}
		b.ADDQ(imm(4*m.lanes), w.i)
	})
	if k.Returns() {
		m.Do(arith.Add, sum, m.Apply(arith.Add, parts[0], parts[1]), m.Apply(arith.Add, parts[2], parts[3]))
	}
	b.Label(short)
	w.vectors(sum)

	for m.width /= 2; m.width > 0; m.width /= 2 {
		if k.Returns() {
			m.fold(arith.Add, sum, 2*m.width)
		}
		skip := m.label("skip")
		b.TESTQ(operand.U32(m.width), w.n)
		b.JZ(to(skip))
		w.piece(0, sum)
		b.ADDQ(imm(m.width), w.i)
		b.Label(skip)
	}
	if k.Returns() {
		result, err := b.ReturnIndex(0).Resolve()
		if err != nil {
			panic(err)
		}
		b.VMOVSD(narrow(sum, 1), result.Addr)
	}
	m.ret()
}

// unary emits exp or log.
func (m *machine) unary(name string) {
	w := m.walk(arith.Find(name))
	m.while(w.n, 2*m.lanes, func() {
		m.Interleave(2, func(k int) { w.piece(k * m.bytes()) })
		b.ADDQ(imm(2*m.lanes), w.i)
	})
	w.vectors()
	w.masked()
	m.ret()
}

func (m *machine) quartetProducts() {
	w, sums := m.walk(arith.Find("quartetProducts")), make([]vec, 8)
	for k := range sums {
		sums[k] = m.Fresh(0)
	}
	w.vectors(sums...)
	w.masked(sums...)
	for k := 0; k < len(sums); k += m.lanes {
		b.VMOVUPD(m.sumEach(sums[k:k+m.lanes]), mem{Base: param("products"), Disp: 8 * k})
	}
	m.ret()
}
