package estimator

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// maxReplicas keeps a mistyped count from exhausting memory.
const maxReplicas = 100_000_000

// rareSDError is the foreseen relative error of an sd from which its Estimate is Rare.
const rareSDError = 0.1

// unrecorded is the vector path of a replica that was saved without one.
const unrecorded = "unrecorded"

// Pool gathers the replicas of a Design, in order, into a Result.
type Pool struct {
	design   Design
	planned  int
	columns  []column
	meetings []int
	cost     int64
	tally    kernel.Tally
	failures failures
	atoms    []*atoms
	paths    []string // distinct and sorted
}

// column is one component over all replicas.
type column struct {
	estimates, first, second []float64
	extent
	counts grid.Sum
	ranks  *control.Pooled
	levels *control.Levels // set in a Result

	skipped skipped
	lost    []float64 // each replica's skipped weight, up to the last that has any
}

// NewPool returns an empty pool for a run of the planned number of replicas.
func NewPool(design Design, planned int) (*Pool, error) {
	if err := design.check(); err != nil {
		return nil, err
	}
	if planned < 2 || planned > maxReplicas {
		return nil, invalid.Errorf("the number of replicas is %d; it must be from 2 to %d", planned, maxReplicas)
	}
	p := &Pool{design: design, planned: planned, columns: make([]column, len(design.Names))}
	for c := range p.columns {
		p.columns[c].extent = emptyExtent
	}
	return p, nil
}

// Missing returns the indices of the planned replicas that are still to be added.
func (p *Pool) Missing() []int {
	indices := make([]int, p.planned-len(p.meetings))
	for i := range indices {
		indices[i] = len(p.meetings) + i
	}
	return indices
}

// Add adds the next replica. Leaving one out would bring back the bias, since the
// slow ones differ from the rest, so any other index is an error.
func (p *Pool) Add(r *Replica) error {
	if r == nil {
		return invalid.Errorf("the replica is nil")
	}
	rec := &r.record
	if err := p.admit(rec); err != nil {
		return err
	}
	for c, m := range rec.Marginals {
		col := &p.columns[c]
		col.estimates = append(col.estimates, rec.Estimate[c])
		col.first = append(col.first, m.First)
		col.second = append(col.second, m.Second)
		col.extent = extent{min(col.Min, m.Min), max(col.Max, m.Max), col.Fractions || m.Fractions}
		col.counts.Add(m.Counts)
		col.addRanks(m.Ranks)
		col.addSkipped(rec.Index, m.Skipped)
	}
	p.meetings = append(p.meetings, rec.Meeting)
	p.cost += int64(rec.Cost)
	p.tally.Add(rec.Tally)
	p.failures.add(rec.Failures)
	path := cmp.Or(rec.VectorPath, unrecorded)
	if i, found := slices.BinarySearch(p.paths, path); !found {
		p.paths = slices.Insert(p.paths, i, path)
	}
	if r.atoms != nil {
		p.atoms = append(p.atoms, r.atoms)
	}
	return nil
}

func (p *Pool) admit(rec *record) error {
	switch next := len(p.meetings); {
	case next == p.planned:
		return invalid.Errorf("all %d planned replicas have been added", p.planned)
	case rec.Index != next:
		return invalid.Errorf("replica %d was added where %d is next", rec.Index, next)
	case len(rec.Estimate) != len(p.columns) || len(rec.Marginals) != len(p.columns):
		return invalid.Errorf("replica %d has %d components but the design has %d", rec.Index, len(rec.Estimate), len(p.columns))
	}
	for _, m := range rec.Marginals {
		if m.Ranks != nil && !m.Ranks.Valid() ||
			m.From < -grid.Bins || m.From > grid.Bins-len(m.Weights) || m.Total()+m.Skipped.Weight != int64(p.design.M-p.design.K+1) {
			return invalid.Errorf("the weights of replica %d do not fit the design", rec.Index)
		}
	}
	return nil
}

// ErrTooFew reports a pool with fewer than the two replicas that a result needs.
var ErrTooFew = errors.New("fewer than two replicas are done")

// Result returns the result of the replicas so far, marked Partial if some are missing.
func (p *Pool) Result() (*Result, error) {
	n := len(p.meetings)
	if n < 2 {
		return nil, ErrTooFew
	}
	r := &Result{
		Seed: p.design.Seed, Replicas: n, Partial: n < p.planned,
		K: p.design.K, Lag: p.design.Lag, M: p.design.M,
		Evaluations: p.tally.Evaluations, Cost: float64(p.cost) / float64(n), Tally: p.tally,
		MeetingTimes: slices.Clone(p.meetings),
		design:       p.design, columns: slices.Clone(p.columns),
	}
	if !slices.Equal(p.paths, []string{unrecorded}) {
		r.VectorPaths = slices.Clone(p.paths)
	}
	r.Failure = p.failures.summary(float64(n) * float64(r.M-r.K+1))
	if len(p.atoms) == n {
		r.atoms = p.atoms
	}
	for c := range r.columns {
		r.columns[c].counts = r.columns[c].counts.Clone()
		r.columns[c].correctLevels(p.design, c)
		var nonFinite float64
		if r.columns[c].skipped.Atoms > 0 {
			r.columns[c], nonFinite = r.columns[c].whereFinite(p.design, c)
		}
		r.Estimates = append(r.Estimates, r.estimate(c))
		r.Estimates[c].NonFinite = nonFinite
		_, r.Estimates[c].Bounded = slices.BinarySearch(p.design.Bounded, c)
		_, r.Estimates[c].Incidental = slices.BinarySearch(p.design.Incidental, c)
	}
	return r, nil
}

func (r *Result) estimate(c int) Estimate {
	col := &r.columns[c]
	e := Estimate{
		Name: r.design.Names[c],
		Q05:  r.quantile(c, 0.05), Q50: r.quantile(c, 0.5), Q95: r.quantile(c, 0.95),
		Q05SE: r.quantileSE(c, 0.05), Q50SE: r.quantileSE(c, 0.5), Q95SE: r.quantileSE(c, 0.95),
	}
	if col.Min == col.Max {
		e.Mean, e.Unseen = col.Min, r.design.varies(c)
		return e
	}
	e.Mean, e.SE = meanSE(col.estimates)

	// Each replica's second moment about the pooled mean gives the variance, and
	// by the delta method the standard error of its root.
	mean, meanError := meanSE(col.first)
	squares := make([]float64, len(col.first))
	for i, first := range col.first {
		squares[i] = col.second[i] - 2*mean*first + mean*mean
	}
	variance, se := meanSE(squares)
	// The variance also lacks the square of the mean's error, which the delta method cannot see. Between
	// two modes of equal weight that is most of its error. One time in twenty it is over four times its mean.
	se = max(se, 2*meanError*meanError)
	sd := math.Sqrt(max(variance, 0)) // signed weights can take it below 0
	e.SD = r.design.unit(c) * sd
	if se > 0 {
		e.SDSE = r.design.unit(c) * se / max(2*sd, math.Sqrt(se))
	}
	foreseen := r.design.leastSDError(r.Replicas, c)
	e.SDSE = max(e.SDSE, foreseen*e.SD)
	e.Rare = foreseen > rareSDError && e.SD > 0
	return e
}

func meanSE(values []float64) (mean, se float64) {
	mean, sd := grid.MeanSD(values)
	return mean, stat.StdErr(sd, float64(len(values)))
}
