package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/sampler/paired"
	"github.com/umcmc/umcmc/model/glm/internal/intercepts"
	"github.com/umcmc/umcmc/model/glm/internal/likelihood"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/predict"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
	"github.com/umcmc/umcmc/model/glm/internal/wide"
)

// Model is the posterior of a regression, made by [New]. It never changes, is
// safe for concurrent use, and does not allocate when it is evaluated.
type Model struct {
	// The coordinates are those of the layout, the groups' standard deviations and
	// correlations in [SD, effects), and last the group effects. With group terms, they
	// are mapped to the parameters of the same places.
	layout       likelihood.Layout
	effects, dim int

	means []float64 // of the columns, or zeros without an intercept
	units []float64 // of all that is reported

	likelihood likelihood.Likelihood
	prior      prior.Joint
	ladder     *prior.Ladder // for the ordered family
	omitted                  // see logConstant
	offer                    // of logProbPair, where that is faster

	// At most one of these maps the coordinates.
	wide   *wide.Map       // of a Gaussian model with few rows for its columns
	groups *intercepts.Map // see keepsGroups
	chart  *mixed.Chart

	chartOffer // of better coordinates for the pilot

	predictor *predict.Predictor // nil unless there are rows to predict
	bounds                       // of the predictions

	earlier // the model as the second release made it, where that differs

	names, facts, notes []string
	warnings            []diagnostics.Warning
	fingerprint         string
}

// Dim returns the number of coordinates. The origin is a sensible start.
func (m *Model) Dim() int { return m.dim }

// LogProb returns the log posterior density of the coordinates x, less a
// constant that umcmc.Options.Evidence restores. It panics if x is shorter than Dim.
func (m *Model) LogProb(x []float64) float64 { return m.logProb(nil, x[:m.dim:len(x)]) }

// LogProbGrad is LogProb that also writes the gradient into grad.
func (m *Model) LogProbGrad(grad, x []float64) float64 {
	return m.logProb(grad[:m.dim:len(grad)], x[:m.dim:len(x)])
}

func (m *Model) logProb(grad, x []float64) float64 {
	var sum float64
	switch {
	case m.chart != nil:
		return m.chart.LogProb((*posterior)(m), grad, x)
	case m.groups != nil:
		sum = m.groups.LogProb((*posterior)(m), grad, x)
	case prior.OutOfRange(x[m.layout.Aux:]):
		clear(grad)
		return math.Inf(-1)
	case m.wide != nil:
		sum = m.wide.LogProb(m.ungrouped, grad, x)
	default:
		sum = m.ungrouped(grad, x)
	}
	if math.IsNaN(sum) && !slices.ContainsFunc(x, math.IsNaN) {
		return math.Inf(-1) // overflow, far out in the tails
	}
	return sum
}

// ungrouped is the log density of the parameters of a model without group terms.
func (m *Model) ungrouped(grad, x []float64) float64 {
	return m.likelihood.LogProb(grad, nil, x, nil) + m.prior.LogProb(grad, x)
}

// earlier hides the name of the embedded field.
type earlier = optional.Earlier

// offer hides the name of the embedded field.
type offer = paired.Offer

// logProbPair is a paired.Func, for a model with a fused likelihood and without groups.
func (m *Model) logProbPair(a, b []float64) (logProbA, logProbB float64) {
	sumA, sumB := m.likelihood.(*likelihood.Fused).LogProbPair(a, b)
	finish := func(x []float64, sum float64) float64 {
		sum += m.prior.LogProb(nil, x)
		if math.IsNaN(sum) || prior.OutOfRange(x[m.layout.Aux:m.layout.SD]) {
			return m.logProb(nil, x)
		}
		return sum
	}
	return finish(a, sumA), finish(b, sumB)
}

// Names returns the names of the reported parameters, as R spells them: the
// intercept, the coefficients, the family's own (such as sigma), each sd(g) and
// sd(x|g), each cor((Intercept),x|g), and with Settings.GroupEffects each g[level]
// and x|g[level]. The ordered family has no intercept, and its own are the
// cutpoints, such as low|high. Predictions and then outcomes come last.
func (m *Model) Names() []string {
	if m.predictor != nil {
		return slices.Clone(m.predictor.Names())
	}
	return slices.Clone(m.names)
}

// Constrain writes the parameters at the coordinates x into dst, in the order of Names.
func (m *Model) Constrain(dst, x []float64) {
	if m.predictor != nil {
		m.predictor.Report(dst, x[:m.dim:len(x)])
	} else {
		m.parameters(dst, x)
	}
}

// parameters writes what m.names names.
func (m *Model) parameters(dst, x []float64) {
	params := m.prior.Parameters
	effects := dst[m.effects:len(m.names)]
	x = x[:m.dim:len(x)]
	switch {
	case m.groups != nil:
		m.groups.Values(dst[:m.effects], effects, x)
	case m.chart != nil:
		m.chart.Values(dst[:m.effects], effects, x)
	case m.wide != nil:
		m.wide.Values(dst, x)
	default:
		copy(dst, x)
	}
	prior.AddLift(params, dst)
	vec.Mul(effects, effects, m.units[m.effects:])
	vec.Mul(dst[:m.layout.Aux], m.units, dst)
	if m.layout.Beta > 0 {
		dst[0] += params[0].Shift - vec.Dot(m.means, dst[1:])
	}
	first := m.layout.Aux
	if m.ladder != nil {
		first = m.layout.SD
		m.ladder.Report(dst[:first])
	}
	for i := first; i < len(params); i++ {
		dst[i] = params[i].Value(dst[i])
	}
}

// Smooth reports that the density is smooth and vanishes at infinity, which
// lets a sampler use its gradient as a control variate.
func (m *Model) Smooth() bool { return true }

// Describe returns lines of the form "key: value" that state the model: its
// formula, family, rows, modeled level and priors. They do not depend on how
// the data were saved. Default priors are rounded to four digits.
func (m *Model) Describe() []string { return slices.Clone(m.facts) }

// Notes returns remarks on how the data were read that need no action, such as
// which columns had missing values or that a title line was skipped.
func (m *Model) Notes() []string { return slices.Clone(m.notes) }

// Warnings returns what is doubtful about the data or the model.
func (m *Model) Warnings() []diagnostics.Warning { return slices.Clone(m.warnings) }

// Fingerprint returns a hash of the design matrix, the response, the offset and
// the groups. It does not depend on how the data were saved.
func (m *Model) Fingerprint() string { return m.fingerprint }
