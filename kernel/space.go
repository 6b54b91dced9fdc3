package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/sampler/paired"
	"github.com/umcmc/umcmc/internal/sampler/track"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// startTries is how many draws of zero density Start passes over.
const startTries = 1000

// SpaceSettings precondition a target and say where its chains start.
type SpaceSettings struct {
	// Center is a guess at the target's mean. The default is the origin.
	Center []float64

	// Scale is a guess at the target's covariance. The default is the identity.
	Scale *coupling.Scale

	// Start writes a draw of the initial distribution into dst, and must be safe
	// for concurrent use. The default is the normal distribution with Center and
	// Scale. A draw of zero density is drawn again.
	Start func(dst []float64, rng *rand.Rand)

	// MinStart, if set, is the log density that a draw of Start must exceed. It
	// keeps chains from starting on a wall so steep that they cannot move.
	MinStart *float64
}

// Space is a target seen in whitened coordinates u, where x = Center + L·u and L
// is the Scale. The kernels for real vectors move and couple in u.
//
// Kernels on one Space share a point's density and gradient. A point that passes
// to a kernel on another Space costs one more evaluation.
type Space struct {
	outer density     // the target
	inner density     // the target at the coordinates that frame gives
	both  paired.Func // nil unless inner evaluates two points at once
	dim   int

	frame    bijection.Map // nil for the identity
	start    func(dst []float64, rng *rand.Rand)
	minStart float64

	// A plan's Space has these from its bijection.View.
	viewHolder
	slideOffer
	density      *bijection.Density
	chart        bijection.Chart
	admits       func(x []float64) bool
	curved       bool // the map from u to x is not affine
	withGradient bool
}

// viewHolder hides the name of the embedded field.
type viewHolder = bijection.Holder

// density is a target with its other ways of being evaluated, which may be nil.
type density struct {
	Target
	gradient GradientTarget
	noisy    NoisyTarget
}

func newDensity(target Target) density {
	d := density{Target: target}
	if d.noisy, _ = target.(NoisyTarget); d.noisy == nil {
		d.gradient, _ = target.(GradientTarget)
	}
	return d
}

// NewSpace returns the Space of a target.
func NewSpace(target Target, settings SpaceSettings) (*Space, error) {
	view, _ := target.(*bijection.View)
	if view != nil {
		target = view.Target
	}
	if is.Nil(target) {
		return nil, invalid.Errorf("the target is nil")
	}
	s := &Space{outer: newDensity(target), dim: target.Dim(), start: settings.Start, minStart: math.Inf(-1)}
	s.slideOffer = track.NewOffer(s.slide)
	if s.inner = s.outer; settings.MinStart != nil {
		s.minStart = *settings.MinStart
	}
	if s.dim < 1 {
		return nil, invalid.Errorf("the target has dimension %d; it must be at least 1", s.dim)
	}
	if view != nil {
		s.see(view)
	} else if err := s.precondition(settings.Center, settings.Scale); err != nil {
		return nil, err
	}
	if s.inner.noisy == nil && !s.withGradient {
		s.both = paired.Of(s.inner.Target)
	}
	return s, nil
}

func (s *Space) see(v *bijection.View) {
	s.viewHolder, s.density, s.chart, s.admits = bijection.Hold(v), v.Density, v.Chart, v.Admits
	s.inner, s.frame = newDensity(v.Charted()), v.Frame
	s.curved = v.Chart != nil || v.Frame.Spec.Curved()
	s.withGradient = v.WithGradient && s.outer.gradient != nil
}

func (s *Space) precondition(center []float64, scale *coupling.Scale) (err error) {
	switch {
	case center == nil && scale == nil:
		return nil
	case center == nil:
		center = make([]float64, s.dim)
	case scale == nil:
		if scale, err = coupling.Isotropic(s.dim, 1); err != nil {
			return err
		}
	}
	if scale.Dim() != s.dim {
		return invalid.Errorf("the scale has dimension %d but the target has %d", scale.Dim(), s.dim)
	}
	s.frame = &bijection.Affine{Center: slices.Clone(center), Linear: scale}
	return s.check("the center", center)
}

// work returns the length of the scratch memory that the frame needs.
func (s *Space) work() int {
	if s.frame == nil {
		return 0
	}
	return s.frame.Work()
}

// Dim returns the target's dimension.
func (s *Space) Dim() int { return s.dim }

// Start returns a draw of the initial distribution.
func (s *Space) Start(rng *rand.Rand) (*Point, error) {
	p := newPoint(s)
	p.rng = rng
	for range startTries {
		if err := p.drawStart(rng); err != nil {
			return nil, err
		}
		if p.at.white() > s.minStart {
			return p, nil
		}
	}
	if p.at.positive() {
		return nil, fmt.Errorf("no start in %d draws had a log density above %g", startTries, s.minStart)
	}
	return nil, fmt.Errorf("%w in %d draws, the last at %s", ErrZeroDensity, startTries, s.describe(p.at.x))
}

func (p *Point) drawStart(rng *rand.Rand) error {
	s := p.space
	if s.start == nil {
		vec.Normals(p.at.u, rng)
	} else {
		p.at.x = p.at.plain
		s.start(p.at.x, rng)
		if p.toWhite(p.at); !s.withGradient {
			return p.evaluate(p.at)
		}
	}
	p.fromWhite(p.at)
	defer p.unchart(p.at)
	if s.withGradient {
		return p.evaluateGrad(p.at)
	}
	return p.evaluateWhite(p.at)
}

// At returns a point at x, which must have positive density.
func (s *Space) At(x []float64) (*Point, error) {
	if err := s.check("the start", x); err != nil {
		return nil, err
	}
	p := newPoint(s)
	p.at.x = p.at.plain
	copy(p.at.x, x)
	p.toWhite(p.at)
	if err := p.evaluate(p.at); err != nil {
		return nil, err
	}
	if !p.at.positive() {
		return nil, invalid.Errorf("%w: %s", ErrZeroDensity, s.describe(x))
	}
	return p, nil
}

func (s *Space) check(what string, x []float64) error {
	if len(x) != s.dim {
		return invalid.Errorf("%s has length %d but the target has dimension %d", what, len(x), s.dim)
	}
	for i, v := range x {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return invalid.Errorf("%s is %v in coordinate %d", what, v, i)
		}
	}
	return nil
}

// describe shows x, with the target's reason for failing there if it has one.
func (s *Space) describe(x []float64) string {
	if err := optional.Of(s.outer.Target).Explain(x); err != nil {
		return fmt.Sprintf("%s (%v)", show.Point(x), err)
	}
	return show.Point(x)
}

// checkStep returns size, or fallback if size is 0.
func checkStep(space *Space, size float64, fallback func(d float64) float64) (float64, error) {
	switch {
	case space == nil:
		return 0, invalid.Errorf("the space is nil")
	case size == 0:
		return fallback(float64(space.dim)), nil
	case !(size > 0) || math.IsInf(size, 0):
		return 0, invalid.Errorf("the step size is %v; it must be positive and finite", size)
	}
	return size, nil
}

func (s *Space) needGradient(who string) error {
	if s.outer.noisy != nil {
		return invalid.Errorf("%s needs a gradient, which is of no use with a noisy density", who)
	}
	if s.outer.gradient == nil {
		return invalid.Errorf("%s needs a gradient, and the target has no LogProbGrad method", who)
	}
	return nil
}
