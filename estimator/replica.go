package estimator

import (
	"encoding/json"
	"fmt"
	"math"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/numeric/grid"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Replica is the summary of one pair of chains. Its size does not grow with M,
// and it passes through JSON unchanged to the bit.
type Replica struct {
	record record
	atoms  *atoms
	draws  []float64
}

type record struct {
	Index int `json:"index"`
	lagged.Outcome
	Estimate  []float64  `json:"estimate"`
	Marginals []marginal `json:"marginals"`
	Failures  failures   `json:"failures,omitzero"`

	VectorPath string `json:"vector_path,omitempty"`
}

// marginal is the signed measure of one standardized component.
type marginal struct {
	First  float64 `json:"first"`
	Second float64 `json:"second"`
	extent
	grid.Counts
	Ranks   *control.Ranks `json:"ranks,omitempty"`
	Skipped skipped        `json:"skipped,omitzero"`
}

// extent is what the grid loses about the values, before standardizing.
type extent struct {
	Min       float64 `json:"min"`
	Max       float64 `json:"max"`
	Fractions bool    `json:"fractions"`
}

var emptyExtent = extent{Min: math.Inf(1), Max: math.Inf(-1)}

// atoms are kept values, row after row, with their weights.
type atoms struct {
	width   int
	values  []float64
	weights []int
}

// Index returns the replica's number, counted from 0.
func (r *Replica) Index() int { return r.record.Index }

// MarshalJSON implements json.Marshaler.
func (r *Replica) MarshalJSON() ([]byte, error) { return json.Marshal(r.record) }

// UnmarshalJSON implements json.Unmarshaler.
func (r *Replica) UnmarshalJSON(data []byte) error {
	*r = Replica{}
	return json.Unmarshal(data, &r.record)
}

// summer adds up the atoms of one replica.
type summer[S any] struct {
	job       *Job[S]
	inverse   []float64 // 1/unit
	marginals []marginal
	control   []float64   // the sum of Job.Control; nil unless it is wanted at each atom
	variates  *controller // nil without Design.Variates
	atoms     *atoms      // nil unless kept
	held      [2]heldAtom
	failures  failures
	err       error
}

// heldAtom gathers a chain's weight while it stays put, so that a rejection
// costs no call of the test function.
type heldAtom struct {
	test, control, keep []float64
	weight              int
	moves               int64
	failure             error
}

func newSummer[S any](j *Job[S]) *summer[S] {
	n := len(j.Design.Names)
	s := &summer[S]{job: j, inverse: make([]float64, n), marginals: make([]marginal, n)}
	for c := range n {
		s.inverse[c] = 1 / j.Design.unit(c)
		s.marginals[c].extent = emptyExtent
	}
	if j.Design.Variates != nil && j.Control.Eval != nil {
		s.variates = newController(j.Design, len(j.Control.Names))
	}
	if j.Control.Eval != nil && (j.Design.Control != nil || s.variates != nil && s.variates.Kind == control.FromStein) {
		s.control = make([]float64, len(j.Control.Names))
	}
	if j.Keep.Eval != nil {
		s.atoms = &atoms{width: len(j.Keep.Names)}
	}
	for c := range s.held {
		s.held[c] = heldAtom{
			test: make([]float64, n), control: make([]float64, len(s.control)),
			keep: make([]float64, len(j.Keep.Names)), moves: -1,
		}
	}
	return s
}

func (s *summer[S]) visit(c lagged.Chain, state S, weight int) {
	if s.variates.wantsMomentum(c) {
		s.job.Control.Eval(s.variates.momentum, state)
		s.variates.add(s.variates.momentum, 1)
	}
	held := &s.held[c]
	// Only a Point is known to count every change; a state that embeds one may not.
	if p, ok := any(state).(*kernel.Point); ok {
		moves := p.Tally().Moves
		if moves == held.moves {
			held.weight += weight
			return
		}
		held.moves = moves
	}
	s.flush(held)
	held.weight = weight
	s.job.Test.Eval(held.test, state)
	if s.job.Explain != nil {
		held.failure = s.job.Explain(held.test, state)
	}
	if s.control != nil {
		s.job.Control.Eval(held.control, state)
	}
	if s.atoms != nil {
		s.job.Keep.Eval(held.keep, state)
	}
}

func (s *summer[S]) flush(held *heldAtom) {
	if held.weight == 0 || s.err != nil {
		return
	}
	if held.failure != nil {
		s.failures.add(failures{skipped{int64(held.weight), 1}, held.failure.Error()})
	}
	w, center := float64(held.weight), s.job.Design.Center
	for c, v := range held.test {
		z := (v - center[c]) * s.inverse[c]
		if !(math.Abs(z) < 1e100) {
			if s.job.Design.SkipNonFinite {
				s.marginals[c].skip(held.weight)
				continue
			}
			s.err = fmt.Errorf("the test function %s is %v, which is too far from its usual %.3g to average", s.job.Design.Names[c], v, center[c])
			if !is.Finite(v) {
				s.err = fmt.Errorf("the test function %s is %v", s.job.Design.Names[c], v)
			}
			return
		}
		m := &s.marginals[c]
		m.First += w * z
		m.Second += w * z * z
		m.Add(grid.Bin(z), int64(held.weight))
		if v < m.Min || v > m.Max {
			m.Min, m.Max = min(m.Min, v), max(m.Max, v)
		}
		m.Fractions = m.Fractions || v != math.Trunc(v)
	}
	if s.control != nil {
		vec.AddScaled(s.control, s.control, w, held.control)
		if s.variates != nil {
			s.variates.add(held.control, held.weight)
		}
	}
	if s.atoms != nil {
		s.atoms.values = append(s.atoms.values, held.keep...)
		s.atoms.weights = append(s.atoms.weights, held.weight)
	}
}

func (s *summer[S]) finish(index int, outcome lagged.Outcome) (*Replica, error) {
	s.flush(&s.held[lagged.X])
	s.flush(&s.held[lagged.Y])
	if s.err != nil {
		return nil, s.err
	}
	d := s.job.Design
	length := float64(d.M - d.K + 1)
	estimate := make([]float64, len(s.marginals))
	for c := range s.marginals {
		m := &s.marginals[c]
		s.variates.apply(c, m)
		m.First /= length
		m.Second /= length
		m.Trim()
		estimate[c] = d.Center[c] + d.unit(c)*m.First
		if m.Min == m.Max && (s.variates == nil || d.Variates.Variates[c] == nil) {
			estimate[c] = m.Min // free of rounding
		}
		if d.Control != nil && d.Control[c] != nil {
			estimate[c] += vec.Dot(d.Control[c], s.control) / length
		}
		if !is.Finite(estimate[c]) {
			return nil, fmt.Errorf("the estimate of %s is %v", d.Names[c], estimate[c])
		}
	}
	return &Replica{record: record{Index: index, Outcome: outcome, Estimate: estimate, Marginals: s.marginals, Failures: s.failures, VectorPath: vec.Arithmetic()}, atoms: s.atoms}, nil
}
