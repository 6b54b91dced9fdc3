package main

import (
	b "github.com/mmcloughlin/avo/build"
)

// quartet emits the two methods of the type of that name in package vec.
func (m *machine) quartet() {
	m.function("quartetProducts", "(products *[8]float64, z, x, y, u, v *float64, n int)")
	from := []gp{param("z"), param("x"), param("y"), param("u"), param("v")}
	n, i, sums := param("n"), zeroGP(), make([]vec, 8)
	for k := range sums {
		sums[k] = m.fresh(0)
	}
	accumulate := func(load func(mem) vec) {
		z, a := load(at(from[0], i)), m.sub(load(at(from[2], i)), load(at(from[1], i)))
		b.VFMADD231PD(a, a, sums[0])
		b.VFMADD231PD(a, z, sums[1])
		for side, base := range from[3:] {
			g := load(at(base, i))
			for k, other := range []vec{g, a, z} {
				b.VFMADD231PD(g, other, sums[2+3*side+k])
			}
		}
	}
	m.while(n, m.lanes, func() {
		accumulate(func(p mem) vec { return m.load(p) })
		b.ADDQ(imm(m.lanes), i)
	})
	mask := m.firstLanes(n)
	accumulate(func(p mem) vec { return m.loadMasked(p, mask) })
	for k := 0; k < len(sums); k += m.lanes {
		b.VMOVUPD(m.sumEach(sums[k:k+m.lanes]), mem{Base: param("products"), Disp: 8 * k})
	}
	m.ret()

	m.function("quartetMove", "(xp, yp, x, y, u, v *float64, weights *[5]float64, n int)")
	var w [5]vec
	for k := range w {
		w[k] = m.broadcast(mem{Base: param("weights"), Disp: 8 * k})
	}
	dst, base, g := [2]gp{param("xp"), param("yp")}, [2]gp{param("x"), param("y")}, [2]gp{param("u"), param("v")}
	m.sweep(false, func(p piece) {
		z, a := p.load(dst[0]), p.difference(base[1], base[0])
		for side := range 2 {
			step, r := p.load(g[side]), p.load(base[side])
			b.VFMADD213PD(z, narrow(w[2+2*side], p.lanes), step)
			b.VFMADD231PD(a, narrow(w[1+2*side], p.lanes), step)
			b.VFMADD231PD(step, narrow(w[0], p.lanes), r)
			p.store(dst[side], r)
		}
	})
}
