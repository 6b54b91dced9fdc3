package vec

// minIndicators is the number of two-valued columns from which bits beat floats.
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

// addMul sets dst = base + B x, on AVX-512 only. The slices dst and base are
// padded to a multiple of 16, and x with finite numbers to a multiple of 4.
func (b *bitMatrix) addMul(dst, base, x []float64) {
	rows, columns := roundUp(b.rows, 16), roundUp(b.columns, 4)
	bitsAVX512(first(dst, rows), first(base, rows), first(x, columns), &b.words[0], rows/16, columns/4)
}

// indicators is a second copy of a design's two-valued columns, which is what
// factors become. Column k is base[k] + step[k] times a column of bits. The
// products of a large design wait on memory, and bits are 64 times smaller.
type indicators struct {
	base, step        []float64
	plain, transposed bitMatrix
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

// newIndicators reads the slots of d from d.dense on.
func newIndicators(d *Design) *indicators {
	count := d.p - d.dense
	in := &indicators{
		base: make([]float64, count), step: make([]float64, count),
		plain: newBitMatrix(len(d.y), count), transposed: newBitMatrix(count, d.n),
	}
	for k := range count {
		in.base[k] = d.slot(0, d.dense+k)[0]
	}
	for row := 0; row < d.n; row += panelRows {
		for k, base := range in.base {
			for i, v := range d.slot(row, d.dense+k)[:min(panelRows, d.n-row)] {
				if v != base {
					in.step[k] = v - base
					in.plain.set(row+i, k)
					in.transposed.set(k, row+i)
				}
			}
		}
	}
	return in
}

// forward adds the columns times beta to offset, giving s.offset and a common shift.
func (in *indicators) forward(s *scratch, offset, beta []float64) (shift float64) {
	Mul(s.steps[:len(beta)], beta, in.step)
	in.plain.addMul(s.offset, offset, s.steps)
	return Dot(beta, in.base)
}

// backward writes the columns' products with s.resid, whose sum is total, into grad.
func (in *indicators) backward(grad []float64, s *scratch, total float64) {
	clear(s.products)
	in.transposed.addMul(s.products, s.products, s.resid)
	Mul(grad, s.products, in.step)
	AddScaled(grad, grad, total, in.base)
}
