package estimator

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// Estimate describes one component of the test function under the target.
// Mean is unbiased. The standard deviation and the quantiles are only consistent.
type Estimate struct {
	Name string `json:"name"`

	// Mean is the expectation, and SE its Monte Carlo standard error.
	Mean float64 `json:"mean"`
	SE   float64 `json:"se"`

	// SD is the standard deviation under the target, and SDSE its standard error.
	SD   float64 `json:"sd"`
	SDSE float64 `json:"sd_se"`

	// Q05, Q50 and Q95 are the 5%, 50% and 95% quantiles.
	Q05 float64 `json:"q05"`
	Q50 float64 `json:"q50"`
	Q95 float64 `json:"q95"`

	// Q05SE, Q50SE and Q95SE are their standard errors.
	Q05SE float64 `json:"q05_se"`
	Q50SE float64 `json:"q50_se"`
	Q95SE float64 `json:"q95_se"`

	// Unseen marks a component that had one value in all replicas, though it is known to
	// have others. Its standard error of 0 then means nothing.
	Unseen bool `json:"unseen,omitempty"`

	// Rare marks a component whose variance is known to rest on values too rare for the run.
	Rare bool `json:"rare,omitempty"`

	// NonFinite is the share of the target where the component is NaN or infinite, if the
	// Design allows that. The other fields describe the rest, and Mean is only consistent.
	// At 1 there is no rest, and they are 0.
	NonFinite float64 `json:"non_finite,omitempty"`

	// Bounded marks a component that the Design lists as such. It has a variance,
	// however heavy its tail looks.
	Bounded bool `json:"bounded,omitempty"`

	// Incidental marks a component that the Design lists as such. Its error may be
	// larger than the precision asked for.
	Incidental bool `json:"incidental,omitempty"`

	// Doubts holds the codes of the warnings about this component, parted by spaces.
	// diagnostics.Mark sets it.
	Doubts string `json:"doubts,omitempty"`
}

// Result is what the replicas of a run show. Its methods number the components
// as Estimates does. Those that return an error need more than the JSON form holds.
type Result struct {
	Seed     uint64 `json:"seed"`
	Replicas int    `json:"replicas"`
	K        int    `json:"k"`
	Lag      int    `json:"lag"`
	M        int    `json:"m"`

	// Partial marks a run that stopped early. It holds the first replicas with no
	// gap, but where it stopped may depend on them, so it is not strictly unbiased.
	Partial bool `json:"partial,omitempty"`

	// Evaluations counts the calls of the density, with or without gradient.
	Evaluations int64 `json:"evaluations"`

	// Cost is the mean number of steps of a replica, a coupled step being two.
	Cost float64 `json:"cost"`

	Estimates []Estimate `json:"estimates"`

	// Failure is set if Job.Explain ever gave an error.
	Failure *Failure `json:"failure,omitempty"`

	// Tally is the work of all replicas.
	Tally kernel.Tally `json:"tally"`

	// VectorPaths names, in sorted order, the kinds of arithmetic that the run used,
	// such as "avx2" or "neon". All are equally valid, but they round and draw
	// differently, so equal bytes need the same one.
	VectorPaths []string `json:"vector_paths,omitempty"`

	// MeetingTimes holds τ − Lag for each replica.
	MeetingTimes []int `json:"-"`

	design  Design
	columns []column
	atoms   []*atoms
}

// ErrNoAtoms reports a call of Expect on a run that kept no atoms.
var ErrNoAtoms = errors.New("the run kept no atoms; set KeepAtoms")

// Interval returns the t interval for the expectation of component c, at a level
// such as 0.95. It shows Monte Carlo error, not the spread of the target. Both
// ends are NaN if there is no such component or level.
func (r *Result) Interval(c int, level float64) (low, high float64) {
	if !(level > 0 && level < 1) || r.Replicas < 2 || c < 0 || c >= len(r.Estimates) {
		return math.NaN(), math.NaN()
	}
	e := r.Estimates[c]
	t := distuv.StudentsT{Sigma: 1, Nu: float64(r.Replicas - 1)}.Quantile((1 + level) / 2)
	return e.Mean - t*e.SE, e.Mean + t*e.SE
}

// Efficiency returns 1/(cost × variance) of one replica's estimate of component c.
// For a plain chain the same figure is one over its asymptotic variance.
func (r *Result) Efficiency(c int) float64 {
	if c < 0 || c >= len(r.Estimates) {
		return math.NaN()
	}
	se := r.Estimates[c].SE
	return 1 / (r.Cost * se * se * float64(r.Replicas))
}

// Values returns each replica's unbiased estimate of component c.
func (r *Result) Values(c int) ([]float64, error) {
	if err := r.has(c); err != nil {
		return nil, err
	}
	return slices.Clone(r.columns[c].estimates), nil
}

// Quantile returns the p quantile of component c, read off the Design's grid. A point
// mass is smeared over its bin, unless all values are whole numbers.
func (r *Result) Quantile(c int, p float64) (float64, error) {
	if err := r.has(c); err != nil {
		return 0, err
	}
	if !(p >= 0 && p <= 1) {
		return 0, invalid.Errorf("the probability is %v; it must be from 0 to 1", p)
	}
	return r.quantile(c, p), nil
}

func (r *Result) quantile(c int, p float64) float64 {
	col := &r.columns[c]
	q := r.design.Center[c] + r.design.unit(c)*col.counts.Quantile(col.levels.Share(p))
	if !col.Fractions {
		q = math.Round(q) + 0 // adding 0 turns −0 into 0
	}
	return max(col.Min, min(q, col.Max))
}

// Histogram returns the probability of component c between each two neighbouring
// edges, read off the Design's grid. The measure is signed, so a bin with little
// mass can be negative. For whole-numbered components, put the edges at halves.
func (r *Result) Histogram(c int, edges []float64) ([]float64, error) {
	if err := r.has(c); err != nil {
		return nil, err
	}
	if len(edges) < 2 || !slices.IsSorted(edges) || math.IsNaN(edges[0]) {
		return nil, invalid.Errorf("a histogram needs at least 2 edges, in increasing order")
	}
	col := &r.columns[c]
	below := func(x float64) float64 {
		switch {
		case x <= col.Min:
			return 0
		case x > col.Max:
			return 1
		}
		return col.levels.Probability(col.counts.CDF((x - r.design.Center[c]) / r.design.unit(c)))
	}
	mass := make([]float64, len(edges)-1)
	for i := range mass {
		mass[i] = below(edges[i+1]) - below(edges[i])
	}
	return mass, nil
}

func (r *Result) has(c int) error {
	switch {
	case r.columns == nil:
		return invalid.Errorf("this result holds only its summary, not its replicas")
	case c < 0 || c >= len(r.columns):
		return invalid.Errorf("there is no component %d among %d", c, len(r.columns))
	}
	return nil
}
