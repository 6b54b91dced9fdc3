package neon

import "github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"

// The passes over a matrix load each entry for one multiply-add. The widest cores
// load three vectors in a cycle and could multiply four, so all else is kept out
// of the way of the loads. The command bench/neon finds these loops by their labels.

const (
	panelBytes   = 8 * arith.PanelRows // of one column
	panelVectors = arith.PanelRows / 2
)

// product is a matrix's product with the vector at x, and where it is summed. The
// columns take turns among the sets of sums, so that sixteen are always in flight.
type product struct {
	x    gp
	sums [][]vec
}

// forward emits a pass over columns that start at a, stride bytes apart. It spoils the registers.
func (f *function) forward(a, columns gp, stride int, products ...product) {
	f.halving("forward", columns, 4, func(count int) {
		lanes := min(count, 2)
		for first := 0; first < count; first += lanes {
			var xs []vec
			for _, p := range products {
				xs = append(xs, f.load(p.x, 8*first, lanes))
			}
			for lane := range lanes {
				for k := 0; k < len(products[0].sums[0]); k += 2 {
					for i, entry := range f.loadAll(a, (first+lane)*stride+16*k, 2) {
						for j, p := range products {
							f.mulAddLane(p.sums[lane%len(p.sums)][k+i], entry, xs[j], lane)
						}
					}
				}
			}
		}
		f.advance(count*stride, a)
		for _, p := range products {
			f.advance(8*count, p.x)
		}
	})
}

// backward adds the products of a panel's columns with resid to grad. It spoils the general registers.
func (f *function) backward(grad, a, columns gp, resid []vec) {
	f.halving("backward", columns, 8, func(count int) {
		const reach = 4 // the columns that the offset of a load can span
		sums, from := make([]vec, count), []gp{a}
		if count > reach {
			from = append(from, f.result("ADD $%d, %v", reach*panelBytes, a))
		}
		for k := 0; k < len(resid); k += 2 {
			for j := range sums {
				for i, entry := range f.loadAll(from[j/reach], j%reach*panelBytes+16*k, 2) {
					if sums[j] == nil {
						sums[j] = f.Apply(arith.Mul, entry, resid[k+i])
					} else {
						f.Do(arith.MulAdd, sums[j], entry, resid[k+i])
					}
				}
			}
		}
		lanes := min(count, 2)
		for k, sum := range f.sumEach(sums) {
			f.store(grad, 16*k, lanes, f.Apply(arith.Add, sum, f.load(grad, 16*k, lanes)))
		}
		f.advance(count*panelBytes, a)
		f.advance(8*count, grad)
	})
}

// band emits the product of a matrix held in strips with a vector.
func (f *function) band() {
	const height = arith.StripRows / 2
	dst, x, a, strips := f.param("dst"), f.param("x"), f.param("a"), f.param("strips")
	field := func(i int) gp { return f.result("MOVD %d(%v)", 8*i, strips) }
	element := func(base, i gp) gp { return f.result("ADD %v<<3, %v", i, base) }
	f.repeat("strips", f.param("n"), 1, "BGT", func() {
		sums := f.zeros(2 * height)
		f.forward(a, field(3), 8*arith.StripRows, product{element(x, field(2)), [][]vec{sums[:height], sums[height:]}})
		f.storeFirst(element(dst, field(0)), field(1), f.addHalves(sums, height))
		f.advance(32, strips)
	})
}

// shifted returns n vectors of offsets, plus the argument of that name.
func (f *function) shifted(offset gp, n int, name string) []vec {
	shift, eta := f.broadcastParam(name), f.loadAll(offset, 0, n)
	for _, x := range eta {
		f.Do(arith.Add, x, x, shift)
	}
	return eta
}

// forwardPair emits eta = offset + shift + X beta for two points, half a panel at a time.
func (f *function) forwardPair() {
	x, offset, stride, etaA, etaB := f.param("x"), f.param("offset"), f.param("stride"), f.param("etaA"), f.param("etaB")
	f.repeat("panels", f.param("end"), panelBytes, "BGT", func() {
		a := f.result("MOVD %v", x)
		f.repeat("halves", f.result("MOVD $2"), 1, "BGT", func() {
			sumsA, sumsB := f.shifted(offset, panelVectors/2, "shiftA"), f.shifted(offset, panelVectors/2, "shiftB")
			f.forward(f.result("MOVD %v", a), f.param("stride"), panelBytes,
				product{f.param("betaA"), [][]vec{sumsA}}, product{f.param("betaB"), [][]vec{sumsB}})
			f.storeAll(etaA, sumsA)
			f.storeAll(etaB, sumsB)
			f.advance(panelBytes/2, a, offset, etaA, etaB)
		})
		f.nextPanel(x, stride)
	})
}

func (f *function) nextPanel(x, stride gp) {
	f.asm("MADD %v, %v, %v, %v", stride, x, f.result("MOVD $%d", panelBytes), x)
}

// likelihood emits the kernel of one family. A panel's linear predictors go through
// the stack, and its residuals through memory, to leave the registers to the link.
func (f *function) likelihood(family string, grad bool) {
	f.frame = panelBytes
	x, y, offset, stride := f.param("x"), f.param("y"), f.param("offset"), f.param("stride")
	stack := func() gp { return f.result("MOVD $eta-%d(SP)", panelBytes) }
	var total vec
	var pos gp
	if grad {
		total, pos = f.zeros(1)[0], f.result("MOVD $0")
		dst := f.param("grad")
		f.halving("clear", f.param("p"), 1, func(int) { f.asm("MOVD.P ZR, 8(%v)", dst) })
	}
	resid := func() gp {
		return f.result("ADD %v, %v", f.result("AND %v, %v", f.param("wrap"), pos), f.param("resid"))
	}
	link := f.Link(family, grad, func() vec { return f.broadcastParam("size") })
	width := strands
	if family == "negBinomial" { // for want of registers
		width = 2
	}

	f.repeat("panels", f.param("end"), panelBytes, "BGT", func() {
		eta := f.shifted(offset, panelVectors, "shift")
		f.forward(f.result("MOVD %v", x), f.param("p"), panelBytes, product{f.param("beta"), [][]vec{eta}})
		in := stack()
		f.storeAll(in, eta)

		var out gp
		if grad {
			out = resid()
		}
		f.repeat("link", f.result("MOVD $%d", panelVectors), width, "BGT", func() {
			eta, ys, slopes := f.loadAll(in, 0, width), f.loadAll(y, 0, width), make([]vec, width)
			f.Interleave(width, func(k int) { slopes[k] = link.Row(eta[k], ys[k]) })
			f.advance(16*width, in, y)
			if grad {
				f.storeAll(out, slopes)
				f.Do(arith.Add, total, total, f.addHalves(slopes, 1)[0])
				f.advance(16*width, out)
			}
		})
		link.Step()

		if grad {
			f.backward(f.param("grad"), f.result("MOVD %v", x), f.param("p"), f.loadAll(resid(), 0, panelVectors))
			f.advance(panelBytes, pos)
		}
		f.advance(panelBytes, offset)
		f.nextPanel(x, stride)
	})

	sums := f.param("sums")
	store := func(i int, join arith.Op, x vec) { f.store(sums, 8*i, 1, f.reduce(join, x)) }
	link.Finish(store)
	if grad {
		store(3, arith.Add, total)
	}
}
