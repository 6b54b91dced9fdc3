package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/is"
	"github.com/umcmc/umcmc/internal/optional"
	"github.com/umcmc/umcmc/internal/paired"
	"github.com/umcmc/umcmc/internal/show"
	"github.com/umcmc/umcmc/internal/vec"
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
	target   Target
	gradient GradientTarget // nil without a gradient
	both     paired.Func    // nil unless the target evaluates two points at once
	dim      int
	center   []float64
	scale    *coupling.Scale
	start    func(dst []float64, rng *rand.Rand)
	minStart float64
}

// NewSpace returns the Space of a target.
func NewSpace(target Target, settings SpaceSettings) (*Space, error) {
	if is.Nil(target) {
		return nil, invalid.Errorf("the target is nil")
	}
	s := &Space{
		target: target, both: paired.Of(target), dim: target.Dim(),
		center: slices.Clone(settings.Center), scale: settings.Scale, start: settings.Start,
		minStart: math.Inf(-1),
	}
	if settings.MinStart != nil {
		s.minStart = *settings.MinStart
	}
	s.gradient, _ = target.(GradientTarget)
	switch {
	case s.dim < 1:
		return nil, invalid.Errorf("the target has dimension %d; it must be at least 1", s.dim)
	case s.scale != nil && s.scale.Dim() != s.dim:
		return nil, invalid.Errorf("the scale has dimension %d but the target has %d", s.scale.Dim(), s.dim)
	case s.center != nil:
		if err := s.check("the center", s.center); err != nil {
			return nil, err
		}
	}
	return s, nil
}

// Dim returns the target's dimension.
func (s *Space) Dim() int { return s.dim }

// Start returns a draw of the initial distribution.
func (s *Space) Start(rng *rand.Rand) (*Point, error) {
	p := newPoint(s)
	for range startTries {
		if s.start == nil {
			vec.Normals(p.at.u, rng)
			s.fromWhite(p.at)
		} else {
			p.at.x = p.at.plain
			s.start(p.at.x, rng)
			s.toWhite(p.at)
		}
		if err := p.evaluate(p.at); err != nil {
			return nil, err
		}
		if p.at.logProb > s.minStart {
			return p, nil
		}
	}
	if p.at.positive() {
		return nil, fmt.Errorf("no start in %d draws had a log density above %g", startTries, s.minStart)
	}
	return nil, fmt.Errorf("%w in %d draws, the last at %s", ErrZeroDensity, startTries, s.describe(p.at.x))
}

// At returns a point at x, which must have positive density.
func (s *Space) At(x []float64) (*Point, error) {
	if err := s.check("the start", x); err != nil {
		return nil, err
	}
	p := newPoint(s)
	p.at.x = p.at.plain
	copy(p.at.x, x)
	s.toWhite(p.at)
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
	if err := optional.Of(s.target).Explain(x); err != nil {
		return fmt.Sprintf("%s (%v)", show.Point(x), err)
	}
	return show.Point(x)
}

// fromWhite sets at.x from at.u.
func (s *Space) fromWhite(at *site) {
	at.x = at.u
	if s.scale != nil {
		s.scale.Mul(at.plain, at.u)
		at.x = at.plain
	}
	if s.center != nil {
		vec.AddScaled(at.plain, at.x, 1, s.center)
		at.x = at.plain
	}
}

// toWhite sets at.u from at.x, and drops the gradient.
func (s *Space) toWhite(at *site) {
	copy(at.plain, at.x)
	at.x = at.plain
	at.hasGrad = false
	offset := at.x
	if s.center != nil {
		offset = at.grad
		vec.AddScaled(offset, at.x, -1, s.center)
	}
	if s.scale == nil {
		copy(at.u, offset)
		return
	}
	s.scale.Solve(at.u, offset)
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
	if s.gradient == nil {
		return invalid.Errorf("%s needs a gradient, and the target has no LogProbGrad method", who)
	}
	return nil
}
