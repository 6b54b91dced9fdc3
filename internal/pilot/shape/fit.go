package shape

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// Structure is looked for only where the divergence for each dimension is above this.
	nearNormal = 0.02

	// A new structure costs more in each step, and so must leave at most this share of the divergence.
	// One that removes a funnel need only do no harm.
	worthStructure = 0.8
	worthFunnel    = 1.1
)

// sample is draws, with the gradients there or nil.
type sample struct{ x, grad pilot.Rows }

func (s *sample) add(w window, from, to int) {
	if s.x = append(s.x, w.x[from:to]...); w.grad != nil {
		s.grad = append(s.grad, w.grad[from:to]...)
	}
}

// halves returns the draws of two chains, and those of the other two.
func (s sample) halves() (a, b sample) {
	n := len(s.x) / 2
	if a.x, b.x = s.x[:n], s.x[n:]; s.grad != nil {
		a.grad, b.grad = s.grad[:n], s.grad[n:]
	}
	return a, b
}

// in returns the sample in the whitened coordinates of f, and the mean of its log Jacobian.
func (s sample) in(f *bijection.Frame) (white sample, logDet float64) {
	work, x := make([]float64, f.Work()), make([]float64, f.Dim())
	white.x = s.x.Map(f.Dim(), func(u, x []float64) { f.Inverse(u, x, work) })
	if s.grad != nil {
		white.grad = s.grad.Map(f.Dim(), func(_, _ []float64) {})
	}
	for i, u := range white.x {
		if f.Spec.Curved() {
			logDet += f.Forward(x, u, work) / float64(len(s.x))
		}
		if s.grad != nil {
			f.Pull(white.grad[i], s.grad[i], work)
		}
	}
	return white, logDet + f.LogScale()
}

// centeredIn returns the sample in the whitened coordinates of f, less its mean.
func (s sample) centeredIn(f *bijection.Frame) (white sample, logDet float64) {
	white, logDet = s.in(f)
	if white.x.Center(); white.grad != nil {
		white.grad.Center()
	}
	return white, logDet
}

func (s sample) centered() sample {
	if s.x = s.x.Centered(); s.grad != nil {
		s.grad = s.grad.Centered()
	}
	return s
}

// residuals returns u + g, which is 0 wherever the frame is right.
func (s sample) residuals() pilot.Rows {
	i := -1
	return s.x.Map(len(s.x[0]), func(dst, u []float64) {
		i++
		vec.AddScaled(dst, u, 1, s.grad[i])
	})
}

// divergence judges a frame on the sample, for each dimension. Without gradients it is the
// log likelihood, and only its differences have a meaning.
func (s sample) divergence(f *bijection.Frame) float64 {
	white, logDet := s.centeredIn(f)
	var sum float64
	if s.grad == nil {
		sum = floats.Sum(white.x.Squares()) + 2*logDet
	} else {
		sum = floats.Sum(white.residuals().Squares())
	}
	if !is.Finite(sum) {
		return math.Inf(1)
	}
	return sum / float64(f.Dim())
}

// conditionalSD returns how far each coordinate can go with the others held, from the gradients.
func conditionalSD(grad pilot.Rows) []float64 {
	if grad == nil {
		return nil
	}
	sd := grad.Squares()
	for i, squares := range sd {
		sd[i] = 1 / math.Sqrt(squares)
	}
	return sd
}

// fitted is the best frame, with the divergences of the old one and of itself.
type fitted struct {
	frame         *bijection.Frame
	before, after float64
	fisher        bool
}

func (f fitted) perfect() bool { return f.fisher && f.before < perfect }

func (f fitted) polished() bool { return f.fisher && f.after > polishedShare*f.before }

func (f fitted) settled() bool {
	if f.fisher {
		return f.perfect() || f.after > settledShare*f.before
	}
	return f.before-f.after < 0.15
}

// upset reports whether the frame has changed beyond recognition.
func (f fitted) upset() bool { return f.before-f.after > 1 && (!f.fisher || f.after < f.before/4) }

// refit returns the best frame for the last round.
func (w *warmUp) refit(ctx context.Context) (fitted, error) {
	var train, judge sample
	for _, window := range w.windows {
		n := len(window.x)
		train.add(window, 0, n*3/4)
		judge.add(window, n*3/4, n)
	}
	old := w.view.Frame
	best := fitted{frame: old, before: judge.divergence(old), fisher: train.grad != nil}
	best.after = best.before
	consider := func(s structure) {
		for _, f := range fitFrames(ctx, old, s.Conditional, train) {
			worth, has := 1.0, best.frame.Spec
			if !sameStructure(s.Conditional, has.Conditional) {
				worth = s.worth
			} else if len(f.Spec.Warps) > 0 && len(has.Warps) == 0 {
				worth = worthStructure
			}
			if divergence := judge.divergence(f); divergence < worth*best.after {
				best.frame, best.after = f, divergence
			}
		}
	}
	if !best.perfect() {
		consider(structure{old.Spec.Conditional, 1})
	}
	if best.fisher && best.after > nearNormal {
		structures, err := pilot.Alone(ctx, w.Study, "structure", func(s *pilot.Scout) ([]structure, error) {
			return findStructures(s, train, old.Spec.Conditional), nil
		})
		if err != nil {
			return best, err
		}
		for _, s := range structures {
			consider(s)
		}
	}
	all := w.pooled()
	best.frame = recenter(best.frame, sample{all.x, all.grad})
	return best, nil
}

func sameStructure(a, b *bijection.Conditional) bool {
	if a == nil || b == nil {
		return a == b
	}
	return slices.Equal(a.Hubs, b.Hubs) && slices.Equal(a.Scales(), b.Scales())
}

// recenter moves f to the mean of the sample. For a normal, the mean gradient is the error
// in that mean, so adding it helps wherever the two vary together.
func recenter(f *bijection.Frame, s sample) *bijection.Frame {
	white, _ := s.in(f)
	mean := white.x.Center()
	if s.grad != nil {
		if pull := white.grad.Center(); floats.Sum(white.residuals().Squares()) < floats.Sum(white.x.Squares()) {
			floats.Add(mean, pull)
		}
	}
	center := make([]float64, len(mean))
	if f.Inner.Forward(center, mean, nil); !is.AllFinite(center) {
		return f
	}
	return f.MovedTo(center)
}

// fitFrames returns frames with a given Conditional, which may be nil: one that is otherwise
// affine, and one with warps if some coordinates call for them. It starts from the old affine
// part if that meant the same.
func fitFrames(ctx context.Context, old *bijection.Frame, outer *bijection.Conditional, s sample) (frames []*bijection.Frame) {
	inner, curve := old.Spec, bijection.Curve{Conditional: outer}
	s, ok := s.before(curve)
	if !ok || ctx.Err() != nil {
		return nil
	}
	if inner.Curve = (bijection.Curve{}); !sameStructure(outer, old.Spec.Conditional) {
		inner = bijection.Spec{Center: s.x.Mean(), Diagonal: s.centered().lengths(0)}
	}
	f, err := inner.Compile()
	if err != nil {
		return nil
	}
	add := func(s sample) {
		if f.Dim() <= pilot.MaxDense {
			f = recenter(fitDense(f, s), s)
		} else {
			f = recenter(fitLowRank(ctx, f, s), s)
		}
		spec := f.Spec
		spec.Curve = curve
		if whole, err := spec.Compile(); err == nil {
			frames = append(frames, whole)
		}
	}
	add(s)
	if s.grad == nil || ctx.Err() != nil {
		return frames
	}
	if curve.Warps = fitWarps(f, s); curve.Warps != nil {
		if s, ok = s.before(bijection.Curve{Warps: curve.Warps}); ok {
			add(s)
		}
	}
	return frames
}

// before returns the sample that a curve would map to s, and whether the curve is valid.
func (s sample) before(curve bijection.Curve) (sample, bool) {
	if !curve.Curved() {
		return s, true
	}
	d := len(s.x[0])
	f, err := bijection.Spec{Center: make([]float64, d), Diagonal: slices.Repeat([]float64{1}, d), Curve: curve}.Compile()
	if err == nil {
		s, _ = s.in(f)
	}
	return s, err == nil
}
