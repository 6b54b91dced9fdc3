package size

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
)

const (
	// A control variate is kept if fresh draws show that it leaves at most this share of the variance.
	worthwhile = 0.8

	// A run of n draws cannot see an event of chance 1/n, so its error bar should not claim to.
	// Control variates therefore leave leastKept of a quantity. They leave more of one that
	// reaches further out than a normal, or only its rare far values would be left.
	leastKept = 0.1
	keptPerSD = 0.07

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
		return assess(d, columns, d.Doubts)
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
	var doubts []audit.Doubt
	for _, c := range chosen {
		some = append(some, columns[c])
		doubts = append(doubts, d.Doubts[c])
	}
	a := assess(d, some, doubts)
	a.Partial = true
	return a
}

// Assess measures the draws, and fits control variates to them.
func Assess(d *Draws) Assessment { return assess(d, d.Values.Columns(), d.Doubts) }

func assess(d *Draws, columns pilot.Rows, doubts []audit.Doubt) Assessment {
	var a Assessment
	var finder *indexer
	memory := &scratch{length: len(d.Values)}
	if d.Kind != "" {
		finder = newIndexer(d, memory)
	}
	set := &control.Set{Kind: d.Kind, Variates: make([]*control.Variate, len(columns))}
	for c, values := range columns {
		memory.reset()
		q := newQuantity(values, memory.clone(values))
		a.Center, a.Spread = append(a.Center, q.center), append(a.Spread, q.spread)
		series := q.series(memory)
		n := series.plain()
		a.Time = max(a.Time, n.mean)
		enough := max(n.mean, n.tail)
		if finder != nil && q.spread > 0 && q.finite {
			v, reach := finder.index(q.z)
			reach = max(reach, -q.sorted[0], q.sorted[len(q.sorted)-1])
			if kept := min(max(math.Sqrt(doubts[c].Hidden), leastKept+keptPerSD*max(0, reach-farthest)), 1); v != nil && series.control(v, d, kept, &n) {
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
