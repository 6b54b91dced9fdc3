package intercepts

import (
	"math"

	"github.com/umcmc/umcmc/model/glm/internal/mixed"
	"github.com/umcmc/umcmc/model/glm/internal/prior"
)

// LogProb returns the log density of the coordinates x, and writes its gradient unless grad is nil.
func (g *Map) LogProb(p mixed.Posterior, grad, x []float64) float64 {
	w := g.get()
	defer g.put(w)
	at := g.bend(w, x)
	if prior.OutOfRange(at[g.aux : g.sd+len(g.terms)]) {
		clear(grad)
		return math.Inf(-1)
	}
	sum := g.forward(w, at)
	sum += p.LogLikelihood(grad, w.slopes, at, w.effects)
	if grad != nil {
		g.backward(w, grad, at)
	}
	sum += p.LogPrior(grad, at)
	return sum + g.unbend(grad, x)
}

// Values writes the parameters at x, and the effects unless that is empty.
func (g *Map) Values(parameters, effects, x []float64) {
	w := g.get()
	defer g.put(w)
	at := g.bend(w, x)
	if len(effects) > 0 {
		g.forward(w, at)
		copy(effects, w.effects)
	}
	copy(parameters, at)
}

// FromChart writes the coordinates x of a chart's point u, and returns the log Jacobian.
func (g *Map) FromChart(x []float64, chart *mixed.Chart, u []float64) (logDet float64) {
	w := g.get()
	defer g.put(w)
	logDet = chart.Forward(w.bent, u)
	copy(x, w.bent[:g.sd+len(g.terms)])
	logDet -= g.inverse(w, x, w.bent)
	for _, t := range g.terms {
		x[t.sd] = t.coordinate(x[t.sd])
	}
	return logDet - g.unbend(nil, x)
}

// ToChart undoes FromChart.
func (g *Map) ToChart(u []float64, chart *mixed.Chart, x []float64) {
	w := g.get()
	defer g.put(w)
	plain := g.bend(w, x)
	g.forward(w, plain)
	for _, t := range g.terms {
		if t.z >= 0 {
			copy(plain[t.plain:], t.part(w.standard))
		}
	}
	chart.Inverse(u, plain)
}
