package neon

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// strands is how many vectors go through a long chain of arithmetic side by side.
const strands = 4

// sweep emits an elementwise kernel. A last odd element has zeros beside it, which add nothing to a sum.
func (f *function) sweep() {
	names, pointers, scalars := f.kernel.Params("*float64"), []gp{}, map[string]vec{}
	for _, name := range names {
		pointers = append(pointers, f.param(name))
	}
	for _, name := range f.kernel.Params("float64") {
		scalars[name] = f.broadcastParam(name)
	}
	// Each strand has a part of a single sum. Eight sums are enough to hide their latency as they are.
	var parts, products []vec
	switch {
	case f.kernel.Returns():
		parts = f.zeros(strands)
	case f.kernel.Name == "quartetProducts":
		products = f.zeros(8)
	}

	f.halving("elements", f.param("n"), 2*strands, func(count int) {
		lanes := min(count, 2)
		f.Interleave(count/lanes, func(k int) {
			sums := products
			if parts != nil {
				sums = parts[k:]
			}
			f.Step(f.kernel.Name, arith.Piece[vec]{
				Load:    func(slice string) vec { return f.load(pointers[slices.Index(names, slice)], 16*k, lanes) },
				Store:   func(slice string, x vec) { f.store(pointers[slices.Index(names, slice)], 16*k, lanes, x) },
				Scalars: scalars,
				Sums:    sums,
			})
		})
		if count > 1 {
			f.advance(8*count, pointers...)
		}
	})

	if parts != nil {
		f.asm("FMOVD %v, ret+%d(FP)", f.reduce(arith.Add, f.addHalves(parts, 1)[0]), f.kernel.ArgBytes()-8)
	}
	if products != nil {
		f.storeAll(f.param("products"), f.sumEach(products))
	}
}

// addHalves adds the second half of xs to the first until n are left.
func (f *function) addHalves(xs []vec, n int) []vec {
	for half := len(xs) / 2; half >= n; half /= 2 {
		for k, x := range xs[:half] {
			f.Do(arith.Add, x, x, xs[half+k])
		}
	}
	return xs[:n]
}

// sumEach returns the sums of the lanes of each of xs, two to a vector.
func (f *function) sumEach(xs []vec) []vec {
	var sums []vec
	for pair := range slices.Chunk(xs, 2) {
		sums = append(sums, f.encode(addPairs, f.Register(), pair[0], pair[len(pair)-1]))
	}
	return sums
}
