// Package predict computes a regression's predictions for new rows. It works from the
// parameters as they are reported, so it knows nothing of a model's coordinates.
package predict

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/family"
	"github.com/umcmc/umcmc/model/glm/internal/fingerprint"
)

// Model is a regression as a Predictor sees it. Its parameters are the intercept if any,
// the coefficients, the family's own, from SD on the group terms' standard deviations and
// correlations, and from Effects on their effects.
type Model struct {
	Law         family.Law
	Levels      []string // of an ordered response
	Intercept   bool
	SD, Effects int

	// Names are those of the parameters, of which the first Shown are reported too.
	Names []string
	Shown int
	// Parameters writes them at the coordinates x.
	Parameters func(dst, x []float64)

	// Given is nil unless outcomes are wanted. It then has each row's argument of Law.Draw.
	Given []float64
}

// Predictor never changes, is safe for concurrent use, and does not allocate.
type Predictor struct {
	model Model
	names []string // of all that is reported

	x       dense.Matrix
	columns int
	offset  []float64 // zeros if there is none
	terms   []term

	scratch sync.Pool
}

type scratch struct {
	params, eta, variance []float64

	// These are for outcomes.
	source         rand.PCG
	rng            *rand.Rand
	factor, normal []float64 // of a term's covariance; a standard normal for each new effect
}

// New returns the Predictor of some rows, and adds them to a fingerprint.
func New(m Model, rows *formula.Design, hash *fingerprint.Hash) *Predictor {
	n := rows.Rows
	p := &Predictor{model: m, columns: len(rows.Names), offset: rows.Offset}
	if p.offset == nil {
		p.offset = make([]float64, n)
	}
	hash.Numbers(p.offset)
	columns := dense.Zeros(n, p.columns)
	for j, x := range columns {
		rows.Column(x, j)
		hash.Numbers(x)
	}
	p.x, p.terms = dense.New(n, columns), newTerms(m, rows, hash)
	p.names = slices.Concat(m.Names[:m.Shown], predictionNames(rows, m.Levels))
	if m.Given != nil {
		p.addOutcomes(rows, hash)
	}
	p.scratch.New = func() any { return p.newScratch(n) }
	return p
}

func (p *Predictor) newScratch(rows int) *scratch {
	w := &scratch{params: make([]float64, len(p.model.Names)), eta: make([]float64, rows), variance: make([]float64, rows)}
	w.rng = rand.New(&w.source)
	most, effects := 0, 0
	for _, t := range p.terms {
		most, effects = max(most, len(t.z)), max(effects, t.freshLevels*len(t.z))
	}
	w.factor, w.normal = make([]float64, most*most), make([]float64, effects)
	return w
}

// Names returns those of the parameters that are shown, and then those of the predictions.
func (p *Predictor) Names() []string { return p.names }

// Report writes what Names names, at the coordinates x.
func (p *Predictor) Report(dst, x []float64) {
	w, m := p.scratch.Get().(*scratch), &p.model
	defer p.scratch.Put(w)
	m.Parameters(w.params, x)
	copy(dst, w.params[:m.Shown])
	dst = dst[m.Shown:len(p.names)]

	beta := w.params[:m.SD]
	copy(w.eta, p.offset)
	if m.Intercept {
		floats.AddConst(beta[0], w.eta)
		beta = beta[1:]
	}
	p.x.AddMul(w.eta, 1, beta[:p.columns])
	clear(w.variance)
	for _, t := range p.terms {
		t.add(w)
	}
	n, k, own := len(w.eta), len(m.Levels), beta[p.columns:]
	if law, ok := m.Law.(family.Leveled); ok {
		for i, eta := range w.eta {
			dst[i] = law.Chances(dst[n+i*k:][:k], eta, w.variance[i], own)
		}
	} else {
		m.Law.Means(dst[:n], w.eta, w.variance, own)
	}
	if m.Given != nil {
		p.draw(dst[n+n*k:], w, own, x)
	}
}

// predictionNames numbers the rows as in their table, so a dropped one leaves a gap.
func predictionNames(rows *formula.Design, levels []string) (names []string) {
	for i := range rows.Rows {
		names = append(names, fmt.Sprintf("predict[%d]", rows.Row(i)+1))
	}
	for i := range rows.Rows {
		for _, level := range levels {
			names = append(names, fmt.Sprintf("predict[%d,%s]", rows.Row(i)+1, level))
		}
	}
	return names
}
