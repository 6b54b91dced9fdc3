package glm

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/target/optional"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

type bounds = optional.Bounds

// predictor computes expected responses from the parameters as they are reported,
// so it knows nothing of a model's coordinates.
type predictor struct {
	names []string // of all that the model reports
	shown int      // how many of them are parameters; effects may be computed but not shown

	link      Link
	intercept bool
	x         dense
	columns   int
	offset    []float64 // zeros if there is none
	terms     []predictedTerm
	scores    []float64 // the values of an ordered response's levels

	scratch sync.Pool
}

// predictedTerm is a group term in the rows to predict.
type predictedTerm struct {
	sd, cor, effects int         // where its parameters of each kind start
	z                [][]float64 // for each effect, what multiplies it in each row
	index            []int32
}

type predictScratch struct{ params, eta, variance []float64 }

// newRows codes the rows to predict, or returns nil if there are none.
func (b *builder) newRows(data *Data) (*formula.Design, error) {
	if data == nil {
		return nil, nil
	}
	if data.table == nil {
		return nil, invalid.Errorf("no rows to predict: get them from Read, ReadFile or NewData")
	}
	rows, err := b.d.Apply(data.table)
	if err != nil {
		return nil, fmt.Errorf("the rows to predict: %w", err)
	}
	return rows, nil
}

// needsEffects reports whether some row to predict is in a group that the data have.
func needsEffects(rows *formula.Design) bool {
	return rows != nil && slices.ContainsFunc(rows.Groups, func(g formula.Group) bool { return slices.Max(g.Index) != formula.NewLevel })
}

// setPredictor adds predictions to what a finished model reports.
func (b *builder) setPredictor(rows *formula.Design, showEffects bool) {
	if rows == nil {
		return
	}
	p := &predictor{shown: b.effects, link: b.link, intercept: b.beta > 0 && b.ladder == nil, columns: len(rows.Names), offset: rows.Offset}
	if showEffects {
		p.shown = len(b.names)
	}
	if p.offset == nil {
		p.offset = make([]float64, rows.Rows)
	}
	hash := newHasher()
	hash.numbers(p.offset)
	columns := newColumns(rows.Rows, p.columns)
	for j, x := range columns {
		rows.Column(x, j)
		hash.numbers(x)
	}
	p.x, p.terms, p.scores = newDense(rows.Rows, columns), b.predictedTerms(rows, hash), scores(b.levels)
	p.names = slices.Concat(b.names[:p.shown], predictionNames(rows, b.levels))
	if p.scores != nil || p.link == Logit || p.link == Probit {
		b.bounds = optional.NewBounds(p.names[p.shown:])
	}
	params := len(b.names)
	p.scratch.New = func() any {
		return &predictScratch{make([]float64, params), make([]float64, rows.Rows), make([]float64, rows.Rows)}
	}
	b.predictor, b.fingerprint = p, b.fingerprint+"-"+hash.String()

	fact := fmt.Sprintf("rows to predict: %d", rows.Rows)
	if rows.Dropped > 0 {
		fact += fmt.Sprintf(" used, %d dropped for missing values", rows.Dropped)
	}
	b.facts = append(b.facts, fact)
	for _, n := range rows.Notes {
		if text := "the rows to predict: " + n.Message; n.Warning {
			b.warn(n.Code, "%s", text)
		} else {
			b.notes = append(b.notes, text)
		}
	}
}

func (b *builder) predictedTerms(rows *formula.Design, hash *hasher) (terms []predictedTerm) {
	next := predictedTerm{sd: b.sd, cor: b.sd, effects: b.effects}
	for _, g := range rows.Groups {
		next.cor += len(g.Effects())
	}
	for _, g := range rows.Groups {
		next.z, next.index = g.Slopes, g.Index
		if g.Intercept {
			next.z = append([][]float64{slices.Repeat([]float64{1}, rows.Rows)}, g.Slopes...)
		}
		hash.indices(g.Index)
		for _, z := range g.Slopes {
			hash.numbers(z)
		}
		terms = append(terms, next)
		q := len(next.z)
		next.sd, next.cor, next.effects = next.sd+q, next.cor+q*(q-1)/2, next.effects+q*len(g.Levels)
	}
	return terms
}

// scores returns the levels as numbers, or if one is no number their ranks from 1.
func scores(levels []string) (values []float64) {
	for _, level := range levels {
		v, err := strconv.ParseFloat(level, 64)
		if err != nil || math.IsNaN(v) || math.IsInf(v, 0) {
			values = values[:0]
			for k := range levels {
				values = append(values, float64(k+1))
			}
			break
		}
		values = append(values, v)
	}
	return values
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

// report writes the parameters of m at the coordinates x, and then the predictions.
func (p *predictor) report(dst []float64, m *Model, x []float64) {
	w := p.scratch.Get().(*predictScratch)
	defer p.scratch.Put(w)
	m.parameters(w.params, x)
	copy(dst, w.params[:p.shown])
	dst = dst[p.shown:len(p.names)]

	beta := w.params
	copy(w.eta, p.offset)
	if p.intercept {
		floats.AddConst(beta[0], w.eta)
		beta = beta[1:]
	}
	p.x.addMul(w.eta, 1, beta[:p.columns])
	clear(w.variance)
	for _, t := range p.terms {
		t.add(w)
	}
	switch {
	case p.scores != nil:
		p.ordered(dst, w, beta[p.columns:][:len(p.scores)-1])
	case p.link == Log:
		vec.AddScaled(w.eta, w.eta, 0.5, w.variance)
		vec.Exp(dst, w.eta)
	case p.link == Logit:
		for i, eta := range w.eta {
			dst[i] = logisticNormal(eta, w.variance[i])
		}
	case p.link == Probit:
		for i, eta := range w.eta {
			dst[i] = m.inverseLink(eta / math.Sqrt(1+w.variance[i]))
		}
	default:
		copy(dst, w.eta)
	}
}

// add adds a known group's effects to eta, and a new one's variance to the variance.
func (t predictedTerm) add(w *predictScratch) {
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

// ordered writes each row's expected score, and then its levels' probabilities.
func (p *predictor) ordered(dst []float64, w *predictScratch, cutpoints []float64) {
	for i, eta := range w.eta {
		chances := dst[len(w.eta)+i*len(p.scores):][:len(p.scores)]
		below := 0.0
		for k, cut := range cutpoints {
			upTo := max(below, logisticNormal(cut-eta, w.variance[i]))
			chances[k], below = upTo-below, upTo
		}
		chances[len(cutpoints)] = 1 - below
		dst[i] = vec.Dot(chances, p.scores)
	}
}

// logisticNormal returns the mean of 1/(1+exp(-t)) for a normal t, to about 1e-7.
func logisticNormal(mean, variance float64) float64 {
	sd := math.Sqrt(variance)
	switch {
	case variance == 0:
		return 1 / (1 + math.Exp(-mean))
	case mean > 0:
		return 1 - logisticNormal(-mean, variance)
	case !(sd < 50): // the logistic is now a small addition to the normal's variance
		return math.Erfc(-mean/math.Sqrt(2*(variance+math.Pi*math.Pi/3))) / 2
	}
	// The trapezoid rule converges geometrically, at a rate set by the normal's width
	// and by the logistic's poles at ±iπ. A small mean draws the integrand to the right.
	const reach = 6.0
	h := 0.85 / max(1, sd)
	z := -reach
	density, ratio, shrink := math.Exp(-z*z/2), math.Exp(-z*h-h*h/2), math.Exp(-h*h)
	odds, step := math.Exp(-mean-sd*z), math.Exp(-sd*h)
	sum := 0.0
	for last := reach + min(sd, -mean/sd) + h; z < last; z += h {
		sum += density / (1 + odds)
		density, ratio, odds = density*ratio, ratio*shrink, odds*step
	}
	return sum * h / math.Sqrt(2*math.Pi)
}
