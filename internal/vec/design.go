package vec

import (
	"math"
	"sync"
)

// Link is the function of a row's linear predictor eta that a Design sums.
// Below, softplus(t) = log(1 + exp(t)).
type Link int

const (
	// Logistic is -softplus(-eta) where y is 1 and -softplus(eta) where it is 0.
	Logistic Link = iota
	// Poisson is y eta - exp(eta).
	Poisson
	// NegBinomial is -y softplus(-eta) - Size softplus(eta).
	NegBinomial
)

const (
	panelRows = 32
	ringRows  = 4 * panelRows
)

// Design is a matrix with a response, laid out so that one pass over it gives a
// log likelihood and its gradient. Once filled it is safe for concurrent use.
type Design struct {
	link Link
	n, p int
	// x holds panels of panelRows rows, each column by column. Padding rows have
	// no event and the lowest offset, so that they add nothing under any link.
	x, y, offset []float64
	groups       [][]int32
	scratch      sync.Pool
}

type scratch struct{ partial, offset, resid []float64 }

// NewDesign returns a design with a row for each element of y, at least one, and
// p columns of zeros. The offset may be nil. Each element of groups gives every
// row an index into Point.Effects; groups is kept, and y and offset are copied.
func NewDesign(link Link, p int, y, offset []float64, groups [][]int32) *Design {
	n := len(y)
	rows := (n + panelRows - 1) / panelRows * panelRows
	d := &Design{link: link, n: n, p: p, groups: groups, x: aligned(rows * p), y: aligned(rows), offset: aligned(rows)}
	copy(d.y, y)
	copy(d.offset, offset)
	for i := n; i < rows; i++ {
		d.offset[i] = -math.MaxFloat64
	}
	if link == Logistic {
		for i, v := range d.y {
			d.y[i] = 2*v - 1
		}
	}
	d.scratch.New = func() any {
		if len(groups) == 0 {
			return &scratch{partial: aligned(8 * p), resid: aligned(ringRows)}
		}
		return &scratch{partial: aligned(8 * p), offset: aligned(rows), resid: aligned(rows)}
	}
	return d
}

// SetColumn copies x into column j.
func (d *Design) SetColumn(j int, x []float64) {
	for i := 0; i < d.n; i += panelRows {
		copy(d.column(i, j)[:], x[i:d.n])
	}
}

// Column copies the rows of column j from start on into dst. Start is a multiple of 32.
func (d *Design) Column(dst []float64, j, start int) {
	for i := 0; i < len(dst); i += panelRows {
		copy(dst[i:], d.column(start+i, j)[:])
	}
}

// column returns column j of the panel that starts at a row.
func (d *Design) column(row, j int) *[panelRows]float64 {
	return (*[panelRows]float64)(d.x[row*d.p+j*panelRows:])
}

// Point holds the arguments of a likelihood, or its derivatives with respect to
// them. Row i has eta = Shift + offset[i] + x[i]·Beta + Σ Effects[groups[k][i]].
type Point struct {
	Shift   float64
	Size    float64 // for NegBinomial
	Beta    []float64
	Effects []float64
}

// Sum returns the sum of the link over the rows. Unless grad is nil it also
// writes the derivatives there, into slices as long as those of at.
func (d *Design) Sum(grad, at *Point) float64 {
	if grad == nil && len(d.groups) == 0 {
		return d.sum(nil, at, d.offset, nil)
	}
	s := d.scratch.Get().(*scratch)
	offset := d.offset
	if len(d.groups) > 0 {
		offset = s.offset
		copy(offset, d.offset)
		for _, index := range d.groups {
			for i, g := range index {
				offset[i] += at.Effects[g]
			}
		}
	}
	sum := d.sum(grad, at, offset, s)
	if grad != nil {
		clear(grad.Effects)
		for _, index := range d.groups {
			for i, g := range index {
				grad.Effects[g] += s.resid[i]
			}
		}
	}
	d.scratch.Put(s)
	return sum
}

func (d *Design) sum(grad, at *Point, offset []float64, s *scratch) float64 {
	if active != portable {
		// The assembly multiplies infinities by zeros, so it only vouches for finite sums.
		if sum := d.sumVector(grad, at, offset, s); math.Abs(sum) <= math.MaxFloat64 {
			return sum
		}
	}
	return d.sumPortable(grad, at, offset, s)
}

func (d *Design) sumVector(grad, at *Point, offset []float64, s *scratch) float64 {
	var sums [4]float64
	if grad == nil {
		d.valueKernel(&sums, at, &offset[0])
	} else {
		d.gradKernel(&sums, grad, at, &offset[0], s)
		grad.Shift, grad.Size = sums[3], 0
	}
	switch d.link {
	case Logistic:
		return sums[0] - math.Log(sums[1]) - sums[2]*math.Ln2
	case Poisson:
		return sums[0]
	}
	if grad != nil {
		grad.Size = -sums[1]
	}
	return -sums[0] - at.Size*sums[1]
}

// The kernels are called by name: through a function value their arguments would escape.
func (d *Design) valueKernel(sums *[4]float64, at *Point, offset *float64) {
	x, y, beta, end := first(d.x, 0), &d.y[0], first(at.Beta, d.p), 8*len(d.y)
	switch wide := active == avx512; {
	case d.link == Logistic && wide:
		logisticAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	case d.link == Logistic:
		logisticAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	case d.link == Poisson && wide:
		poissonAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	case d.link == Poisson:
		poissonAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	case d.link == NegBinomial && wide:
		negBinomialAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	case d.link == NegBinomial:
		negBinomialAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size)
	}
}

func (d *Design) gradKernel(sums *[4]float64, grad, at *Point, offset *float64, s *scratch) {
	x, y, beta, end := first(d.x, 0), &d.y[0], first(at.Beta, d.p), 8*len(d.y)
	dst, partial, resid, wrap := first(grad.Beta, d.p), first(s.partial, 0), &s.resid[0], -1
	if len(d.groups) == 0 {
		wrap = 8*ringRows - 1
	}
	switch wide := active == avx512; {
	case d.link == Logistic && wide:
		logisticGradAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case d.link == Logistic:
		logisticGradAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case d.link == Poisson && wide:
		poissonGradAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case d.link == Poisson:
		poissonGradAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case d.link == NegBinomial && wide:
		negBinomialGradAVX512(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	case d.link == NegBinomial:
		negBinomialGradAVX2(sums, x, y, offset, beta, d.p, end, at.Shift, at.Size, dst, partial, resid, wrap)
	}
}
