package grid

import (
	"math"
	"slices"
)

// Sum adds up the Counts of independent replicas, each of the same total weight. It
// also keeps how they differ, which gives the error of the CDF at every edge.
type Sum struct {
	Counts
	replicas int

	// above[e] adds up the square of each replica's weight above edge e, and below[e]
	// that of its weight below edge −e.
	above, below []float64
}

// Add adds a replica.
func (s *Sum) Add(c Counts) {
	s.Merge(c)
	s.replicas++
	s.above = addSquares(s.above, c.From+len(c.Weights), c.at)
	s.below = addSquares(s.below, -c.From, func(e int) int64 { return c.at(-1 - e) })
}

// addSquares walks inward over the first n bins of one side.
func addSquares(squares []float64, n int, weight func(int) int64) []float64 {
	if n > len(squares) {
		squares = append(squares, make([]float64, n-len(squares))...)
	}
	var beyond float64
	for e := n - 1; e >= 0; e-- {
		beyond += float64(weight(e))
		squares[e] += float64(beyond * beyond)
	}
	return squares
}

// Clone returns a copy that later replicas leave alone.
func (s Sum) Clone() Sum {
	s.Weights, s.above, s.below = slices.Clone(s.Weights), slices.Clone(s.above), slices.Clone(s.below)
	return s
}

// mirror returns the Sum of the values with their signs changed.
func (s Sum) mirror() Sum {
	s.From, s.Weights = -s.From-len(s.Weights), slices.Clone(s.Weights)
	slices.Reverse(s.Weights)
	s.above, s.below = s.below, s.above
	return s
}

// split returns the share of the weight above the lower edge of a bin, and its
// standard error.
func (s Sum) split(bin int) (above, se float64) {
	total := float64(s.Total())
	below := float64(Counts{Weights: s.Weights[:max(0, min(bin-s.From, len(s.Weights)))]}.Total())
	squares, beyond, e := s.above, total-below, bin
	if bin < 0 {
		squares, beyond, e = s.below, below, -bin
	}
	if n := float64(s.replicas); e < len(squares) {
		se = math.Sqrt(max(0, squares[e]-beyond*beyond/n)*n/(n-1)) / total
	}
	return 1 - below/total, se
}

// Errors returns the two errors of a quantile at z: the standard error of the CDF
// there, and how far the even spread of its bin's weight may have moved it.
func (s Sum) Errors(z float64) (cdf, smear float64) {
	bin := Bin(z)
	_, low := s.split(bin)
	_, high := s.split(bin + 1)
	// A bin that is much fuller than a neighbour is not filled evenly.
	if w := float64(s.at(bin)); w > 0 {
		uneven := 1 - float64(min(s.at(bin-1), s.at(bin+1)))/w
		smear = (Edge(bin+1) - Edge(bin)) * max(0, min(uneven, 1)) / 4
	}
	return max(low, high), smear
}

func (c Counts) at(bin int) int64 {
	if i := bin - c.From; 0 <= i && i < len(c.Weights) {
		return c.Weights[i]
	}
	return 0
}
