package predict

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/model/glm/internal/fingerprint"
)

// addOutcomes names an outcome for each row, and adds what they depend on to a fingerprint.
func (p *Predictor) addOutcomes(rows *formula.Design, hash *fingerprint.Hash) {
	hash.Numbers(p.model.Given)
	for _, t := range p.terms {
		hash.Indices(t.fresh)
	}
	for i := range rows.Rows {
		p.names = append(p.names, fmt.Sprintf("outcome[%d]", rows.Row(i)+1))
	}
}

// draw writes a new response for each row, given the linear predictors without the new groups' effects.
//
// The coordinates x seed it. Their last bits are noise from a replica's stream, so the draws are
// as good as independent of where a chain is, while two chains that have met agree on them.
func (p *Predictor) draw(dst []float64, w *scratch, own, x []float64) {
	var seed uint64
	for _, v := range x {
		w.source.Seed(seed, math.Float64bits(v))
		seed = w.source.Uint64()
	}
	w.source.Seed(seed, w.source.Uint64())
	for _, t := range p.terms {
		t.drawEffects(w)
	}
	for i, eta := range w.eta {
		dst[i] = p.model.Law.Draw(w.rng, eta, p.model.Given[i], own)
	}
}

// drawEffects adds the effects of the new groups to eta. Rows of one such group share them.
func (t term) drawEffects(w *scratch) {
	q := len(t.z)
	for k := range t.freshLevels * q {
		w.normal[k] = w.rng.NormFloat64()
	}
	factorCorrelations(w.factor, w.params[t.cor:], q)
	for i, level := range t.index {
		if level != formula.NewLevel {
			continue
		}
		normal := w.normal[int(t.fresh[i])*q:]
		for j, z := range t.z {
			w.eta[i] += z[i] * w.params[t.sd+j] * floats.Dot(w.factor[j*q:][:j+1], normal[:j+1])
		}
	}
}

// factorCorrelations writes by rows the lower Cholesky factor of the matrix of q effects, whose
// correlations are the first's with each later one, then the second's, and so on. It may be singular to rounding.
func factorCorrelations(factor, correlations []float64, q int) {
	for j := range q {
		own := factor[j*q:][:j]
		pivot := math.Sqrt(max(1-floats.Dot(own, own), 0))
		factor[j*q+j] = pivot
		for i := j + 1; i < q; i++ {
			factor[i*q+j] = 0
			if pivot > 0 {
				factor[i*q+j] = (correlations[0] - floats.Dot(factor[i*q:][:j], own)) / pivot
			}
			correlations = correlations[1:]
		}
	}
}
