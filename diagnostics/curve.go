package diagnostics

import (
	"math"

	"gonum.org/v1/gonum/stat/distuv"
)

// risk is the chance that the truth lies beyond one limit of a band.
const risk = 0.05

// Band is an estimate at one iteration, with its standard error. Lower and Upper
// are each a one-sided 95% confidence limit, and are the better guide when few
// pairs are still apart. Where nothing can be claimed, all but Lower are +Inf.
type Band struct {
	Iteration    int
	Value, SE    float64
	Lower, Upper float64
}

// Curve is a quantity at increasing iterations. Its bands hold one at a time,
// not all together.
type Curve []Band

func unbounded(t int) Band {
	return Band{Iteration: t, Value: math.Inf(1), SE: math.Inf(1), Upper: math.Inf(1)}
}

// iterations spreads at most points iterations evenly from 0 to last.
func iterations(last, points int) []int {
	n := min(last, max(points, 2)-1)
	ts := make([]int, n+1)
	for i := 1; i <= n; i++ {
		ts[i] = last/n*i + last%n*i/n
	}
	return ts
}

// terms sums one non-negative number per pair, most of which may be 0.
type terms struct{ sum, squares, largest float64 }

func (s *terms) add(v float64) {
	s.sum += v
	s.squares += v * v
	s.largest = max(s.largest, v)
}

// band is the mean of n terms. A normal interval fails when few terms are above
// 0, so the sum is treated as a weighted Poisson count and given gamma limits.
// The upper limit adds one pair that was not seen, as large as any that was and
// no smaller than unseen. For n zeros it is 3·unseen/n.
func (s terms) band(t, n int, unseen float64) Band {
	quantile := func(p, mean, variance float64) float64 {
		if !(variance > 0) || math.IsInf(variance, 0) {
			return mean / float64(n)
		}
		return distuv.Gamma{Alpha: mean / variance * mean, Beta: 1}.Quantile(p) * variance / mean / float64(n)
	}
	w := max(s.largest, unseen)
	return Band{
		Iteration: t,
		Value:     s.sum / float64(n),
		SE:        math.Sqrt(max(0, s.squares-s.sum*s.sum/float64(n)) / float64(n-1) / float64(n)),
		Lower:     quantile(risk, s.sum, s.squares),
		Upper:     quantile(1-risk, s.sum+w, s.squares+w*w),
	}
}

// moments is a running mean and variance.
type moments struct{ n, mean, squares float64 }

func (m *moments) add(v float64) {
	m.n++
	step := v - m.mean
	m.mean += step / m.n
	m.squares += step * (v - m.mean)
}

func (m moments) se() float64 { return math.Sqrt(m.squares / (m.n - 1) / m.n) }
