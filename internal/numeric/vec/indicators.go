package vec

import (
	"math/bits"
	"sync"
)

// minIndicators is the number of two-valued columns from which a copy of them beats floats.
const minIndicators = 16

// bitMatrix is a matrix of zeros and ones in tiles of 64 by 64, a word for each
// row of a tile. The tiles of one block of rows are consecutive.
type bitMatrix struct {
	words                []uint64
	rows, columns, tiles int
}

func newBitMatrix(rows, columns int) bitMatrix {
	b := bitMatrix{rows: rows, columns: columns, tiles: roundUp(columns, 64) / 64}
	b.words = make([]uint64, roundUp(rows, 64)*b.tiles)
	return b
}

func (b *bitMatrix) set(i, j int) { b.words[(i/64*b.tiles+j/64)*64+i%64] |= 1 << (j % 64) }

// ones returns the columns of the ones in each row.
func (b *bitMatrix) ones() [][]int32 {
	ones := make([][]int32, b.rows)
	for i := range ones {
		for tile := range b.tiles {
			for w := b.words[(i/64*b.tiles+tile)*64+i%64]; w != 0; w &= w - 1 {
				ones[i] = append(ones[i], int32(64*tile+bits.TrailingZeros64(w)))
			}
		}
	}
	return ones
}

// addMul sets dst = base + B x, on AVX-512 only. The slices dst and base are
// padded to a multiple of 16, and x with finite numbers to a multiple of 4.
func (b *bitMatrix) addMul(dst, base, x []float64) {
	rows, columns := roundUp(b.rows, 16), roundUp(b.columns, 4)
	bitsAVX512(first(dst, rows), first(base, rows), first(x, columns), &b.words[0], rows/16, columns/4)
}

// indicators is a second copy of a design's two-valued columns, which is what
// factors become. Column k is base[k], its commoner value, plus step[k] in some rows.
// The products of a large design wait on memory. AVX-512 has those rows as bits, which
// are 64 times smaller, and the other paths as patterns.
type indicators struct {
	base, step        []float64
	plain, transposed bitMatrix
	patterns          func() *patterns
}

// twoValued reports whether x has at most two distinct values.
func twoValued(x []float64) bool {
	other := x[0]
	for _, v := range x {
		if v != x[0] && v != other {
			if other != x[0] {
				return false
			}
			other = v
		}
	}
	return true
}

// newIndicators reads the given columns of d.
func newIndicators(d *Design, columns []int) *indicators {
	count := len(columns)
	in := &indicators{
		base: make([]float64, count), step: make([]float64, count),
		plain: newBitMatrix(len(d.y), count), transposed: newBitMatrix(count, d.n),
	}
	x := make([]float64, d.n)
	for k, j := range columns {
		d.Column(x, j, 0)
		base, other, others := x[0], x[0], 0
		for _, v := range x {
			if v != base {
				other = v
				others++
			}
		}
		if 2*others > d.n {
			base, other = other, base
		}
		in.base[k], in.step[k] = base, other-base
		for i, v := range x {
			if v != base {
				in.plain.set(i, k)
				in.transposed.set(k, i)
			}
		}
	}
	in.patterns = sync.OnceValue(func() *patterns { return newPatterns(in.transposed.ones(), d.n, len(d.offset)) })
	return in
}

// pays reports whether the active path gains by this copy.
func (in *indicators) pays() bool {
	const stepCost = 7 // in entries of a vector path's two passes over floats
	return active == avx512 || active == portable || stepCost*in.patterns().work() < in.plain.rows*in.plain.columns
}

// forward adds the columns times beta to offset, giving s.offset and a common shift.
func (in *indicators) forward(s *scratch, offset, beta []float64) (shift float64) {
	Mul(s.steps[:len(beta)], beta, in.step)
	if active == avx512 {
		in.plain.addMul(s.offset, offset, s.steps)
	} else {
		p := in.patterns()
		copy(s.offset, offset)
		s.through(s.offset, &p.toRows, &p.ofColumns, s.steps)
	}
	return Dot(beta, in.base)
}

// backward writes the columns' products with s.resid, whose sum is total, into grad.
func (in *indicators) backward(grad []float64, s *scratch, total float64) {
	clear(s.products)
	if active == avx512 {
		in.transposed.addMul(s.products, s.products, s.resid)
	} else {
		p := in.patterns()
		s.through(s.products, &p.toColumns, &p.ofRows, s.resid)
	}
	Mul(grad, s.products, in.step)
	AddScaled(grad, grad, total, in.base)
}
