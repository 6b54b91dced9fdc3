package vec

import (
	"math"
	"slices"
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

const panelRows = 32

type panelColumn = [panelRows]float64

// Design is a matrix with a response, laid out so that one pass over it gives a
// log likelihood and its gradient. It is immutable and safe for concurrent use.
type Design struct {
	link Link
	n, p int
	// x holds panels of panelRows rows, each column by column. Padding rows have
	// no event and the lowest offset, so that they add nothing under any link.
	x, y, offset []float64
	groups       [][]int32
	members      [][]int32 // the rows of each effect

	// Column j lies in slots[j] of each panel. With indicators, the two-valued
	// columns have the slots from dense on; without, slots[j] is j.
	slots      []int
	dense      int
	indicators *indicators

	scratch    sync.Pool
	predictors sync.Pool // of all rows at two points
}

type scratch struct {
	partial         []float64 // eight sums for each column
	offset, resid   []float64 // for all rows if perRow, or else one panel of residuals
	beta, grad      []float64 // by slot
	steps, products []float64 // of the indicators
	patterns        []float64 // a sum for each of theirs
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

// NewDesign returns a design with a row for each element of y, at least one, and
// p columns. It calls column once for each, in order, and copies the result, as
// it does y and the offset, which may be nil. It keeps groups, each of which
// gives every row an index into Point.Effects.
func NewDesign(link Link, p int, column func(j int) []float64, y, offset []float64, groups [][]int32) *Design {
	n := len(y)
	rows := roundUp(n, panelRows)
	d := &Design{link: link, n: n, p: p, groups: groups, x: aligned(rows * p), y: aligned(rows), offset: aligned(roundUp(n, 64))}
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
	for _, index := range groups {
		for i, g := range index {
			for int(g) >= len(d.members) {
				d.members = append(d.members, nil)
			}
			d.members[g] = append(d.members[g], int32(i))
		}
	}
	d.fill(column)
	d.scratch.New = func() any { return d.newScratch() }
	d.predictors.New = func() any { return &[2][]float64{aligned(rows), aligned(rows)} }
	return d
}

func (d *Design) fill(column func(j int) []float64) {
	var dense, binary []int
	for j := range d.p {
		x := column(j)[:d.n]
		for i := 0; i < d.n; i += panelRows {
			copy(d.slot(i, j)[:], x[i:])
		}
		if twoValued(x) {
			binary = append(binary, j)
		} else {
			dense = append(dense, j)
		}
		d.slots = append(d.slots, j)
	}
	if d.dense = d.p; len(binary) < minIndicators {
		return
	}

	for slot, j := range slices.Concat(dense, binary) {
		d.slots[j] = slot
	}
	panel := make([]float64, d.p*panelRows)
	for row := 0; row < d.n; row += panelRows {
		copy(panel, d.x[row*d.p:])
		for j := range d.p {
			copy(d.column(row, j)[:], panel[j*panelRows:])
		}
	}
	d.dense = len(dense)
	d.indicators = newIndicators(d, binary)
}

// perRow reports whether an evaluation needs an offset and a residual for every row.
func (d *Design) perRow() bool { return len(d.groups) > 0 || d.indicators != nil }

func (d *Design) newScratch() *scratch {
	s := &scratch{partial: aligned(8 * d.p), resid: aligned(panelRows)}
	if d.perRow() {
		s.offset, s.resid = aligned(len(d.offset)), aligned(len(d.offset)+1) // see sparse for the spare zeros
	}
	if d.indicators != nil {
		padded := roundUp(d.p-d.dense+1, 64)
		s.beta, s.grad, s.steps, s.products = aligned(d.p), aligned(d.p), aligned(padded), aligned(padded)
	}
	return s
}

// Column copies the rows of column j from start on into dst. Start is a multiple of 32.
func (d *Design) Column(dst []float64, j, start int) {
	for i := 0; i < len(dst); i += panelRows {
		copy(dst[i:], d.column(start+i, j)[:])
	}
}

// column and slot return a column of the panel that starts at a row.
func (d *Design) column(row, j int) *panelColumn { return d.slot(row, d.slots[j]) }

func (d *Design) slot(row, k int) *panelColumn {
	return (*panelColumn)(d.x[row*d.p+k*panelRows:])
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
	var s *scratch
	if grad != nil || d.perRow() {
		s = d.scratch.Get().(*scratch)
		defer d.scratch.Put(s)
	}
	sum := d.sumVector(grad, at, s)
	// The kernels multiply infinities by zeros, so they vouch only for finite sums.
	if !(math.Abs(sum) <= math.MaxFloat64) {
		sum = d.sumCarefully(grad, at, s)
	}
	if grad != nil {
		clear(grad.Effects)
		for g, rows := range d.members {
			grad.Effects[g] = gatherSum(s.resid, rows)
		}
	}
	return sum
}

// offsets returns each row's offset plus its group effects.
func (d *Design) offsets(at *Point, s *scratch) []float64 {
	if len(d.groups) == 0 {
		return d.offset
	}
	copy(s.offset[d.n:], d.offset[d.n:])
	from, effects := d.offset, at.Effects
	for _, index := range d.groups {
		src, dst := from[:len(index)], s.offset[:len(index)]
		for i, g := range index {
			dst[i] = src[i] + effects[g]
		}
		from = dst
	}
	return s.offset
}

// gatherSum adds up some elements of x. Going the other way, from each row to its
// group's sum, would make neighbors in one group wait on each other through memory.
func gatherSum(x []float64, rows []int32) float64 {
	var even, odd float64
	for ; len(rows) >= 2; rows = rows[2:] {
		even += x[rows[0]]
		odd += x[rows[1]]
	}
	if len(rows) > 0 {
		even += x[rows[0]]
	}
	return even + odd
}
