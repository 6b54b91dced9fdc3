package glm

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/target/paired"
	"github.com/umcmc/umcmc/model/glm/internal/mixed"
)

// Model is the posterior of a regression, made by [New]. It never changes, is
// safe for concurrent use, and does not allocate when it is evaluated.
type Model struct {
	family Family
	link   Link // never DefaultLink
	// The coordinates are the intercept if any, the coefficients in [beta, aux),
	// the logs of the family's parameters in [aux, sd), the groups' standard deviations
	// and correlations in [sd, effects), and last the group effects. With group
	// terms, they are mapped to the parameters of the same places.
	beta, aux, sd, effects, dim int

	center float64   // the intercept at the origin, in working units
	unit   float64   // of the linear predictor
	means  []float64 // of the columns, or zeros without an intercept
	units  []float64 // of all that is reported

	prior   jointPrior
	omitted // see logConstant

	// One of these three sums over the rows.
	squares *squares    // for the Gaussian family
	design  *vec.Design // where it has a fused routine
	rowwise *rowwise    // otherwise

	ladder *ladder  // for the ordered family
	levels []string // likewise, from the lowest
	rising rising   // for the negative binomial family
	wide   *wide    // nil unless a Gaussian model has few rows for its columns
	offer           // of logProbPair, where that is faster

	// With group terms, one of these two maps the coordinates: see keepsGroups.
	groups     *groups
	chart      *mixed.Chart
	chartOffer // of better coordinates for the pilot

	predictor *predictor // nil unless there are rows to predict
	bounds               // of the predictions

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

// maxLogScale bounds the logs of positive parameters, whose fourth powers must be finite.
const maxLogScale = 150

func (m *Model) logProb(grad, x []float64) float64 {
	var w *groupScratch
	at := x
	if m.groups != nil {
		w = m.groups.get()
		defer m.groups.put(w)
		at = m.groups.bend(w, x)
	} else if m.chart != nil {
		return m.chart.LogProb((*posterior)(m), grad, x)
	}
	if m.outOfRange(at) {
		clear(grad)
		return math.Inf(-1)
	}
	var sum float64
	switch {
	case m.wide != nil:
		sum = m.wideLogProb(grad, x)
	case m.groups == nil:
		sum = m.logLikelihood(grad, nil, x, nil) + m.prior.logProb(grad, x)
	default:
		sum = m.groups.forward(w, at)
		sum += m.logLikelihood(grad, w.slopes, at, w.effects)
		if grad != nil {
			m.groups.backward(w, grad, at)
		}
		sum += m.prior.logProb(grad, at)
		sum += m.groups.unbend(grad, x)
	}
	if math.IsNaN(sum) && !slices.ContainsFunc(x, math.IsNaN) {
		return math.Inf(-1) // overflow, far out in the tails
	}
	return sum
}

func (m *Model) outOfRange(x []float64) bool {
	return slices.ContainsFunc(x[m.aux:len(m.prior.params)], func(v float64) bool { return math.Abs(v) > maxLogScale })
}

// offer hides the name of the embedded field.
type offer = paired.Offer

// logProbPair is a paired.Func, for a model with a design and without groups.
func (m *Model) logProbPair(a, b []float64) (logProbA, logProbB float64) {
	var atA, atB vec.Point
	m.arguments(&atA, a)
	m.arguments(&atB, b)
	sumA, sumB := m.design.SumPair(&atA, &atB)
	finish := func(x []float64, at *vec.Point, sum float64) float64 {
		sum = m.complete(nil, nil, at, sum) + m.prior.logProb(nil, x)
		if math.IsNaN(sum) || m.outOfRange(x) {
			return m.logProb(nil, x)
		}
		return sum
	}
	return finish(a, &atA, sumA), finish(b, &atB, sumB)
}

// logLikelihood writes, unless grad is nil, the derivatives for the coordinates
// before m.sd into grad and those for the group effects into slopes.
func (m *Model) logLikelihood(grad, slopes, x, effects []float64) float64 {
	at := vec.Point{Effects: effects}
	m.arguments(&at, x)
	var g *vec.Point
	if grad != nil {
		g = &vec.Point{Beta: grad[m.beta:m.aux], Effects: slopes}
	}
	if m.design != nil {
		return m.complete(grad, g, &at, m.design.Sum(g, &at))
	}
	if m.rowwise != nil {
		var dAux []float64
		if g != nil {
			dAux = grad[m.aux:m.sd]
		}
		return m.complete(grad, g, &at, m.rowwise.sum(g, &at, dAux, x[m.aux:m.sd]))
	}
	misfit := m.squares.sum(g, &at, math.Exp(-2*x[m.aux]))
	if g != nil {
		grad[m.aux] = misfit - m.squares.rows
	}
	return m.complete(grad, g, &at, -misfit/2-m.squares.rows*x[m.aux])
}

// arguments sets what the sum over the rows takes from the coordinates x.
func (m *Model) arguments(at *vec.Point, x []float64) {
	at.Shift, at.Beta = m.center, x[m.beta:m.aux]
	if m.beta > 0 {
		at.Shift += x[0]
	}
	if m.family == NegBinomial {
		at.Shift -= x[m.aux]
		at.Size = math.Exp(x[m.aux])
	}
}

// complete turns the sum over the rows, and its derivatives g, into the log
// likelihood and the rest of its gradient.
func (m *Model) complete(grad []float64, g, at *vec.Point, sum float64) float64 {
	if m.family == NegBinomial {
		logRising, slope := m.rising.sum(at.Size)
		sum += logRising
		if g != nil {
			grad[m.aux] = at.Size*(g.Size+slope) - g.Shift
		}
	}
	if g != nil && m.beta > 0 {
		grad[0] = g.Shift
	}
	return sum
}

// Names returns the names of the reported parameters, as R spells them: the
// intercept, the coefficients, the family's own (such as sigma), each sd(g) and
// sd(x|g), each cor((Intercept),x|g), and with Settings.GroupEffects each g[level]
// and x|g[level]. The ordered family has no intercept, and its own are the
// cutpoints, such as low|high. Predictions come last.
func (m *Model) Names() []string {
	if m.predictor != nil {
		return slices.Clone(m.predictor.names)
	}
	return slices.Clone(m.names)
}

// Constrain writes the parameters at the coordinates x into dst, in the order of Names.
func (m *Model) Constrain(dst, x []float64) {
	if m.predictor != nil {
		m.predictor.report(dst, m, x)
	} else {
		m.parameters(dst, x)
	}
}

// parameters writes what m.names names.
func (m *Model) parameters(dst, x []float64) {
	params := m.prior.params
	effects := dst[m.effects:len(m.names)]
	if m.groups != nil {
		w := m.groups.get()
		defer m.groups.put(w)
		if x = m.groups.bend(w, x); len(effects) > 0 {
			m.groups.forward(w, x)
			copy(effects, w.effects)
		}
	} else if m.chart != nil {
		m.chart.Values(dst[:m.effects], effects, x[:m.dim:len(x)])
		x = dst
	}
	vec.Mul(effects, effects, m.units[m.effects:])
	if m.wide != nil {
		mapped := m.wide.scratch.Get().(*wideScratch)
		defer m.wide.scratch.Put(mapped)
		m.wide.forward(mapped, x)
		x = mapped.at
	}
	vec.Mul(dst[:m.aux], m.units, x)
	if m.beta > 0 {
		dst[0] += params[0].shift - vec.Dot(m.means, dst[1:])
	}
	for i := m.aux; i < len(params); i++ {
		dst[i] = params[i].shift + m.units[i]*math.Exp(x[i])
	}
	if m.ladder != nil {
		m.ladder.report(dst[:m.sd])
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
