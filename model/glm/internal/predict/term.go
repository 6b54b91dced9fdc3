package predict

import (
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/model/glm/internal/fingerprint"
)

// term is a group term in the rows to predict.
type term struct {
	sd, cor, effects int         // where its parameters of each kind start
	z                [][]float64 // for each effect, what multiplies it in each row
	index            []int32
	fresh            []int32 // see formula.Group
	freshLevels      int
}

func newTerms(m Model, rows *formula.Design, hash *fingerprint.Hash) (terms []term) {
	next := term{sd: m.SD, cor: m.SD, effects: m.Effects}
	for _, g := range rows.Groups {
		next.cor += len(g.Effects())
	}
	for _, g := range rows.Groups {
		next.z, next.index = g.Slopes, g.Index
		next.fresh, next.freshLevels = g.Fresh, int(slices.Max(g.Fresh))+1
		if g.Intercept {
			next.z = append([][]float64{slices.Repeat([]float64{1}, rows.Rows)}, g.Slopes...)
		}
		hash.Indices(g.Index)
		for _, z := range g.Slopes {
			hash.Numbers(z)
		}
		terms = append(terms, next)
		q := len(next.z)
		next.sd, next.cor, next.effects = next.sd+q, next.cor+q*(q-1)/2, next.effects+q*len(g.Levels)
	}
	return terms
}

// add adds a known group's effects to eta, and a new one's variance to the variance.
func (t term) add(w *scratch) {
	q := len(t.z)
	sd := w.params[t.sd:][:q]
	for i, level := range t.index {
		if level != formula.NewLevel {
			for j, z := range t.z {
				w.eta[i] += z[i] * w.params[t.effects+int(level)*q+j]
			}
			continue
		}
		variance, cor := 0.0, t.cor
		for j, z := range t.z {
			own := z[i] * sd[j]
			variance += own * own
			for k := j + 1; k < q; k++ {
				variance += 2 * own * w.params[cor] * t.z[k][i] * sd[k]
				cor++
			}
		}
		w.variance[i] += max(variance, 0)
	}
}
