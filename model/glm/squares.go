package glm

import (
	"math"
	"sync"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// squares gives a Gaussian regression's residual sum of squares from sufficient
// statistics. Rows that share all their groups form a cell. The sum is
//
//	|R (beta, -1)|² + Σ count (mean y - shift - mean x · beta - effects)²
//
// over the cells, where R is the triangular factor of [X y] less its cell means.
// Being a sum of squares, it suffers none of the cancellation of y'y - 2 beta'X'y + ...
type squares struct {
	rows     float64
	within   *vec.Lower // Rᵀ; nil if each row is a cell
	count, y []float64  // of the cells
	x        dense
	effects  [][]int32 // for each group term, each cell's effect
	scratch  sync.Pool
}

type squaresScratch struct{ beta, product, gap, pull []float64 }

// sum returns the sum of squares times precision. Unless grad is nil, it writes
// there the derivatives of minus half of that.
func (s *squares) sum(grad, at *vec.Point, precision float64) float64 {
	w := s.scratch.Get().(*squaresScratch)
	defer s.scratch.Put(w)

	for c, y := range s.y {
		w.gap[c] = y - at.Shift
	}
	s.x.addMul(w.gap, -1, at.Beta)
	for _, index := range s.effects {
		for c, g := range index {
			w.gap[c] -= at.Effects[g]
		}
	}
	vec.Mul(w.pull, w.gap, s.count)
	sum := vec.Dot(w.pull, w.gap)
	if s.within != nil {
		w.beta[copy(w.beta, at.Beta)] = -1
		s.within.MulT(w.product, w.beta)
		sum += vec.Dot(w.product, w.product)
	}
	if grad == nil {
		return sum * precision
	}

	clear(grad.Beta)
	clear(grad.Effects)
	if s.within != nil {
		s.within.Mul(w.beta, w.product)
		vec.AddScaled(grad.Beta, grad.Beta, -precision, w.beta)
	}
	s.x.transpose().addMul(grad.Beta, precision, w.pull)
	grad.Shift = precision * vec.Dot(w.gap, s.count)
	for _, index := range s.effects {
		for c, g := range index {
			grad.Effects[g] += precision * w.pull[c]
		}
	}
	return sum * precision
}

// cells returns each row's cell and the number of cells.
func (b *builder) cells() (cell []int32, count int) {
	n := b.d.Rows
	cell, count = make([]int32, n), 1
	if n <= len(b.d.Names)+1 { // R would be larger than the data
		for i := range cell {
			cell[i] = int32(i)
		}
		return cell, n
	}
	for _, index := range b.effectsIndex {
		cell, count = mixed.Crossing(cell, index)
	}
	return cell, count
}

func (b *builder) newSquares() (*squares, error) {
	n, p := b.d.Rows, len(b.d.Names)
	cell, cells := b.cells()
	s := &squares{rows: float64(n), count: make([]float64, cells)}
	s.scratch.New = func() any {
		return &squaresScratch{make([]float64, p+1), make([]float64, p+1), make([]float64, cells), make([]float64, cells)}
	}
	for _, c := range cell {
		s.count[c]++
	}
	for _, index := range b.effectsIndex {
		effects := make([]int32, cells)
		for i, c := range cell {
			effects[c] = index[i]
		}
		s.effects = append(s.effects, effects)
	}
	// Cells are numbered in order of appearance, so single rows are their own means.
	if cells == n {
		s.x, s.y = newDense(n, b.columns), b.y
		return s, nil
	}

	means := newColumns(cells, p+1)
	for j, x := range append(b.columns[:p:p], b.y) {
		for i, c := range cell {
			means[j][c] += x[i]
		}
		for c, count := range s.count {
			means[j][c] /= count
		}
	}
	s.x, s.y = newDense(cells, means[:p]), means[p]

	r := newColumns(p+1, p+1) // by rows
	b.eachBlock(1, func(block [][]float64, start int) {
		copy(block[p], b.y[start:])
		for j, x := range block {
			for i := range x {
				x[i] -= means[j][cell[start+i]]
			}
		}
		absorb(r, block)
	})
	s.within = vec.NewLower(p+1, func(i, j int) float64 { return r[j][i] })

	if len(b.d.Groups) > 1 || n-cells <= p {
		return s, nil
	}
	if !b.d.Intercept && len(b.d.Groups) == 0 { // nothing absorbs the mean
		row := newColumns(1, p+1)
		for j, mean := range means {
			row[j][0] = mean[0] * math.Sqrt(s.rows)
		}
		absorb(r, row)
	}
	_, _, size := moments(b.d.Response.Values)
	if math.Abs(r[p][p])*b.unit <= 1e-13*size*math.Sqrt(s.rows) {
		return nil, b.exactFit(r)
	}
	return s, nil
}

// absorb updates the upper triangular r by Householder reflections, so that r'r
// grows by B'B, where block holds the columns of B. It spoils block.
func absorb(r, block [][]float64) {
	for j, x := range block {
		below := vec.Dot(x, x)
		if below < 1e-200 {
			continue
		}
		row := r[j]
		diagonal := -math.Copysign(math.Sqrt(row[j]*row[j]+below), row[j])
		head := row[j] - diagonal
		row[j] = diagonal
		for k := j + 1; k < len(block); k++ {
			t := (head*row[k] + vec.Dot(x, block[k])) / (diagonal * head)
			row[k] += t * head
			vec.AddScaled(block[k], block[k], t, x)
		}
	}
}
