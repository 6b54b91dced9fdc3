package glm

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// maxPerCode keeps a wide design from burying the result in warnings.
const maxPerCode = 5

func (b *builder) warned(code string) (times int) {
	for _, w := range b.warnings {
		if w.Code == code {
			times++
		}
	}
	return times
}

func (b *builder) warn(w diagnostics.Warning) {
	switch times := b.warned(w.Code); {
	case times < maxPerCode:
		b.warnings = append(b.warnings, w)
	case times == maxPerCode:
		b.warnings = append(b.warnings, warning.Further(w.Code))
	}
}

func (b *builder) takeNotes(notes []table.Note) {
	for _, n := range notes {
		if n.Warning {
			b.warnings = append(b.warnings, diagnostics.Warning{Code: n.Code, Message: n.Message})
		} else {
			b.notes = append(b.notes, n.Message)
		}
	}
}

// inspectColumn looks at one column on the scale of the data.
func (b *builder) inspectColumn(name string, x []float64, sd float64) {
	if sd == 0 {
		if x[0] == 0 || b.d.Intercept {
			b.warn(warning.ConstantColumn(name, x[0]))
		}
		return
	}
	if b.traits.Events.Separates(x, b.d.Intercept) {
		b.warn(warning.Separation(name, b.d.Response.Name, b.traits.Ladder != nil))
	}
}

// inspect warns of models that are valid but rest on their priors.
func (b *builder) inspect() {
	d := b.d
	wide := b.Aux > d.Rows
	if wide {
		b.warn(warning.Wide(b.Aux, d.Rows))
	} else {
		b.overlap = b.inspectRank()
	}

	switch events := b.traits.Events; {
	case events.Missing() != "":
		b.warn(warning.NoEvents(d.Response.Name, events.Missing()))
	case events != nil && events.Classes && !wide && len(d.Names) > 1 && b.warned(warning.CodeSeparation) == 0 && b.separable():
		b.warn(warning.JointSeparation(d.Response.Name))
	}
	b.inspectTails()
	b.inspectGroups()
	b.inspectPriors()
}

// inspectTails warns of a coefficient whose posterior has the heavy tail of its prior,
// because its column separates the rows with no help from the intercept (Ghosh, Li and
// Mitra 2018). Chains follow such a tail too slowly for a run to be sure to show it.
func (b *builder) inspectTails() {
	for j, p := range b.prior.Parameters[b.Beta:b.Aux] {
		df := p.Prior.Args[0]
		if p.Prior.Kind == prior.Cauchy {
			df = 1
		} else if p.Prior.Kind != prior.StudentT || df > 2 {
			continue
		}
		x := make([]float64, b.d.Rows)
		b.d.Column(x, j)
		if floats.AddConst(-b.means[j], x); !b.traits.Events.Separates(x, false) {
			continue
		}
		b.warn(warning.TailOfPrior(p.Name, df))
	}
}

func (b *builder) inspectGroups() {
	// Counts have a variance of their own, so an effect for each row shows as an excess.
	noisy := !b.traits.KnownVariance
	effects := map[string]int{}
	for _, g := range b.d.Groups {
		k, before := len(g.Levels), effects[g.Name]
		effects[g.Name] += k * len(g.Effects())
		switch rows := max(b.d.Rows, int(b.traits.Count)); {
		case noisy && k == rows && before == 0 && g.Intercept:
			b.warn(warning.LevelPerRow(g.Name))
		case noisy && before < rows && effects[g.Name] >= rows:
			b.warn(warning.EffectPerRow(g.Name, effects[g.Name], rows))
		case k < 3 && before == 0:
			b.warn(warning.FewGroups(g.Name, sdName(g, 0)))
		}
		for j, x := range g.Slopes {
			if v := floats.Min(x); v == floats.Max(x) && (v == 0 || g.Intercept) {
				b.warn(warning.ConstantSlope(g.Names[j], v, g.Name))
			}
		}
	}
}

// inspectRank names the columns that are linear combinations of earlier ones. It
// builds the Cholesky factor of X'X a column at a time, passing over those. Of the
// other columns, it returns the largest share of one that the earlier ones explain.
func (b *builder) inspectRank() (overlap float64) {
	names := b.d.Names
	p := len(names)
	if float64(b.d.Rows)*float64(p)*float64(p) > 2e10 { // more than a second or so
		return 0
	}
	gram := dense.Zeros(p, p)
	b.x.EachBlock(0, func(block [][]float64, _ int) {
		for j, x := range block {
			for k := range j + 1 {
				gram[j][k] += vec.Dot(x, block[k])
			}
		}
	})

	var kept []int
	var factor [][]float64 // rows of the lower factor, for the kept columns
	for j, products := range gram {
		if products[j] == 0 {
			continue // constant, and reported as such
		}
		row := make([]float64, len(kept), len(kept)+1)
		for i, k := range kept {
			row[i] = (products[k] - vec.Dot(row[:i], factor[i])) / factor[i][i]
		}
		if rest := products[j] - vec.Dot(row, row); rest > 1e-10*products[j] {
			kept, factor = append(kept, j), append(factor, append(row, math.Sqrt(rest)))
			overlap = max(overlap, 1-rest/products[j])
			continue
		}
		var partners []string
		for i, k := range slices.Backward(kept) {
			weight := row[i] / factor[i][i]
			vec.AddScaled(row[:i], row, -weight, factor[i])
			if math.Abs(weight) > 1e-5 {
				partners = append(partners, names[k])
			}
		}
		slices.Reverse(partners)
		b.warn(warning.Collinear(names[j], partners))
	}
	return overlap
}
