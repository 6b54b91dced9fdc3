package glm

import (
	"fmt"
	"maps"
	"slices"

	"github.com/umcmc/umcmc/internal/input/formula"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/sampler/paired"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
	"github.com/umcmc/umcmc/model/glm/internal/family"
	"github.com/umcmc/umcmc/model/glm/internal/fingerprint"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
	"github.com/umcmc/umcmc/model/glm/internal/link"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
	"github.com/umcmc/umcmc/model/glm/internal/wide"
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
	// Outcomes also adds a new observation for each row of Predict, as outcome[1] and so on.
	// A new group draws its effects, which its rows share. The rows must give the number of
	// trials or the standard error, if the response has one. An outcome is never censored.
	Outcomes bool
}

// New returns the posterior of a regression such as "y ~ a * log(x) + (1 | g)".
// Rows with a missing value in a column that the formula uses are left out.
// Only an ordered model keeps data, from which it can remake the model of an older stored run.
func New(data *Data, formulaText string, settings Settings) (*Model, error) {
	if data == nil || data.table == nil {
		return nil, invalid.Errorf("no data: get them from Read, ReadFile or NewData")
	}
	settings.Priors = maps.Clone(settings.Priors)
	r := request{data: data, formula: formulaText, Settings: settings}
	m, err := r.build()
	if err == nil && settings.Family == Ordered {
		r.earlier = true
		m.earlier = optional.NewEarlier(m, func() (optional.Target, error) { return r.build() })
	}
	return m, err
}

// request is what a model is made from.
type request struct {
	Settings
	data    *Data
	formula string
	earlier bool // see family.Data
}

func (r request) build() (*Model, error) {
	b, err := r.posterior()
	if err != nil {
		return nil, err
	}
	b.inspect()
	b.describe()
	if lp := b.LogProb(make([]float64, b.dim)); !is.Finite(lp) {
		return nil, invalid.Errorf("the posterior density overflows: check that each offset is on the scale of the linear predictor, as in offset(log(exposure)), and the scales of the priors")
	}
	if err := b.setPredictor(); err != nil {
		return nil, err
	}
	names := slices.Sorted(slices.Values(b.Names()))
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			return nil, invalid.Errorf("two quantities would be named %.200s: rename a column or a level", names[i])
		}
	}
	return b.Model, nil
}

// posterior builds the model as far as its density.
func (r request) posterior() (b *builder, err error) {
	b = &builder{request: r, Model: &Model{}, hash: fingerprint.New()}
	b.Layout = &b.layout
	if b.link, err = r.Family.resolve(r.Link); err != nil {
		return nil, err
	}
	if b.d, err = formula.Build(r.formula, r.data.table); err != nil {
		return nil, err
	}
	b.takeNotes(b.d.Notes)
	for _, step := range []func() error{b.loadNewRows, b.loadResponse, b.loadColumns, b.setLikelihood, b.setParameters} {
		if err := step(); err != nil {
			return nil, err
		}
	}
	b.setGroups(r.GroupEffects || needsEffects(b.newRows))
	if b.traits.Normal && len(b.d.Groups) == 0 {
		b.wide = wide.New(b.rows(), b.columns, &b.prior)
	}
	b.omitted = optional.NewConstant(b.logConstant())
	return b, nil
}

// builder holds what is needed only while a model is made. In working units the
// columns are centered and scaled, and a Gaussian response is too.
type builder struct {
	*Model
	*likelihood.Layout // the model's
	request            request
	link               Link // never DefaultLink
	d                  *formula.Design
	newRows            *formula.Design // to predict, or nil
	hash               *fingerprint.Hash

	response family.Response
	traits   *family.Traits // the response's

	x           dense.Source // the working columns
	columns     [][]float64  // the same, unless the likelihood has them in a form of its own
	scales, sds []float64    // the columns' working units, and their spread for the priors
	overlap     float64      // see inspectRank

	terms        groupTerms
	effectsIndex [][]int32 // for each number that group terms add to a row, its place among all of them
	effectCount  int
}

// rows returns the data as a likelihood takes them.
func (b *builder) rows() likelihood.Rows {
	return likelihood.Rows{Layout: b.layout, Response: b.response, Groups: b.effectsIndex}
}

// working is Response.Working at the coordinates x, for an eta without the center and the offset.
func (b *builder) working(i int, eta float64, x []float64) (weight, slope float64) {
	known := b.Center
	if b.traits.Offset != nil {
		known += b.traits.Offset[i]
	}
	weight, slope = b.response.Working(i, known+eta, x[b.Aux:b.SD])
	if b.traits.Weights == nil {
		return weight, slope
	}
	return b.traits.Weights[i] * weight, b.traits.Weights[i] * slope
}

func (b *builder) loadResponse() error {
	d := b.d
	b.hash.Numbers(d.Response.Values)
	for _, added := range [][]float64{d.Response.Trials, d.Response.Weights, d.Response.SE, d.Response.Censored} {
		if added != nil {
			b.hash.Numbers(added)
		}
	}
	b.hash.Numbers(d.Offset)
	if err := b.loadTerms(); err != nil {
		return err
	}
	var err error
	b.response, err = familyForms[b.request.Family].Load(family.Data{Design: d, Link: link.Link(b.link), Earlier: b.request.earlier})
	if err != nil {
		return err
	}
	b.traits = b.response.Traits()
	b.ladder = b.traits.Ladder
	b.takeNotes(b.traits.Notes)
	if d.Intercept {
		b.Beta, b.Center = 1, b.response.Center()
	}
	b.Aux = b.Beta + len(d.Names)
	b.SD = b.Aux + len(b.response.Parameters())
	return nil
}

func (b *builder) loadColumns() error {
	d := b.d
	x := make([]float64, d.Rows)
	column := func(j int) []float64 {
		b.standardize(x, j)
		return x
	}
	if b.traits.Fused != nil {
		fused := likelihood.NewFused(b.rows(), column)
		b.likelihood, b.x = fused, dense.Source{Rows: d.Rows, Columns: len(d.Names), Read: fused.Design.Column}
		if fused.Design.Pairs() {
			b.offer = paired.NewOffer(b.Model, b.logProbPair)
		}
	} else {
		for j := range d.Names {
			b.columns = append(b.columns, slices.Clone(column(j)))
		}
		b.x = dense.Of(d.Rows, b.columns)
	}
	for j, scale := range b.scales {
		if !dense.Representable(scale) {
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
	b.hash.Numbers(x)
	mean, sd, scale := dense.Moments(x, d.Response.Weights)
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

// setLikelihood gives the model one, unless the columns went into a fused one.
func (b *builder) setLikelihood() (err error) {
	switch {
	case b.likelihood != nil:
		return nil
	case b.traits.Normal:
		b.likelihood, err = b.newSquares()
		return err
	case b.traits.Sigma:
		if _, err := b.newSquares(); err != nil { // only to refuse an exact fit
			return err
		}
	}
	rowwise := likelihood.NewRowwise(b.rows(), b.columns)
	b.likelihood = rowwise
	if b.traits.Robust {
		return b.refuseTies(rowwise)
	}
	return nil
}

func (b *builder) describe() {
	add := func(format string, args ...any) { b.facts = append(b.facts, fmt.Sprintf(format, args...)) }
	d := b.d
	add("formula: %s", b.request.formula)
	add("family: %s", b.request.Family)
	if link.Link(b.link) != familyForms[b.request.Family].Links[0] {
		add("link: %s", b.link)
	}
	if d.Dropped > 0 {
		add("rows: %d used, %d dropped for missing values", d.Rows, d.Dropped)
	} else {
		add("rows: %d", d.Rows)
	}
	b.facts = append(b.facts, b.traits.Facts...)
	for _, g := range d.Groups {
		if line := fmt.Sprintf("levels of %s: %d", g.Name, len(g.Levels)); !slices.Contains(b.facts, line) {
			add("%s", line)
		}
	}
	for i, p := range slices.Concat(b.prior.Parameters, b.terms.correlations) {
		if i < b.Beta && len(d.Names) > 0 {
			add("prior %s: %s, with the predictors at their means", p.Name, p.Describe())
		} else if p.Prior.Kind != prior.Unset {
			add("prior %s: %s", p.Name, p.Describe())
		}
	}
}
