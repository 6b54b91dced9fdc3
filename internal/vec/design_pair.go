package vec

import "math"

// minPairColumns is the width from which a pass over the matrix outweighs the link.
const minPairColumns = 16

// Pairs reports whether SumPair can be faster than two calls of Sum.
func (d *Design) Pairs() bool { return d.p >= minPairColumns && !d.perRow() }

// pairScratch holds, for each point, the linear predictors and the residuals of all rows.
type pairScratch struct {
	eta [2][]float64
	of  [2]scratch
}

func (d *Design) newPairScratch() *pairScratch {
	s := new(pairScratch)
	for i := range 2 {
		s.eta[i] = aligned(len(d.y))
		s.of[i] = scratch{partial: aligned(8 * d.p), resid: aligned(len(d.y))}
	}
	return s
}

// SumPair is Sum at two points, to the bit, with both gradients or neither. The
// products of a wide design wait on the cache, and here each load serves twice.
func (d *Design) SumPair(grad, at [2]*Point) (sums [2]float64) {
	sums = [2]float64{math.NaN(), math.NaN()}
	if active != portable && d.Pairs() {
		sums = d.sumPairVector(grad, at)
	}
	for i, sum := range sums {
		if !(math.Abs(sum) <= math.MaxFloat64) {
			sums[i] = d.Sum(grad[i], at[i])
		}
	}
	return sums
}

func (d *Design) sumPairVector(grad, at [2]*Point) (sums [2]float64) {
	s := d.pairScratch.Get().(*pairScratch)
	defer d.pairScratch.Put(s)
	x, p, end := &d.x[0], d.p, 8*d.n

	if a, b := first(at[0].Beta, p), first(at[1].Beta, p); active == avx512 {
		forwardPairAVX512(&s.eta[0][0], &s.eta[1][0], x, &d.offset[0], a, b, p, end, at[0].Shift, at[1].Shift)
	} else {
		forwardPairAVX2(&s.eta[0][0], &s.eta[1][0], x, &d.offset[0], a, b, p, end, at[0].Shift, at[1].Shift)
	}
	for i := range sums {
		sums[i] = d.sumSlots(grad[i], &Point{Size: at[i].Size}, s.eta[i], &s.of[i])
	}
	if grad[0] == nil {
		return sums
	}
	sa, sb := &s.of[0], &s.of[1]
	if a, b := first(grad[0].Beta, p), first(grad[1].Beta, p); active == avx512 {
		backwardPairAVX512(a, b, x, &sa.resid[0], &sb.resid[0], &sa.partial[0], &sb.partial[0], p, end)
	} else {
		backwardPairAVX2(a, b, x, &sa.resid[0], &sb.resid[0], &sa.partial[0], &sb.partial[0], p, end)
	}
	clear(grad[0].Effects)
	clear(grad[1].Effects)
	return sums
}
