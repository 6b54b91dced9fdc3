package glm

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/target/optional"
	"github.com/umcmc/umcmc/internal/target/paired"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Settings are the choices of a regression. The zero value is a linear
// regression with the default priors.
type Settings struct {
	Family Family
	Link   Link
	Priors Priors
	// GroupEffects adds each group's intercept and slopes, as deviations from the
	// overall ones, to the reported parameters.
	GroupEffects bool
	// Predict adds the expected response for each of its rows, as predict[1], predict[2]
	// and so on. A group that the data have uses its effects, and a new one is integrated
	// over. The ordered family adds each level's probability, as predict[1,level].
	Predict *Data
}

// New returns the posterior of a regression such as "y ~ a * log(x) + (1 | g)".
// Rows with a missing value in a column that the formula uses are left out.
// The model does not keep data.
func New(data *Data, formulaText string, settings Settings) (*Model, error) {
	if data == nil || data.table == nil {
		return nil, invalid.Errorf("no data: get them from Read, ReadFile or NewData")
	}
	link, err := settings.Family.resolve(settings.Link)
	if err != nil {
		return nil, err
	}
	f, err := formula.Parse(formulaText)
	if err != nil {
		return nil, err
	}
	d, err := f.Design(data.table)
	if err != nil {
		return nil, err
	}

	b := &builder{Model: &Model{family: settings.Family, link: link, unit: 1}, d: d, spread: 1, hash: newHasher()}
	rows, err := b.newRows(settings.Predict)
	if err != nil {
		return nil, err
	}
	b.takeNotes()
	for _, step := range []func() error{b.loadResponse, b.loadColumns, b.summarize} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	if err := b.setParameters(settings.Priors); err != nil {
		return nil, err
	}
	b.setGroups(settings.GroupEffects || needsEffects(rows))
	b.setWide()
	b.omitted = optional.NewConstant(b.logConstant())
	b.inspect()
	b.describe(f.String())
	if lp := b.LogProb(make([]float64, b.dim)); math.IsInf(lp, 0) || math.IsNaN(lp) {
		return nil, invalid.Errorf("the posterior density overflows: check that each offset is on the scale of the linear predictor, as in offset(log(exposure)), and the scales of the priors")
	}
	b.setPredictor(rows, settings.GroupEffects)
	names := slices.Sorted(slices.Values(b.Names()))
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			return nil, invalid.Errorf("two quantities would be named %.200s: rename a column or a level", names[i])
		}
	}
	return b.Model, nil
}

// builder holds what is needed only while a model is made. In working units the
// columns are centered and scaled, and a Gaussian response is too.
type builder struct {
	*Model
	d    *formula.Design
	hash *hasher

	response     response
	y            []float64 // in working units, and for a family with sigma less the offset
	failures     []float64 // for the binomial family
	manyTrials   bool      // some row has more than one
	offset       []float64 // nil if there is none, or if it is part of y
	origin       float64   // of a Gaussian response
	priorMean    float64   // of the intercept
	spread       float64   // of the linear predictor, for the priors
	scales, sds  []float64 // the columns' working units, and their spread for the priors
	columns      [][]float64
	terms        groupTerms
	effectsIndex [][]int32 // for each number that group terms add to a row, its place among all of them
	effectCount  int
	overlap      float64 // see inspectRank
}

// read copies rows of working column j into dst. Start is a multiple of blockRows.
func (b *builder) read(dst []float64, j, start int) {
	if b.design != nil {
		b.design.Column(dst, j, start)
	} else {
		copy(dst, b.columns[j][start:])
	}
}

// moments returns the mean, the standard deviation and the root mean square of
// x, without overflow. The standard deviation of a constant is exactly zero.
func moments(x []float64) (mean, sd, rms float64) {
	lo, hi := floats.Min(x), floats.Max(x)
	if lo == hi {
		return lo, 0, math.Abs(lo)
	}
	n, size := float64(len(x)), max(-lo, hi)
	for _, v := range x {
		mean += v / size
	}
	mean /= n
	var drift, squares float64
	for _, v := range x {
		gap := v/size - mean
		drift += gap
		squares += gap * gap
	}
	mean += drift / n
	squares -= drift * drift / n
	return size * mean, size * math.Sqrt(squares/(n-1)), size * math.Sqrt(mean*mean+squares/n)
}

// representable reports whether a scale, and ratios and squares of such scales, are ordinary numbers.
func representable(scale float64) bool { return scale > 1e-60 && scale < 1e60 }

func (b *builder) loadResponse() error {
	d := b.d
	b.hash.numbers(d.Response.Values)
	if d.Response.Trials != nil {
		b.hash.numbers(d.Response.Trials)
	}
	b.hash.numbers(d.Offset)
	if err := b.loadTerms(); err != nil {
		return err
	}
	return b.setResponse()
}

// fusedLink returns the routine of a vec.Design that sums the response, if there is one.
func (b *builder) fusedLink() (link vec.Link, ok bool) {
	switch r := b.response.(type) {
	case logit:
		return vec.Logistic, r.bernoulli()
	case poisson:
		return vec.Poisson, true
	case negBinomial:
		return vec.NegBinomial, true
	}
	return 0, false
}

func (b *builder) loadColumns() error {
	d := b.d
	x := make([]float64, d.Rows)
	column := func(j int) []float64 {
		b.standardize(x, j)
		return x
	}
	if link, ok := b.fusedLink(); ok {
		b.design = vec.NewDesign(link, len(d.Names), column, b.y, b.offset, b.effectsIndex)
		if b.design.Pairs() {
			b.offer = paired.NewOffer(b.Model, b.logProbPair)
		}
	} else {
		for j := range d.Names {
			b.columns = append(b.columns, slices.Clone(column(j)))
		}
	}
	for j, scale := range b.scales {
		if !representable(scale) {
			return invalid.Errorf("%s varies on a scale of %.0e: change its units", d.Names[j], scale)
		}
	}
	b.fingerprint = b.hash.String()
	return nil
}

// standardize writes working column j into x, and records how it was made.
func (b *builder) standardize(x []float64, j int) {
	d := b.d
	d.Column(x, j)
	b.hash.numbers(x)
	mean, sd, scale := moments(x)
	b.inspectColumn(d.Names[j], x, sd)
	if scale == 0 {
		scale = 1
	}
	switch {
	case sd == 0:
		sd = scale
	case d.Intercept:
		scale = sd
	}
	if !d.Intercept {
		mean = 0
	}
	b.means, b.scales, b.sds = append(b.means, mean), append(b.scales, scale), append(b.sds, sd)
	for i, v := range x {
		x[i] = (v - mean) / scale
	}
}

// summarize computes the sufficient statistics that the family has.
func (b *builder) summarize() (err error) {
	switch b.family {
	case Gaussian:
		b.squares, err = b.newSquares()
	case NegBinomial:
		b.rising = newRising(b.y)
	case Student:
		_, err = b.newSquares() // only to refuse an exact fit
	}
	if r, ok := b.response.(rowSummer); ok && b.design == nil {
		b.rowwise = b.newRowwise(r)
	}
	return err
}

func (b *builder) describe(formulaText string) {
	add := func(format string, args ...any) { b.facts = append(b.facts, fmt.Sprintf(format, args...)) }
	d := b.d
	add("formula: %s", formulaText)
	add("family: %s", b.family)
	if b.link != familyForms[b.family].links[0] {
		add("link: %s", b.link)
	}
	if d.Dropped > 0 {
		add("rows: %d used, %d dropped for missing values", d.Rows, d.Dropped)
	} else {
		add("rows: %d", d.Rows)
	}
	switch r := d.Response; {
	case b.family == Ordered:
		add("order of %s: %s", r.Name, strings.Join(b.levels, " < "))
	case b.family != Binomial:
	case r.Trials != nil:
		add("trials: %.0f, with %.0f successes", floats.Sum(r.Trials), floats.Sum(r.Values))
	case len(r.Levels) == 0:
		add("modeled level: %s = 1 (against 0)", r.Name)
	case len(r.Levels) == 1:
		add("modeled level: %s other than %s", r.Name, r.Levels[0])
	default:
		add("modeled level: %s = %s (against %s)", r.Name, r.Levels[1], r.Levels[0])
	}
	for _, g := range d.Groups {
		if line := fmt.Sprintf("levels of %s: %d", g.Name, len(g.Levels)); !slices.Contains(b.facts, line) {
			add("%s", line)
		}
	}
	for i, p := range slices.Concat(b.prior.params, b.terms.correlations) {
		if i < b.beta && len(d.Names) > 0 {
			add("prior %s: %s, with the predictors at their means", p.name, p.describe())
		} else if p.prior.kind != unset {
			add("prior %s: %s", p.name, p.describe())
		}
	}
}
