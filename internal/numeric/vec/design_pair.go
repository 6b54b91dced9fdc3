package vec

import "math"

// Pairs reports whether SumPair is faster than two calls of Sum: the design must
// be wide and large enough for the pass over it to outweigh the rest.
func (d *Design) Pairs() bool { return d.p >= 16 && d.n*d.p >= 2048 && !d.perRow() }

// SumPair is Sum without a gradient at two points, to the bit. The product of a
// wide design waits on the cache, and here each load serves twice. A gradient
// already uses each load twice, and gains nothing this way.
func (d *Design) SumPair(a, b *Point) (sumA, sumB float64) {
	sumA, sumB = math.NaN(), math.NaN()
	if active != portable && d.Pairs() {
		sumA, sumB = d.sumPairVector(a, b)
	}
	if !(math.Abs(sumA) <= math.MaxFloat64) {
		sumA = d.Sum(nil, a)
	}
	if !(math.Abs(sumB) <= math.MaxFloat64) {
		sumB = d.Sum(nil, b)
	}
	return sumA, sumB
}

func (d *Design) sumPairVector(a, b *Point) (sumA, sumB float64) {
	eta := d.predictors.Get().(*[2][]float64)
	defer d.predictors.Put(eta)
	forwardPairAsm(&eta[0][0], &eta[1][0], &d.x[0], &d.offset[0], first(a.Beta, d.p), first(b.Beta, d.p), d.p, 8*d.n, a.Shift, b.Shift)
	// What is left is a design with no columns, whose offsets are the linear predictors.
	return d.sumSlots(nil, &Point{Size: a.Size}, eta[0], nil), d.sumSlots(nil, &Point{Size: b.Size}, eta[1], nil)
}
