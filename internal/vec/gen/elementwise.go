package main

import (
	b "github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// piece is one step of an elementwise kernel, on 8, 4, 2 or 1 elements.
type piece struct {
	m             *machine
	lanes, offset int
	i             gp
	sum           op
}

func (p piece) move(from, dst op) {
	if p.lanes == 1 {
		b.VMOVSD(from, dst)
	} else {
		b.VMOVUPD(from, dst)
	}
}

func (p piece) load(base gp) op {
	r := narrow(p.m.reg(), p.lanes)
	p.move(at(base, p.i).Offset(p.offset), r)
	return r
}

func (p piece) store(base gp, x op) { p.move(x, at(base, p.i).Offset(p.offset)) }

func (p piece) difference(x, y gp) op {
	d := p.load(x)
	b.VSUBPD(p.load(y), d, d)
	return d
}

// sweep emits body over n elements and returns the sum that it accumulates.
// The tail goes in halving pieces, not under a mask: these vectors are short
// and read again at once, and a masked store cannot be forwarded to a load.
func (m *machine) sweep(sums bool, body func(piece)) {
	n, i := param("n"), zeroGP()
	sum := m.reg()
	if sums {
		sum = m.fresh(0)
	}
	one := func(lanes int) {
		body(piece{m, lanes, 0, i, narrow(sum, lanes)})
		b.ADDQ(imm(lanes), i)
	}

	short := m.label("short")
	b.CMPQ(n, imm(4*m.lanes))
	b.JL(to(short))
	parts := []vec{sum, sum, sum, sum}
	for k := 1; sums && k < 4; k++ {
		parts[k] = m.fresh(0)
	}
	m.while(n, 4*m.lanes, func() {
		for k, part := range parts {
			body(piece{m, m.lanes, k * m.bytes(), i, part})
		}
		b.ADDQ(imm(4*m.lanes), i)
	})
	if sums {
		b.VADDPD(m.add(parts[0], parts[1]), m.add(parts[2], parts[3]), sum)
	}
	b.Label(short)
	m.while(n, m.lanes, func() { one(m.lanes) })

	for lanes := m.lanes / 2; lanes > 0; lanes /= 2 {
		if sums {
			m.fold(b.VADDPD, sum, 2*lanes)
		}
		skip := m.label("skip")
		b.TESTQ(operand.U32(lanes), n)
		b.JZ(to(skip))
		one(lanes)
		b.Label(skip)
	}
	if sums {
		result, err := b.ReturnIndex(0).Resolve()
		if err != nil {
			panic(err)
		}
		b.VMOVSD(sum.AsX(), result.Addr)
	}
	m.ret()
}

func (m *machine) elementwise() {
	m.function("dot", "(x, y *float64, n int) float64")
	x, y := param("x"), param("y")
	m.sweep(true, func(p piece) { b.VFMADD231PD(p.load(x), p.load(y), p.sum) })

	m.function("squaredDistance", "(x, y *float64, n int) float64")
	x, y = param("x"), param("y")
	m.sweep(true, func(p piece) {
		d := p.difference(x, y)
		b.VFMADD231PD(d, d, p.sum)
	})

	m.function("diff", "(dst, x, y *float64, n int) float64")
	dst, x, y := param("dst"), param("x"), param("y")
	m.sweep(true, func(p piece) {
		d := p.difference(x, y)
		p.store(dst, d)
		b.VFMADD231PD(d, d, p.sum)
	})

	m.quadratic(false)
	m.quadratic(true)

	m.function("addScaled", "(dst, x, y *float64, a float64, n int)")
	dst, x, y = param("dst"), param("x"), param("y")
	a := m.broadcastParam("a")
	m.sweep(false, func(p piece) {
		r := p.load(x)
		b.VFMADD231PD(p.load(y), narrow(a, p.lanes), r)
		p.store(dst, r)
	})

	m.function("mul", "(dst, x, y *float64, n int)")
	dst, x, y = param("dst"), param("x"), param("y")
	m.sweep(false, func(p piece) {
		r := p.load(x)
		b.VMULPD(p.load(y), r, r)
		p.store(dst, r)
	})
}

// quadratic emits Σ w (c - x)², and may add w (c - x) to grad.
func (m *machine) quadratic(withGrad bool) {
	var grad gp
	if withGrad {
		m.function("quadraticGrad", "(grad, c, w, x *float64, n int) float64")
		grad = param("grad")
	} else {
		m.function("quadratic", "(c, w, x *float64, n int) float64")
	}
	c, w, x := param("c"), param("w"), param("x")
	m.sweep(true, func(p piece) {
		gap, pull := p.difference(c, x), p.load(w)
		b.VMULPD(gap, pull, pull)
		b.VFMADD231PD(gap, pull, p.sum)
		if withGrad {
			b.VADDPD(p.load(grad), pull, pull)
			p.store(grad, pull)
		}
	})
}

// unary emits dst = f(x).
func (m *machine) unary(name string, f func(vec) vec) {
	m.function(name, "(dst, x *float64, n int)")
	dst, x, n, i := param("dst"), param("x"), param("n"), zeroGP()
	m.while(n, m.lanes, func() {
		b.VMOVUPD(f(m.load(at(x, i))), at(dst, i))
		b.ADDQ(imm(m.lanes), i)
	})
	done := m.label("done")
	b.TESTQ(n, n)
	b.JZ(to(done))
	mask := m.firstLanes(n)
	m.storeMasked(at(dst, i), mask, f(m.loadMasked(at(x, i), mask)))
	b.Label(done)
	m.ret()
}
