package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/vec"
)

const (
	// A control variate is kept if fresh draws show that it leaves at most this share of the variance.
	worthwhile = 0.8

	// A run of n draws cannot see an event of chance 1/n, so its error bar should not claim to.
	// Control variates therefore leave leastKept of a quantity. They leave more of one that
	// reaches further out than a normal, or only its rare far values would be left.
	leastKept, mostKept = 0.1, 0.7
	keptPerSD           = 0.07

	// unseenSteps is added to the need of a quantile, over the number of draws.
	unseenSteps = 8

	// gridNoise is what is left of a quantile's variance by reading two measures off a grid.
	gridNoise = 0.02
)

// tails are the levels that stand for the quantiles. The inner two steady the estimate.
var tails = [...]float64{0.05, 0.1, 0.9, 0.95}

// Assessment is what plain chains show of a kernel. Its counts are in steps, and for a precision
// of 1: divide them by the square of another.
type Assessment struct {
	// Center and Spread locate each quantity, and Variates control them, or are nil.
	Center, Spread []float64
	Variates       *control.Set

	// Time is the longest autocorrelation time.
	Time float64

	// Means is the steps that the worst mean needs. Others is those that the worst standard
	// deviation or quantile needs, to be as good as from independent draws at that precision.
	Means, Others float64

	// Typical is like the larger of the two but less noisy, for comparing kernels.
	Typical float64

	// Partial is true if only some quantities were looked at.
	Partial bool
}

// need is the steps between the independent draws that each estimate of a quantity is as good as.
type need struct{ mean, square, tail float64 }

// Glance is Assess for comparing kernels. Of many quantities it takes only the slowest and a
// spread of the others, and then Partial is set.
func Glance(d *Draws) Assessment {
	const slowest, spread = 32, 64
	columns := d.Values.Columns()
	if len(columns) <= slowest+spread {
		return assess(d, columns)
	}
	times, order := make([]float64, len(columns)), make([]int, len(columns))
	for c, values := range columns {
		if _, times[c] = pilot.LongRun(slices.Clone(values), pilot.Chains); math.IsNaN(times[c]) {
			times[c] = 0
		}
	}
	floats.ArgsortStable(times, order)
	rest, chosen := order[:len(order)-slowest], order[len(order)-slowest:]
	slices.Sort(rest)
	for i := range spread {
		chosen = append(chosen, rest[i*len(rest)/spread])
	}
	var some pilot.Rows
	for _, c := range chosen {
		some = append(some, columns[c])
	}
	a := assess(d, some)
	a.Partial = true
	return a
}

// Assess measures the draws, and fits control variates to them.
func Assess(d *Draws) Assessment { return assess(d, d.Values.Columns()) }

func assess(d *Draws, columns pilot.Rows) Assessment {
	var a Assessment
	var finder *indexer
	if d.Kind != "" {
		finder = newIndexer(d)
	}
	set := &control.Set{Kind: d.Kind, Variates: make([]*control.Variate, len(columns))}
	for c, values := range columns {
		q := newQuantity(values)
		a.Center, a.Spread = append(a.Center, q.center), append(a.Spread, q.spread)
		series := q.series()
		n := series.plain()
		a.Time = max(a.Time, n.mean)
		enough := max(n.mean, n.tail)
		if finder != nil && q.spread > 0 && q.finite {
			v, reach := finder.index(q.z)
			reach = max(reach, -q.sorted[0], q.sorted[len(q.sorted)-1])
			if kept := min(leastKept+keptPerSD*max(0, reach-farthest), mostKept); v != nil && series.control(v, d, kept, &n) {
				set.Variates[c], a.Variates = v, set
			}
		}
		// Rare far draws rule a variance. It gets no longer a run than the other estimates would need unaided.
		n.square = min(n.square, enough)
		a.Means, a.Others = max(a.Means, n.mean), max(a.Others, n.square, n.tail)
		a.Typical += math.Pow(max(n.mean, n.square, n.tail), softness) / float64(len(columns))
	}
	a.Typical = math.Pow(a.Typical, 1.0/softness)
	for _, count := range []*float64{&a.Time, &a.Means, &a.Others, &a.Typical} {
		*count *= float64(d.Stride)
	}
	return a
}

// softness is the power of the mean that stands in for a maximum.
const softness = 6

// series is what is averaged for each estimate of a quantity.
type series struct {
	mean, square []float64
	below        pilot.Rows // for each of the tails
	whole        bool
}

func (q quantity) series() series {
	s := series{mean: q.z, square: floats.MulTo(make([]float64, len(q.z)), q.z, q.z), whole: q.whole}
	for _, level := range tails {
		s.below = append(s.below, indicator(q.z, quantile(q.sorted, level)))
	}
	return s
}

func quantile(sorted []float64, level float64) float64 {
	return sorted[int(level*float64(len(sorted)))]
}

func indicator(values []float64, threshold float64) []float64 {
	below := make([]float64, len(values))
	for i, v := range values {
		if v <= threshold {
			below[i] = 1
		}
	}
	return below
}

// steps returns the long-run variance of what is left of a series, as a share of its own
// variance. One that never varied needs as much as independent draws would: it may be a rare event.
func steps(values, left []float64) float64 {
	mean := floats.Sum(values) / float64(len(values))
	whole := vec.Dot(values, values)/float64(len(values)) - mean*mean
	variance, time := pilot.LongRun(slices.Clone(left), pilot.Chains)
	if !(whole > 1e-12*mean*mean) {
		return 1
	}
	return variance * time / whole
}

func (s series) plain() need {
	n := need{mean: steps(s.mean, s.mean), square: steps(s.square, s.square)}
	for _, below := range s.below {
		n.tail += steps(below, below) / float64(len(tails))
	}
	return n
}

// control completes v, and lowers n by what it gains. It reports whether it gains anything.
func (s series) control(v *control.Variate, d *Draws, kept float64, n *need) bool {
	z, slope := make([]float64, len(s.mean)), make([]float64, len(s.mean))
	terms := make(pilot.Rows, control.Terms).Map(len(z), func(_, _ []float64) {})
	for i, source := range d.Sources {
		z[i], slope[i] = v.Read(d.Kind, source)
		for k, term := range control.Polynomials(z[i], slope[i]) {
			terms[k][i] = term
		}
	}
	before, fit := *n, newCrossFit(terms, n.mean)
	for _, part := range []struct {
		values       []float64
		coefficients *[control.Terms]float64
		need         *float64
	}{{s.mean, &v.Mean, &n.mean}, {s.square, &v.Square, &n.square}} {
		coefficients, left := fit.fit(part.values, kept)
		if less := steps(part.values, left); less < worthwhile**part.need {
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
	sorted := slices.Sorted(slices.Values(z))
	// g_t(z) is a function of z times one of t, on either side of t.
	lower, upper := make([]float64, len(z)), make([]float64, len(z))
	for i, v := range z {
		if excess := v + slope[i]; excess != 0 {
			lower[i], upper[i] = control.Mills(v)
			lower[i], upper[i] = lower[i]*excess, upper[i]*excess
		}
	}
	var cross, squares float64
	errors := make(pilot.Rows, len(tails))
	for j, level := range tails {
		t := quantile(sorted, level)
		normal := distuv.UnitNormal.CDF(t)
		errors[j] = indicator(z, t)
		for i, below := range errors[j] {
			if below == 1 {
				errors[j][i] += (1 - normal) * lower[i]
			} else {
				errors[j][i] += normal * upper[i]
			}
		}
		smooth := smoothed(errors[j], window)
		cross, squares = cross+vec.Dot(smooth, smoothed(s.below[j], window)), squares+vec.Dot(smooth, smooth)
	}
	rank = max(0, min(cross/squares, 1))
	for j, left := range errors {
		vec.AddScaled(left, s.below[j], -rank, left)
		need += steps(s.below[j], left) / float64(len(tails))
	}
	return rank, need + gridNoise
}

// crossFit regresses on terms of mean zero. It fits moving sums, since it is the variance of a
// long sum that matters, and what it leaves of each half of the draws is under the other's fit.
type crossFit struct {
	terms  pilot.Rows
	window int
	halves [2]*pilot.Regression
	whole  *pilot.Regression
}

func newCrossFit(terms pilot.Rows, time float64) *crossFit {
	n := len(terms[0])
	f := &crossFit{terms: terms, window: max(1, min(int(3*time), n/40))}
	var whole, first, second pilot.Rows
	for _, term := range terms {
		smooth := smoothed(term, f.window)
		whole, first, second = append(whole, smooth), append(first, smooth[:n/2]), append(second, smooth[n/2:])
	}
	f.whole, f.halves = pilot.NewRegression(whole), [2]*pilot.Regression{pilot.NewRegression(first), pilot.NewRegression(second)}
	return f
}

func (f *crossFit) fit(values []float64, kept float64) (coefficients, left []float64) {
	n, smooth := len(values), smoothed(values, f.window)
	first, second := f.terms.Combine(f.halves[0].Fit(smooth[:n/2])), f.terms.Combine(f.halves[1].Fit(smooth[n/2:]))
	copy(first, second[:n/2])
	vec.AddScaled(first, values, kept-1, first)
	coefficients = f.whole.Fit(smooth)
	floats.Scale(1-kept, coefficients)
	return coefficients, first
}

// smoothed returns the centered sums of the last few values.
func smoothed(values []float64, window int) []float64 {
	sums := slices.Clone(values)
	floats.AddConst(-floats.Sum(sums)/float64(len(sums)), sums)
	floats.CumSum(sums, sums)
	for i := len(sums) - 1; i >= window; i-- {
		sums[i] -= sums[i-window]
	}
	return sums
}
