package neon

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec/gen/arith"
)

// integers hashes in the general registers, since NEON cannot multiply 64-bit words.
type integers struct {
	*function
	factors map[uint64]gp
}

func (m integers) Scramble(z gp, right int) gp { return m.result("EOR %v>>%d, %v", z, right, z) }

func (m integers) Plus(z, key gp) gp { return m.result("ADD %v, %v", key, z) }

func (m integers) Times(z gp, factor uint64) gp {
	if m.factors[factor] == nil {
		m.factors[factor] = m.result("MOVD $%#x", factor)
	}
	return m.result("MUL %v, %v", m.factors[factor], z)
}

// normals gives the draws of a path with two lanes, twice four at a time.
func (f *function) normals() {
	dst, n, counter, key := f.param("dst"), f.param("n"), f.param("start"), f.param("key")
	golden, m := f.result("MOVD $%#x", uint64(arith.Golden)), integers{f, map[uint64]gp{}}
	word := func() gp {
		w := arith.Hash(m, counter, key)
		f.asm("ADD %v, %v", golden, counter)
		return w
	}
	f.repeat("draws", n, 8, "BGT", func() {
		var words [4]vec
		for k := range words {
			words[k] = f.join(word(), word())
		}
		var z [2][]vec
		f.Interleave(2, func(k int) { z[k] = f.BoxMuller(words[2*k], words[2*k+1]) })
		f.storeFirst(dst, n, slices.Concat(z[0], z[1]))
		f.advance(64, dst)
	})
}
