package cut

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// maxOwnShape is the dimension up to which a Hessian for each target costs less than a
	// pair of chains. Above it, targets are taken to differ in place and overall width.
	maxOwnShape = 20

	// maxDim is the dimension up to which the reference's own Hessian is affordable.
	maxDim = 500

	// judges is how many draws of the reference compare the ways to align a target.
	judges = 8
)

// reference is the target that others are made to look like.
type reference struct {
	center, spread []float64

	draws   [][]float64
	heights []float64 // the log density at each

	peak   peak // with no point if none was found
	smooth bool
}

// newReference returns the reference for a target with the given draws, and its cost.
func newReference(target kernel.Target, draws [][]float64) (r *reference, evaluations int64) {
	r = new(reference)
	r.center, r.spread = moments(draws)
	for i := range judges {
		y := draws[i*len(draws)/judges]
		r.draws, r.heights = append(r.draws, y), append(r.heights, target.LogProb(y))
	}
	d := target.Dim()
	if d > maxDim || !(floats.Min(r.spread) > 0) {
		return r, judges
	}
	unit := new(mat.Cholesky)
	unit.Factorize(mat.NewDiagDense(d, slices.Repeat([]float64{1}, d)))
	s := &surface{target: target, center: r.center, spread: r.spread}
	p, smooth := s.climb(peak{at: make([]float64, d), shape: unit, stiffness: 1}, s.measureShape)
	if !smooth {
		p.shape = unit
	}
	if is.Finite(p.height) {
		r.peak, r.smooth = p, smooth
	}
	return r, judges + s.evaluations
}

// alignment is a target seen in the coordinates y of the reference. The map is affine, so
// it changes no expectation, however poor it is. It serves one replica, and is not safe
// for concurrent use.
type alignment struct {
	target kernel.Target
	lift   float64 // makes the log density about as high as the reference's

	// In units of spread, x − to = width·shear·(y − from).
	spread, from, to []float64
	width            float64
	shear            *mat.TriDense // nil for the identity
	logDet           float64

	x []float64 // scratch
}

// align returns the alignment that takes the reference's draws to where the target has
// the most mass, or nil if none takes any into its support. It also returns its cost.
//
// A peak may be far from the mass, as in a hierarchical model, so the target as it stands
// competes too. The score is the variational bound, log density plus log Jacobian.
func (r *reference) align(target kernel.Target) (best *alignment, evaluations int64) {
	s := &surface{target: target, center: r.center, spread: r.spread}
	mostInside, bestScore := 1, math.Inf(-1)
	for _, a := range r.candidates(s) {
		var inside int
		var drop float64
		for i, y := range r.draws {
			if height := (aligned{a}).LogProb(y); is.Finite(height) {
				inside, drop = inside+1, drop+r.heights[i]-height
			}
		}
		evaluations += judges
		a.lift = drop / float64(inside)
		if score := a.logDet - a.lift; inside > mostInside || inside == mostInside && score > bestScore {
			best, mostInside, bestScore = a, inside, score
		}
	}
	return best, evaluations + s.evaluations
}

// candidates returns the identity, the shift from peak to peak, and the map that also
// matches their curvatures, as far as those exist.
func (r *reference) candidates(s *surface) []*alignment {
	d := len(r.center)
	same := alignment{target: s.target, spread: r.spread, from: r.center, to: r.center, width: 1, x: make([]float64, d)}
	if r.peak.at == nil {
		return []*alignment{&same}
	}
	measure := s.measureShape
	if d > maxOwnShape {
		measure = s.measureStiffness
	}
	p, smooth := s.climb(r.peak, measure)
	shift := same
	shift.from, shift.to = s.point(r.peak.at), s.point(p.at)
	if !smooth || !r.smooth {
		return []*alignment{&same, &shift}
	}
	full := shift
	full.width = 1 / math.Sqrt(p.stiffness)
	full.logDet = float64(d)*math.Log(full.width) + (r.peak.shape.LogDet()-p.shape.LogDet())/2
	if p.shape != r.peak.shape {
		full.shear = new(mat.TriDense)
		_ = full.shear.InverseTri(p.shape.RawU()) // measureShape has checked its condition
		full.shear.MulTri(full.shear, r.peak.shape.RawU())
	}
	return []*alignment{&same, &shift, &full}
}

// point writes the target's own coordinates of y.
func (m *alignment) point(x, y []float64) {
	floats.SubTo(x, y, m.from)
	m.stretch(x, blas.NoTrans)
	floats.Add(x, m.to)
}

// stretch applies the linear part of the map, or its transpose, in place.
func (m *alignment) stretch(v []float64, t blas.Transpose) {
	floats.Scale(m.width, v)
	if m.shear == nil {
		return
	}
	before, after := floats.Div, floats.Mul
	if t == blas.Trans {
		before, after = after, before
	}
	before(v, m.spread)
	blas64.Trmv(t, m.shear.RawTriangular(), blas64.Vector{N: len(v), Inc: 1, Data: v})
	after(v, m.spread)
}

// density returns the density of y, with a gradient if the target has one.
func (m *alignment) density() kernel.Target {
	if t, ok := m.target.(kernel.GradientTarget); ok {
		return withGradient{aligned{m}, t}
	}
	return aligned{m}
}

type aligned struct{ *alignment }

func (d aligned) Dim() int { return len(d.to) }

func (d aligned) LogProb(y []float64) float64 {
	d.point(d.x, y)
	return d.target.LogProb(d.x) + d.lift
}

type withGradient struct {
	aligned
	inner kernel.GradientTarget
}

func (d withGradient) LogProbGrad(grad, y []float64) float64 {
	d.point(d.x, y)
	logProb := d.inner.LogProbGrad(grad, d.x)
	d.stretch(grad, blas.Trans)
	return logProb + d.lift
}
