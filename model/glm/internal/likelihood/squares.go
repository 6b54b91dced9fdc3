package likelihood

import (
	"math"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// Squares gives a Gaussian regression's residual sum of squares from sufficient
// statistics. Rows that share all their groups form a cell. The sum is
//
//	|R (beta, -1)|² + Σ count (mean y - shift - mean x · beta - effects)²
//
// over the cells, where R is the triangular factor of [X y] less its cell means.
// Being a sum of squares, it suffers none of the cancellation of y'y - 2 beta'X'y + ...
type Squares struct {
	Layout
	rows     float64
	within   *vec.Lower // Rᵀ; nil if each row is a cell
	count, y []float64  // of the cells
	x        dense.Matrix
	effects  [][]int32 // for each group term, each cell's effect
	scratch  sync.Pool
}

type squaresScratch struct{ beta, product, gap, pull []float64 }

// LogProb implements Likelihood.
func (s *Squares) LogProb(grad, slopes, x, effects []float64) float64 {
	at, logSigma := s.point(x, effects), x[s.Aux]
	precision := math.Exp(-2 * logSigma)
	if grad == nil {
		return -s.sum(nil, &at, precision)/2 - s.rows*logSigma
	}
	g := vec.Point{Beta: grad[s.Beta:s.Aux], Effects: slopes}
	misfit := s.sum(&g, &at, precision)
	grad[s.Aux] = misfit - s.rows
	s.setIntercept(grad, g.Shift)
	return -misfit/2 - s.rows*logSigma
}

// sum returns the sum of squares times precision. Unless grad is nil, it writes
// there the derivatives of minus half of that.
func (s *Squares) sum(grad, at *vec.Point, precision float64) float64 {
	w := s.scratch.Get().(*squaresScratch)
	defer s.scratch.Put(w)

	for c, y := range s.y {
		w.gap[c] = y - at.Shift
	}
	s.x.AddMul(w.gap, -1, at.Beta)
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
	s.x.T().AddMul(grad.Beta, precision, w.pull)
	grad.Shift = precision * vec.Dot(w.gap, s.count)
	for _, index := range s.effects {
		for c, g := range index {
			grad.Effects[g] += precision * w.pull[c]
		}
	}
	return sum * precision
}

// cells returns each row's cell and the number of cells.
func (r Rows) cells() (cell []int32, count int) {
	n := len(r.Traits().Y)
	cell, count = make([]int32, n), 1
	if n <= r.Aux-r.Beta+1 { // R would be larger than the data
		for i := range cell {
			cell[i] = int32(i)
		}
		return cell, n
	}
	for _, index := range r.Groups {
		cell, count = mixed.Crossing(cell, index)
	}
	return cell, count
}

// NewSquares takes over the columns, and takes weights that are nil or give each cell some. It
// also returns the rows of R, or nil if each row is a
// cell. If there are no groups and no intercept, that R is of [X y] itself.
func NewSquares(rows Rows, columns [][]float64, weights []float64) (s *Squares, r [][]float64) {
	y := rows.Traits().Y
	n, p := len(y), len(columns)
	cell, cells := rows.cells()
	if weights == nil {
		weights = slices.Repeat([]float64{1}, n)
	}
	s = &Squares{Layout: rows.Layout, rows: floats.Sum(weights), count: make([]float64, cells)}
	s.scratch.New = func() any {
		return &squaresScratch{make([]float64, p+1), make([]float64, p+1), make([]float64, cells), make([]float64, cells)}
	}
	for i, c := range cell {
		s.count[c] += weights[i]
	}
	for _, index := range rows.Groups {
		effects := make([]int32, cells)
		for i, c := range cell {
			effects[c] = index[i]
		}
		s.effects = append(s.effects, effects)
	}
	// Cells are numbered in order of appearance, so single rows are their own means.
	if cells == n {
		s.x, s.y = dense.New(n, columns), y
		return s, nil
	}

	means := dense.Zeros(cells, p+1)
	for j, x := range append(columns[:p:p], y) {
		for i, c := range cell {
			means[j][c] += weights[i] * x[i]
		}
		for c, count := range s.count {
			means[j][c] /= count
		}
	}
	s.x, s.y = dense.New(cells, means[:p]), means[p]

	roots := make([]float64, n)
	for i, weight := range weights {
		roots[i] = math.Sqrt(weight)
	}
	r = dense.Zeros(p+1, p+1) // by rows
	dense.Of(n, columns).EachBlock(1, func(block [][]float64, start int) {
		copy(block[p], y[start:])
		for j, x := range block {
			for i := range x {
				x[i] -= means[j][cell[start+i]]
			}
			vec.Mul(x, x, roots[start:])
		}
		absorb(r, block)
	})
	s.within = vec.NewLower(p+1, func(i, j int) float64 { return r[j][i] })

	if rows.Beta == 0 && len(rows.Groups) == 0 { // nothing absorbs the mean
		row := dense.Zeros(1, p+1)
		for j, mean := range means {
			row[j][0] = mean[0] * math.Sqrt(s.rows)
		}
		absorb(r, row)
	}
	return s, r
}

// Spare returns how many rows are left for sigma, if every cell and column takes one.
func (s *Squares) Spare() float64 { return s.rows - float64(len(s.y)+s.Aux-s.Beta) }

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

// Cells returns their number.
func (s *Squares) Cells() int { return len(s.y) }
