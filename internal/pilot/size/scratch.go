package size

import (
	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
)

// scratch hands out series of one length, and takes them all back before the next quantity. Left to
// the collector they would cost a small fit a sixth of its time.
type scratch struct {
	length int
	all    [][]float64
	used   int
}

func (s *scratch) reset() { s.used = 0 }

// dirty returns a series that holds anything.
func (s *scratch) dirty() []float64 {
	if s.used == len(s.all) {
		s.all = append(s.all, make([]float64, s.length))
	}
	s.used++
	return s.all[s.used-1]
}

func (s *scratch) clone(values []float64) []float64 {
	series := s.dirty()
	copy(series, values)
	return series
}

// product returns that of two series.
func (s *scratch) product(a, b []float64) []float64 {
	series := s.dirty()
	vec.Mul(series, a, b)
	return series
}

// combine returns the weighted sum of several.
func (s *scratch) combine(series pilot.Rows, weights []float64) []float64 {
	sum := s.dirty()
	clear(sum)
	for i, part := range series {
		vec.AddScaled(sum, sum, weights[i], part)
	}
	return sum
}

// indicator returns 1 where a value is at most the threshold, and 0 elsewhere.
func (s *scratch) indicator(values []float64, threshold float64) []float64 {
	below := s.dirty()
	clear(below)
	for i, v := range values {
		if v <= threshold {
			below[i] = 1
		}
	}
	return below
}

// smoothed returns the centered sums of the last few values.
func (s *scratch) smoothed(values []float64, window int) []float64 {
	centered := s.clone(values)
	floats.AddConst(-floats.Sum(centered)/float64(len(centered)), centered)
	sums := s.clone(centered)
	for lag := 1; lag < window; lag++ {
		vec.AddScaled(sums[lag:], sums[lag:], 1, centered)
	}
	return sums
}

// steps returns the long-run variance of what is left of a series, as a share of its own
// variance. One that never varied needs as much as independent draws would: it may be a rare event.
func (s *scratch) steps(values, left []float64) float64 {
	mean := floats.Sum(values) / float64(len(values))
	whole := vec.Dot(values, values)/float64(len(values)) - mean*mean
	variance, time := pilot.LongRun(s.clone(left), pilot.Chains)
	if s.used--; !(whole > 1e-12*mean*mean) {
		return 1
	}
	return variance * time / whole
}
