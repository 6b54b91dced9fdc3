package cut

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/kernel"
)

const (
	// maxOwnShape is the dimension up to which a Hessian for each target costs less than a
	// pair of chains. Above it, targets are taken to differ in place and overall width.
	maxOwnShape = 20

	// maxDim is the dimension up to which the reference's own Hessian is affordable.
	maxDim = 500
)

// reference is the target that others are made to look like.
type reference struct {
	center, spread []float64
	peak           peak
}

// newReference returns the reference for a target with roughly the given means and
// standard deviations, or nil if it has no smooth peak. It also returns its cost.
func newReference(target kernel.Target, center, spread []float64) (r *reference, evaluations int64) {
	d := target.Dim()
	if d > maxDim || !(floats.Min(spread) > 0) {
		return nil, 0
	}
	unit := new(mat.Cholesky)
	unit.Factorize(mat.NewDiagDense(d, slices.Repeat([]float64{1}, d)))
	s := &surface{target: target, center: center, spread: spread}
	p, ok := s.climb(peak{at: make([]float64, d), shape: unit, stiffness: 1}, s.measureShape)
	if !ok {
		return nil, s.evaluations
	}
	return &reference{center, spread, p}, s.evaluations
}

// alignment is a target seen in the coordinates of the reference, where both have one
// peak of one height and curvature. The map is affine, so it changes no expectation,
// however poor the two Laplace approximations are. It serves one replica, and is not safe
// for concurrent use.
type alignment struct {
	target   kernel.Target
	spread   []float64
	from, to []float64 // the peaks of the reference and of the target
	lift     float64

	// In units of spread, x − to = width·shear·(y − from).
	width float64
	shear *mat.TriDense // nil for the identity

	x []float64 // scratch
}

// align returns the alignment for a target, or nil if it has no smooth peak. It also returns its cost.
func (r *reference) align(target kernel.Target) (m *alignment, evaluations int64) {
	s := &surface{target: target, center: r.center, spread: r.spread}
	measure := s.measureShape
	if len(r.center) > maxOwnShape {
		measure = s.measureStiffness
	}
	p, ok := s.climb(r.peak, measure)
	if !ok {
		return nil, s.evaluations
	}
	m = &alignment{
		target: target, spread: r.spread, from: s.point(r.peak.at), to: s.point(p.at),
		lift: r.peak.height - p.height, width: 1 / math.Sqrt(p.stiffness), x: make([]float64, len(r.center)),
	}
	if p.shape != r.peak.shape {
		m.shear = new(mat.TriDense)
		if m.shear.InverseTri(p.shape.RawU()) != nil {
			return nil, s.evaluations
		}
		m.shear.MulTri(m.shear, r.peak.shape.RawU())
	}
	return m, s.evaluations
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
