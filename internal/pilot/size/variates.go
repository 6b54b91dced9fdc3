package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
)

// series is what is averaged for each estimate of a quantity.
type series struct {
	*scratch
	mean, square []float64
	below        pilot.Rows // for each of the tails
	whole        bool
}

func (q quantity) series(memory *scratch) series {
	s := series{scratch: memory, mean: q.z, square: memory.product(q.z, q.z), whole: q.whole}
	for _, level := range tails {
		s.below = append(s.below, s.indicator(q.z, quantile(q.sorted, level)))
	}
	return s
}

func quantile(sorted []float64, level float64) float64 {
	return sorted[int(level*float64(len(sorted)))]
}

func (s series) plain() need {
	n := need{mean: s.steps(s.mean, s.mean), square: s.steps(s.square, s.square)}
	for _, below := range s.below {
		n.tail += s.steps(below, below) / float64(len(tails))
	}
	return n
}

// control completes v, and lowers n by what it gains. It reports whether it gains anything.
func (s series) control(v *control.Variate, d *Draws, kept float64, n *need) bool {
	z, slope := s.dirty(), s.dirty()
	terms := pilot.Rows{s.dirty(), s.dirty(), s.dirty()}
	for i, source := range d.Sources {
		z[i], slope[i] = v.Read(d.Kind, source)
		for k, term := range control.Polynomials(z[i], slope[i]) {
			terms[k][i] = term
		}
	}
	before, fit := *n, newCrossFit(s.scratch, terms, n.mean)
	for _, part := range []struct {
		values       []float64
		coefficients *[control.Terms]float64
		need         *float64
	}{{s.mean, &v.Mean, &n.mean}, {s.square, &v.Square, &n.square}} {
		coefficients, left := fit.fit(part.values, kept)
		if less := s.steps(part.values, left); less < worthwhile**part.need {
			*part.coefficients, *part.need = [control.Terms]float64(coefficients), less
		}
	}
	if !s.whole {
		// Few draws may show none of the rare steps at which the quantity and its index disagree.
		if rank, less := s.controlTails(z, slope, fit.window); less+unseenSteps/float64(len(z)) < worthwhile*n.tail {
			v.Rank, v.Left, n.tail = rank, math.Sqrt(less/n.tail), less+unseenSteps/float64(len(z))
		}
	}
	return *n != before
}

// controlTails returns the share of the index's error to take from the quantiles, and their need then.
func (s series) controlTails(z, slope []float64, window int) (rank, need float64) {
	sorted := s.clone(z)
	slices.Sort(sorted)
	// g_t(z) is a function of z times one of t, on either side of t.
	lower, upper := s.dirty(), s.dirty()
	for i, v := range z {
		below, above := control.Mills(v)
		lower[i], upper[i] = below*(v+slope[i]), above*(v+slope[i])
	}
	var cross, squares float64
	errors := make(pilot.Rows, len(tails))
	for j, level := range tails {
		t := quantile(sorted, level)
		normal := distuv.UnitNormal.CDF(t)
		errors[j] = s.indicator(z, t)
		for i, below := range errors[j] {
			if below == 1 {
				errors[j][i] += (1 - normal) * lower[i]
			} else {
				errors[j][i] += normal * upper[i]
			}
		}
		smooth := s.smoothed(errors[j], window)
		cross, squares = cross+vec.Dot(smooth, s.smoothed(s.below[j], window)), squares+vec.Dot(smooth, smooth)
	}
	rank = max(0, min(cross/squares, 1))
	for j, left := range errors {
		vec.AddScaled(left, s.below[j], -rank, left)
		need += s.steps(s.below[j], left) / float64(len(tails))
	}
	return rank, need + gridNoise
}

// crossFit regresses on terms of mean zero. It fits moving sums, since it is the variance of a
// long sum that matters, and what it leaves of each half of the draws is under the other's fit.
type crossFit struct {
	*scratch
	terms  pilot.Rows
	window int
	halves [2]*pilot.Regression
	whole  *pilot.Regression
}

func newCrossFit(s *scratch, terms pilot.Rows, time float64) *crossFit {
	n := len(terms[0])
	f := &crossFit{scratch: s, terms: terms, window: max(1, min(int(3*time), n/40, 24))}
	var whole, first, second pilot.Rows
	for _, term := range terms {
		smooth := s.smoothed(term, f.window)
		whole, first, second = append(whole, smooth), append(first, smooth[:n/2]), append(second, smooth[n/2:])
	}
	f.whole, f.halves = pilot.NewRegression(whole), [2]*pilot.Regression{pilot.NewRegression(first), pilot.NewRegression(second)}
	return f
}

// fit returns the coefficients, and what they leave of the values. They are shrunk until the bulk of
// that is at least the share kept of the values' spread.
func (f *crossFit) fit(values []float64, kept float64) (coefficients, left []float64) {
	n, smooth := len(values), f.smoothed(values, f.window)
	first, second := f.combine(f.terms, f.halves[0].Fit(smooth[:n/2])), f.combine(f.terms, f.halves[1].Fit(smooth[n/2:]))
	copy(first, second[:n/2])
	bulk := spread(floats.SubTo(second, values, first)) / spread(values)
	if kept = math.Sqrt(max(0, kept*kept-bulk*bulk)); math.IsNaN(kept) {
		kept = 1
	}
	vec.AddScaled(first, values, kept-1, first)
	coefficients = f.whole.Fit(smooth)
	floats.Scale(1-kept, coefficients)
	return coefficients, first
}

// spread returns the mean distance from the mean, which rare far values do not rule.
func spread(values []float64) (sum float64) {
	mean := floats.Sum(values) / float64(len(values))
	for _, v := range values {
		sum += math.Abs(v - mean)
	}
	return sum / float64(len(values))
}
