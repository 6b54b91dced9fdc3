package x86

import (
	b "github.com/mmcloughlin/avo/build"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// band emits the product of a matrix held in strips with a vector.
func (m *machine) band() {
	m.function(arith.Find("band"))
	dst, x, a, strips, n := param("dst"), param("x"), param("a"), param("strips"), param("n")
	field := func(i int) gp {
		r := b.GP64()
		b.MOVQ(mem{Base: strips, Disp: 8 * i}, r)
		return r
	}
	height := arith.StripRows / m.lanes
	unroll := 8 / height // eight sums in flight hide the latency of FMA

	m.while(n, 1, func() {
		sums := make([]vec, 8)
		for k := range sums {
			sums[k] = m.Fresh(0)
		}
		j, left := field(2), field(3)
		columns := func(count int) {
			m.while(left, count, func() {
				for c := range count {
					xj := m.broadcast(at(x, j).Offset(8 * c))
					for k := c * height; k < (c+1)*height; k++ {
						b.VFMADD231PD(mem{Base: a, Disp: k * m.bytes()}, xj, sums[k])
					}
				}
				b.ADDQ(imm(count*arith.StripRows*8), a)
				b.ADDQ(imm(count), j)
			})
		}
		columns(unroll)
		columns(1)
		for half := 4; half >= height; half /= 2 {
			for k := range half {
				sums[k] = m.Apply(arith.Add, sums[k], sums[k+half])
			}
		}

		out, rows := at(dst, field(0)), field(1)
		partial, next := m.label("partial"), m.label("next")
		b.CMPQ(rows, imm(arith.StripRows))
		b.JL(to(partial))
		for k, s := range sums[:height] {
			b.VMOVUPD(s, out.Offset(k*m.bytes()))
		}
		b.JMP(to(next))
		b.Label(partial)
		m.storeFirst(out, rows, sums[:height])
		b.Label(next)
		b.ADDQ(imm(32), strips)
	})
	m.ret()
}
