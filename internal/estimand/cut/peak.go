package cut

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/validate/is"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// nearPeak is the squared distance from the peak, in standard deviations, at which
	// a climb ends.
	nearPeak = 0.01

	// level is a gain in log density so small that a climb has stalled, as at a wall.
	level = 1e-4

	newtonSteps, rescalings = 100, 40

	// difference is the step of finite differences, in standard deviations.
	difference = 1e-3
)

// peak is a normal approximation of a surface, with precision stiffness·shape.
type peak struct {
	at        []float64
	height    float64
	shape     *mat.Cholesky
	stiffness float64
}

// surface is a log density in the coordinates w, where x = center + spread·w.
type surface struct {
	target         kernel.Target
	center, spread []float64
	evaluations    int64
}

func (s *surface) point(w []float64) []float64 {
	x := floats.MulTo(make([]float64, len(w)), s.spread, w)
	floats.Add(x, s.center)
	return x
}

func (s *surface) height(w []float64) float64 {
	s.evaluations++
	return s.target.LogProb(s.point(w))
}

func (s *surface) slope(dst, w []float64) {
	t, ok := s.target.(kernel.GradientTarget)
	if !ok {
		fd.Gradient(dst, s.height, w, &fd.Settings{Formula: fd.Central, Step: difference})
		return
	}
	s.evaluations++
	t.LogProbGrad(dst, s.point(w))
	floats.Mul(dst, s.spread)
}

// measureShape sets the whole precision of p, and reports whether the surface is concave there.
func (s *surface) measureShape(p *peak, slope []float64) bool {
	d := len(p.at)
	precision := mat.NewSymDense(d, nil)
	if _, ok := s.target.(kernel.GradientTarget); ok {
		hessian := mat.NewDense(d, d, nil)
		fd.Jacobian(hessian, s.slope, p.at, &fd.JacobianSettings{Step: difference, OriginValue: slope})
		for i := range d {
			for j := i; j < d; j++ {
				precision.SetSym(i, j, (hessian.At(i, j)+hessian.At(j, i))/2)
			}
		}
	} else {
		fd.Hessian(precision, s.height, p.at, &fd.Settings{Step: difference})
	}
	precision.ScaleSym(-1, precision)
	shape := new(mat.Cholesky)
	if !is.Finite(mat.Sum(precision)) || !shape.Factorize(precision) || shape.Cond() > 1e12 {
		return false
	}
	p.shape, p.stiffness = shape, 1
	return true
}

// measureStiffness keeps the shape of p, and sets its stiffness by the curvature along
// one line, which costs two evaluations in any dimension.
func (s *surface) measureStiffness(p *peak, _ []float64) bool {
	d := len(p.at)
	line := mat.NewVecDense(d, slices.Repeat([]float64{1 / math.Sqrt(float64(d)*p.stiffness)}, d))
	if line.SolveVec(p.shape.RawU(), line) != nil {
		return false
	}
	step, w := line.RawVector().Data, make([]float64, d)
	drop := 2*p.height - s.height(floats.AddTo(w, p.at, step)) - s.height(floats.SubTo(w, p.at, step))
	if !is.Positive(drop) {
		return false
	}
	p.stiffness *= drop
	return true
}

// climb goes uphill from p by Newton's method, and reports whether it has ended on a smooth
// peak. Where measure finds no curvature, the step uses the last that it found.
func (s *surface) climb(p peak, measure func(p *peak, slope []float64) bool) (_ peak, smooth bool) {
	d := len(p.at)
	p.at = slices.Clone(p.at)
	p.height = s.height(p.at)
	slope, step := make([]float64, d), make([]float64, d)
	for i := 0; i < newtonSteps && is.Finite(p.height); i++ {
		s.slope(slope, p.at)
		concave := measure(&p, slope)
		if p.shape.SolveVecTo(mat.NewVecDense(d, step), mat.NewVecDense(d, slope)) != nil {
			break
		}
		floats.Scale(1/p.stiffness, step)
		if concave && floats.Dot(step, slope) <= nearPeak {
			return p, true
		}
		if s.search(&p, step) < level {
			break
		}
	}
	return p, false
}

// search moves p by a multiple of step, and returns the gain. Far from the peak a Newton step
// may be wrong by any factor: too short in an exponential or a heavy tail, too long in a linear one.
func (s *surface) search(p *peak, step []float64) (gain float64) {
	next := make([]float64, len(step))
	heightAt := func(t float64) float64 { return s.height(floats.AddScaledTo(next, p.at, t, step)) }
	t, height := 1.0, heightAt(1)
	for i := 0; !(height > p.height); i++ {
		if i == rescalings {
			return 0
		}
		t = min(t/2, 1/floats.Norm(step, 2))
		height = heightAt(t)
	}
	for range rescalings {
		further := heightAt(2 * t)
		if !(further > height) {
			break
		}
		t, height = 2*t, further
	}
	floats.AddScaled(p.at, t, step)
	gain, p.height = height-p.height, height
	return gain
}
