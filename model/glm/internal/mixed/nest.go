package mixed

import (
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/vec"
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
//
// Vectors and matrices are stored by element, each for all levels, so that the passes are
// made of long kernels.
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
	top, same    bool    // it is the first; its levels are those of the step before
	u            int     // the first coordinate, or -1 if the step is integrated out
}

// part returns the nest's share of a vector over all leaves.
func (n *nest) part(all []float64) []float64 { return all[n.first:][:n.leaves*n.width] }

// stepWork has the quantities of one step, each with the derivative of the log density.
// A nest has one more than it has steps: the first is the root, where v = 0.
type stepWork struct {
	load, dLoad          []float64
	info, dInfo          []float64 // A
	h, dh, v, dv         []float64
	r, dLogR, e          []float64
	unit, logs           []float64 // √r and -log r
	nothing, ones, spare []float64
	a, da, m, dm, from   []float64 // only where v is a vector; from is the parent's
	t, along, product    []float64 // likewise, as working space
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
			r: zeros(levels), dLogR: zeros(levels), e: zeros(levels), unit: zeros(levels), logs: zeros(levels),
			nothing: zeros(levels), ones: slices.Repeat([]float64{1}, levels), spare: zeros(max(levels, d)),
		}
		if s := &all[k]; d > 1 {
			s.a, s.da, s.from, s.t = zeros(levels*d), zeros(levels*d), zeros(levels*d), zeros(levels*d)
			s.m, s.dm, s.along, s.product = zeros(levels), zeros(levels), zeros(levels), zeros(levels)
		}
	}
	leaf := &all[len(n.steps)]
	leaf.h, leaf.dh, leaf.v, leaf.dv = n.part(w.h), n.part(w.dh), n.part(w.v), n.part(w.dv)
	return all
}

// setRoots takes 1/r in logs, and sets logs, unit and r. The logarithm is needed anyway,
// and with it an exponential is faster than a root and a division.
func (s *stepWork) setRoots() {
	vec.Log(s.logs, s.logs)
	vec.AddScaled(s.unit, s.nothing, -0.5, s.logs)
	vec.Exp(s.unit, s.unit)
	vec.Mul(s.r, s.unit, s.unit)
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
		if n.width == 1 {
			w[k].upScalar(&w[k-1], &n.steps[k-1])
		} else {
			w[k].up(&w[k-1], &n.steps[k-1])
		}
	}
	for k := range n.steps {
		s, here := &n.steps[k], &w[k+1]
		if n.width == 1 {
			here.downScalar(&w[k], s.parent, s.coordinates(u, here.nothing), sigma)
		} else {
			here.down(&w[k], s, s.coordinates(u, here.nothing), sigma)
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
		if n.width == 1 {
			here.undoDownScalar(&w[k-1], s.parent, du, u, sigma)
		} else {
			here.undoDown(&w[k-1], s, du, u, sigma)
		}
		dLogSigma += vec.Dot(du, u) + vec.Dot(here.e, here.e)/(sigma*sigma)
	}
	for k := range n.steps {
		if n.width == 1 {
			w[k+1].undoUpScalar(&w[k], n.steps[k].parent)
		} else {
			w[k+1].undoUp(&w[k], &n.steps[k], k+1 < len(n.steps))
		}
	}
	return dLogSigma
}

// covariance follows forward. It returns that of each leaf's v, over sigma².
func (n *nest) covariance(w []stepWork) []float64 {
	d := n.width
	above, a, t := zeros(d*d), zeros(d), zeros(d)
	for k, step := range n.steps {
		s, levels, parents := &w[k+1], len(step.parent), len(w[k].r)
		here := zeros(levels * d * d)
		for i, p := range step.parent {
			clear(a)
			clear(t)
			for jl := range d * d {
				a[jl/d] += s.info[jl*levels+i] * s.load[jl%d]
			}
			for jl := range d * d {
				t[jl/d] += above[jl*parents+int(p)] * a[jl%d]
			}
			r := s.r[i]
			variance := r + r*r*dot(a, t) // of e, whose covariance with the parent's v is -r t
			for j, lj := range s.load {
				for l, ll := range s.load {
					here[(j*d+l)*levels+i] = above[(j*d+l)*parents+int(p)] + variance*lj*ll - r*(t[j]*ll+t[l]*lj)
				}
			}
		}
		above = here
	}
	return above
}
