package mixed

import (
	"math"
	"slices"

	"github.com/umcmc/umcmc/internal/vec"
)

// nest is a run of terms, each nested in the one before it, so that their levels form a
// tree. A leaf, a level of the last term, has a vector v: its own effects plus those of
// the levels that it lies in. Its rows give v the log likelihood (h·v - v·A v/2) / sigma².
//
// A term of q effects is q steps. In each, a level adds load e to its parent's v, where
// e ~ N(0, sigma²) and sigma load is a column of the factor of the term's covariance.
// Going up, each e is integrated out, which leaves an A and an h for the parent:
//
//	a = A load,  m = h·load,  r = 1 / (1 + a·load),  A' = A - r a aᵀ,  h' = h - r m a.
//
// Going down, e is made from its coordinate u, given the parent's v:
//
//	e = r (m - a·v) + sigma √r u.
type nest struct {
	steps         []step
	width, leaves int // the length of v, and the number of leaves
	first         int // its place in a vector over the leaves of all nests
	sites         sites
}

type step struct {
	term, effect int
	places       []int   // of the term's effects in v
	parent       []int32 // for each level, a level of the step before; zeros for the first
	u            int     // the first coordinate, or -1 if the step is integrated out
}

// part returns the nest's share of a vector over all leaves.
func (n *nest) part(all []float64) []float64 { return all[n.first:][:n.leaves*n.width] }

// stepWork has the quantities of one step by level, each with the derivative of the
// log density. A nest has one more than it has steps: the first is the root, where v = 0.
type stepWork struct {
	load, dLoad          []float64
	info, dInfo          []float64 // A
	h, dh, v, dv         []float64
	a, da, m, dm         []float64
	r, dLogR, e          []float64
	unit, logs           []float64 // √r and -log r
	nothing, ones, spare []float64
}

func (n *nest) newWork(w *work) []stepWork {
	all := make([]stepWork, len(n.steps)+1)
	for k := range all {
		levels, d := 1, n.width
		if k > 0 {
			levels = len(n.steps[k-1].parent)
		}
		all[k] = stepWork{
			load: zeros(d), dLoad: zeros(d), info: zeros(levels * d * d), dInfo: zeros(levels * d * d),
			h: zeros(levels * d), dh: zeros(levels * d), v: zeros(levels * d), dv: zeros(levels * d),
			r: zeros(levels), dLogR: zeros(levels), e: zeros(levels), unit: zeros(levels),
			logs: zeros(levels), nothing: zeros(levels), ones: slices.Repeat([]float64{1}, levels), spare: zeros(max(levels, d)),
		}
		if s := &all[k]; d > 1 {
			s.a, s.da, s.m, s.dm = zeros(levels*d), zeros(levels*d), zeros(levels), zeros(levels)
		}
	}
	leaf := &all[len(n.steps)]
	leaf.h, leaf.dh, leaf.v, leaf.dv = n.part(w.h), n.part(w.dh), n.part(w.v), n.part(w.dv)
	return all
}

// coordinates returns the step's part of u, which may be nil for zeros, or else otherwise.
func (s *step) coordinates(u, otherwise []float64) []float64 {
	if s.u < 0 || u == nil {
		return otherwise[:len(s.parent)]
	}
	return u[s.u:][:len(s.parent)]
}

// forward sets the leaves' v, given their A and h and each step's load.
func (n *nest) forward(w []stepWork, info, u []float64, sigma float64) {
	w[len(n.steps)].info = info
	for k := len(n.steps); k > 0; k-- {
		clear(w[k-1].info)
		clear(w[k-1].h)
		if parent := n.steps[k-1].parent; n.width == 1 {
			w[k].upScalar(&w[k-1], parent, k > 1)
		} else {
			w[k].up(&w[k-1], parent, k > 1)
		}
	}
	for k := range n.steps {
		s, here := &n.steps[k], &w[k+1]
		if n.width == 1 {
			here.downScalar(&w[k], s.parent, s.coordinates(u, here.nothing), sigma)
		} else {
			here.down(&w[k], s.parent, s.coordinates(u, here.nothing), sigma)
		}
	}
}

// logProb follows forward. It returns the log prior density of the effects with their
// Jacobian, less log(2π)/2 for each coordinate.
func (n *nest) logProb(w []stepWork, sigma float64) (sum float64) {
	for k := range n.steps {
		s := &w[k+1]
		sum += s.logDet() - vec.Dot(s.e, s.e)/(2*sigma*sigma)
	}
	return sum
}

func (s *stepWork) logDet() float64 { return -vec.Dot(s.logs, s.ones) / 2 }

// backward follows forward. Given the leaves' dv, it adds what logProb gives, and sets
// their dh, each dLoad and the nest's part of grad. It returns the derivative for log sigma.
func (n *nest) backward(w []stepWork, grad, u []float64, sigma float64) (dLogSigma float64) {
	for k := len(n.steps); k > 0; k-- {
		s, here := &n.steps[k-1], &w[k]
		du, u := s.coordinates(grad, here.spare), s.coordinates(u, here.nothing)
		clear(w[k-1].dv)
		if n.width == 1 {
			here.undoDownScalar(&w[k-1], s.parent, du, u, sigma)
		} else {
			here.undoDown(&w[k-1], s.parent, du, u, sigma)
		}
		dLogSigma += vec.Dot(du, u) + vec.Dot(here.e, here.e)/(sigma*sigma)
	}
	for k := range n.steps {
		if parent := n.steps[k].parent; n.width == 1 {
			w[k+1].undoUpScalar(&w[k], parent)
		} else {
			w[k+1].undoUp(&w[k], parent, k+1 < len(n.steps))
		}
	}
	return dLogSigma
}

func (s *stepWork) up(above *stepWork, parent []int32, pass bool) {
	d := len(s.load)
	for i, p := range parent {
		info, h, a := row(s.info, i, d*d), row(s.h, i, d), row(s.a, i, d)
		multiply(a, info, s.load)
		total := 1 + dot(a, s.load)
		r, m := 1/total, dot(h, s.load)
		s.r[i], s.m[i], s.unit[i], s.logs[i] = r, m, math.Sqrt(r), total
		if !pass {
			continue
		}
		infoAbove, hAbove := row(above.info, int(p), d*d), row(above.h, int(p), d)
		for j, aj := range a {
			hAbove[j] += h[j] - r*m*aj
			for k, ak := range a {
				infoAbove[j*d+k] += info[j*d+k] - r*aj*ak
			}
		}
	}
	vec.Log(s.logs, s.logs)
}

func (s *stepWork) down(above *stepWork, parent []int32, u []float64, sigma float64) {
	d := len(s.load)
	for i, p := range parent {
		from, v := row(above.v, int(p), d), row(s.v, i, d)
		e := s.r[i]*(s.m[i]-dot(row(s.a, i, d), from)) + sigma*s.unit[i]*u[i]
		s.e[i] = e
		for j, load := range s.load {
			v[j] = from[j] + load*e
		}
	}
}

func (s *stepWork) undoDown(above *stepWork, parent []int32, du, u []float64, sigma float64) {
	d, precision := len(s.load), 1/(sigma*sigma)
	clear(s.dLoad)
	for i, p := range parent {
		from, dFrom := row(above.v, int(p), d), row(above.dv, int(p), d)
		dv, a, da, e := row(s.dv, i, d), row(s.a, i, d), row(s.da, i, d), s.e[i]
		de := dot(dv, s.load) - precision*e
		dm := de * s.r[i]
		du[i] = de * sigma * s.unit[i]
		s.dm[i], s.dLogR[i] = dm, de*e+(1-du[i]*u[i])/2
		for j, slope := range dv {
			s.dLoad[j] += slope * e
			dFrom[j] += slope - dm*a[j]
			da[j] = -dm * from[j]
		}
	}
}

func (s *stepWork) undoUp(above *stepWork, parent []int32, pass bool) {
	d := len(s.load)
	t := s.spare[:d]
	for i, p := range parent {
		dInfoAbove, dhAbove := row(above.dInfo, int(p), d*d), row(above.dh, int(p), d)
		info, h, dh := row(s.info, i, d*d), row(s.h, i, d), row(s.dh, i, d)
		a, da, r, m := row(s.a, i, d), row(s.da, i, d), s.r[i], s.m[i]
		multiply(t, dInfoAbove, a)
		along := dot(dhAbove, a)
		dm := s.dm[i] - r*along
		dTotal := -r * (s.dLogR[i] - r*(dot(a, t)+m*along)) // for 1 + a·load
		for j, load := range s.load {
			da[j] += dTotal*load - r*(2*t[j]+m*dhAbove[j])
			dh[j] = dhAbove[j] + dm*load
		}
		for j := range s.dLoad {
			s.dLoad[j] += dTotal*a[j] + dm*h[j] + dot(row(info, j, d), da)
		}
		if !pass {
			continue
		}
		dInfo := row(s.dInfo, i, d*d)
		for j, lj := range s.load {
			for k, lk := range s.load {
				dInfo[j*d+k] = dInfoAbove[j*d+k] + (da[j]*lk+da[k]*lj)/2
			}
		}
	}
}

// covariance follows forward. It returns that of each leaf's v, over sigma².
func (n *nest) covariance(w []stepWork) []float64 {
	d := n.width
	above, a, t := zeros(d*d), zeros(d), zeros(d)
	for k, step := range n.steps {
		s, here := &w[k+1], zeros(len(step.parent)*d*d)
		for i, p := range step.parent {
			from, to, r := row(above, int(p), d*d), row(here, i, d*d), s.r[i]
			multiply(a, row(s.info, i, d*d), s.load)
			multiply(t, from, a)
			variance := r + r*r*dot(a, t) // of e, whose covariance with the parent's v is -r t
			for j, lj := range s.load {
				for l, ll := range s.load {
					to[j*d+l] = from[j*d+l] + variance*lj*ll - r*(t[j]*ll+t[l]*lj)
				}
			}
		}
		above = here
	}
	return above
}
