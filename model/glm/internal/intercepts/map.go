// Package intercepts holds the coordinates that the first release gave random intercepts.
package intercepts

import (
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/model/glm/internal/dense"
)

// Map takes standardized coordinates z to random intercepts u ~ N(0, tau²). Stored
// runs hold these coordinates, so the models that had them keep them.
//
// Centering u gives a funnel when groups are small, and dividing it by tau gives
// one when they are large. So each u is standardized by a normal approximation
// of its conditional posterior. If the group's rows alone would estimate u as
// gap, with variance v, then
//
//	u = tau² gap / (tau² + v) + z tau √(v / (tau² + v)).
//
// The map is one to one and its Jacobian is counted, so a poor approximation
// costs speed and never accuracy. For the last term of a Gaussian model it is
// exact: z is standard normal whatever the other coordinates are, and holding
// z at zero integrates that term out.
type Map struct {
	terms     []*term // from few levels to many
	beta, aux int     // as in likelihood.Layout
	sd        int
	gaussian  bool
	size, dim int // effects in all terms; coordinates
	scratch   sync.Pool
}

// term is one (1 | group).
type term struct {
	sd    int     // the coordinate of log tau
	knee  float64 // see bend
	z     int     // the first coordinate of z, or -1 if the term is integrated out
	plain int     // the same in the plain coordinates of the chart
	first int     // its first effect

	// gap = level - intercept - x beta - the overlaps with earlier terms.
	level    []float64
	x        dense.Matrix
	overlaps []overlap
	// v = variance, times sigma² if there is one, plus the children's part.
	variance []float64
	children []child
}

// overlap is the share of a level's information that comes from rows with an effect of an earlier term.
type overlap struct {
	level, effect int32
	share         float64
}

// child is a later term nested in this one. Its effects average to noise of
// variance tau² spread in each level.
type child struct {
	sd     int
	spread []float64
}

// scratch has an element for each effect in each slice.
type scratch struct {
	effects, slopes                []float64
	gap, v, shrink, unit, standard []float64 // see forward
	spare                          []float64
	bent                           []float64 // as long as the coordinates
}

func (g *Map) get() *scratch {
	if w, ok := g.scratch.Get().(*scratch); ok {
		return w
	}
	c := dense.Zeros(g.size, 8)
	return &scratch{c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7], make([]float64, g.dim)}
}

func (g *Map) put(w *scratch) { g.scratch.Put(w) }

func (t *term) part(all []float64) []float64 { return all[t.first:][:len(t.level)] }

// noise returns the factor of term.variance.
func (g *Map) noise(x []float64) float64 {
	if g.gaussian {
		return math.Exp(2 * x[g.aux])
	}
	return 1
}

// condition sets a term's gap, v, shrink and unit, given the effects of earlier terms,
// and returns tau. Then u/tau = shrink gap + unit z, which stays finite as tau vanishes.
func (g *Map) condition(w *scratch, t *term, x []float64) (tau float64) {
	intercept, noise := 0.0, g.noise(x)
	if g.beta > 0 {
		intercept = x[0]
	}
	gap, v, shrink, unit := t.part(w.gap), t.part(w.v), t.part(w.shrink), t.part(w.unit)
	for i, level := range t.level {
		gap[i], v[i] = level-intercept, noise*t.variance[i]
	}
	t.x.AddMul(gap, -1, x[g.beta:g.aux])
	for _, o := range t.overlaps {
		gap[o.level] -= o.share * w.effects[o.effect]
	}
	for _, c := range t.children {
		vec.AddScaled(v, v, math.Exp(2*x[c.sd]), c.spread)
	}
	tau = math.Exp(x[t.sd])
	for i := range gap {
		inverse := 1 / (tau*tau + v[i])
		shrink[i], unit[i] = tau*inverse, math.Sqrt(v[i]*inverse)
	}
	return tau
}

// forward computes w.effects, and returns their log prior density with the Jacobian.
func (g *Map) forward(w *scratch, x []float64) float64 {
	for _, t := range g.terms {
		tau := g.condition(w, t, x)
		shrink, unit, standard, effects := t.part(w.shrink), t.part(w.unit), t.part(w.standard), t.part(w.effects)
		for i, gap := range t.part(w.gap) {
			e := shrink[i] * gap
			if t.z >= 0 {
				e += unit[i] * x[t.z+i]
			}
			standard[i], effects[i] = e, tau*e
		}
	}
	vec.Log(w.spare, w.unit)
	return floats.Sum(w.spare) - vec.Dot(w.standard, w.standard)/2
}

// inverse sets the z in x, which has log tau for each term, so that u/tau is as in the
// plain coordinates of the model's chart. It returns the log Jacobian of u/tau.
func (g *Map) inverse(w *scratch, x, plain []float64) (logDet float64) {
	for _, t := range g.terms {
		if t.z < 0 {
			break
		}
		tau := g.condition(w, t, x)
		gap, shrink, unit, effects := t.part(w.gap), t.part(w.shrink), t.part(w.unit), t.part(w.effects)
		for i, e := range plain[t.plain:][:len(gap)] {
			x[t.z+i], effects[i] = (e-shrink[i]*gap[i])/unit[i], tau*e
		}
		vec.Log(unit, unit)
		logDet += floats.Sum(unit)
	}
	return logDet
}

// backward follows forward. Given the likelihood's derivatives in w.slopes and
// in grad[:g.sd], it completes grad.
func (g *Map) backward(w *scratch, grad, x []float64) {
	clear(grad[g.sd:][:len(g.terms)])
	noise := g.noise(x)
	for k := len(g.terms) - 1; k >= 0; k-- {
		t := g.terms[k]
		tau := math.Exp(x[t.sd])
		inverseTau := 1 / tau
		gap, v, shrink, unit := t.part(w.gap), t.part(w.v), t.part(w.shrink), t.part(w.unit)
		standard, slopes := t.part(w.standard), t.part(w.slopes)
		dGap, dV := slopes, t.part(w.spare)
		var dLogTau, dIntercept float64
		for i, e := range standard {
			dStandard, dLogUnit := tau*slopes[i]-e, 1.0
			if t.z >= 0 {
				grad[t.z+i] = dStandard * unit[i]
				dLogUnit += grad[t.z+i] * x[t.z+i]
			}
			dLogShrink := dStandard * shrink[i] * gap[i]
			dTotal := -(dLogShrink + dLogUnit/2) * shrink[i] * inverseTau // for tau² + v
			dLogTau += slopes[i]*tau*e + dLogShrink + 2*tau*tau*dTotal
			dV[i] = dLogUnit/(2*v[i]) + dTotal
			dGap[i] = dStandard * shrink[i]
			dIntercept -= dGap[i]
		}

		grad[t.sd] += dLogTau
		if g.beta > 0 {
			grad[0] += dIntercept
		}
		t.x.T().AddMul(grad[g.beta:g.aux], -1, dGap)
		for _, o := range t.overlaps {
			w.slopes[o.effect] -= o.share * dGap[o.level]
		}
		if g.gaussian {
			grad[g.aux] += 2 * noise * vec.Dot(dV, t.variance)
		}
		for _, c := range t.children {
			grad[c.sd] += 2 * math.Exp(2*x[c.sd]) * vec.Dot(dV, c.spread)
		}
	}
}
