package glm

import (
	"fmt"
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

func (b *builder) warn(code, format string, args ...any) {
	switch times := b.warned(code); {
	case times < maxPerCode:
		b.warnings = append(b.warnings, diagnostics.Warning{Code: code, Message: fmt.Sprintf(format, args...)})
	case times == maxPerCode:
		b.warnings = append(b.warnings, diagnostics.Warning{Code: code, Message: "the same holds of further terms, which are not listed"})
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
			b.warn(warning.CodeConstantColumn, "%s is %v in every row used, so the data say nothing of its coefficient and the estimate repeats the prior", name, x[0])
		}
		return
	}
	if b.traits.Events.Separates(x, b.d.Intercept) {
		what := "the rows with events in %s from some or all of those without"
		if b.traits.Ladder != nil {
			what = "the levels of %s"
		}
		b.warn(warning.CodeSeparation, "%s separates "+what+", so only the prior limits the size of its coefficient", name, b.d.Response.Name)
	}
}

// inspect warns of models that are valid but rest on their priors.
func (b *builder) inspect() {
	d := b.d
	wide := b.Aux > d.Rows
	if wide {
		b.warn(warning.CodeWide, "there are %d coefficients and only %d rows, so the estimates depend strongly on the priors", b.Aux, d.Rows)
	} else {
		b.overlap = b.inspectRank()
	}

	switch events := b.traits.Events; {
	case events.Missing() != "":
		b.warn(warning.CodeNoEvents, "the response %s is %s in every row used, so the estimates rest mostly on the priors", d.Response.Name, events.Missing())
	case events != nil && events.Classes && !wide && len(d.Names) > 1 && b.warned(warning.CodeSeparation) == 0 && b.separable():
		b.warn(warning.CodeSeparation, "together the predictors separate the levels of %s perfectly, so only the priors limit the size of the coefficients", d.Response.Name)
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
		lacks := "no variance, and its standard error and sd cannot be trusted"
		if df <= 1 {
			lacks = "no mean, and the mean itself cannot be trusted"
		}
		b.warn(diagnostics.CodeInfiniteVariance, "the data do not limit %s, so like its prior it has %s: use the quantiles, or a prior with lighter tails", p.Name, lacks)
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
			b.warn(warning.CodeGroupPerRow, "%s has another level in every row, so the data cannot tell sd(%[1]s) from the noise in the response", g.Name)
		case noisy && before < rows && effects[g.Name] >= rows:
			b.warn(warning.CodeGroupPerRow, "%s has %d effects for %d rows, so the data can hardly tell them from the noise in the response", g.Name, effects[g.Name], rows)
		case k < 3 && before == 0:
			b.warn(warning.CodeFewGroups, "%s has fewer than three levels, so %s rests mostly on its Prior: consider factor(%[1]s) instead", g.Name, sdName(g, 0))
		}
		for j, x := range g.Slopes {
			if v := floats.Min(x); v == floats.Max(x) && (v == 0 || g.Intercept) {
				b.warn(warning.CodeConstantColumn, "%s is %v in every row used, so the data say little or nothing of sd(%[1]s|%[3]s)", g.Names[j], v, g.Name)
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
		b.warn(warning.CodeCollinear, "%s is a linear function of %s, so only the priors tell their coefficients apart: consider leaving one out", names[j], list(partners))
	}
	return overlap
}
