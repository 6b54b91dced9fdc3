package diagnostics

import "math"

// bounded reports whether the sample says anything about distances.
func (m *Meetings) bounded() bool { return m.lag > 0 && m.censored == 0 }

// lags returns J = max(0, ⌈(time − t)/lag⌉).
func (m *Meetings) lags(time, t int) int {
	if time <= t {
		return 0
	}
	return (time-t-1)/m.lag + 1
}

// unseen is the J of a pair slower than any in the sample: 1, unless the lag is
// short next to the tail. Then it is E[J²]/E[J] for a geometric tail, which gives
// the gamma limit the right variance.
func (m *Meetings) unseen() float64 { return max(1, math.Round(2*m.Tail().Scale/float64(m.lag))) }

// TV returns an upper bound on the total variation between the chain at
// iteration t and its target: E[J], where J = max(0, ⌈(τ − lag − t)/lag⌉) (Biswas,
// Jacob and Vanetti 2019). A bound above 1 says nothing; a longer lag lowers it.
// It is +Inf if a pair is censored, the lag is 0 or t is negative.
func (m *Meetings) TV(t int) Band {
	if !m.bounded() || t < 0 {
		return unbounded(t)
	}
	var s terms
	for _, time := range m.beyond(t) {
		s.add(float64(m.lags(time, t)))
	}
	return s.band(t, len(m.times), m.unseen())
}

// CraiuMeng is TV with the bound Σ_{j≥1} min(P(J ≥ j), P(J ≤ j)) of Craiu and Meng
// (2022). It is never larger, and differs only where the lag is short.
func (m *Meetings) CraiuMeng(t int) Band {
	if !m.bounded() || t < 0 {
		return unbounded(t)
	}
	// P(J ≤ j) is the smaller term up to some j = c, which is the median of J or
	// one less. Given c, the sum is a mean over the pairs.
	split := func(c int) (s terms) {
		for _, time := range m.times {
			j := m.lags(time, t)
			s.add(float64(max(0, c+1-max(j, 1)) + max(0, j-c)))
		}
		return s
	}
	median := m.lags(m.Quantile(0.5), t)
	best := split(max(0, median-1))
	if other := split(median); other.sum < best.sum {
		best = other
	}
	return best.band(t, len(m.times), m.unseen())
}
