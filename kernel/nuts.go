package kernel

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

const (
	defaultDepth = 10
	deepest      = 30

	// nudgeShare is the size of the step by which NUTS chains meet, next to the leapfrog's.
	nudgeShare = 0.001
)

// NUTSSettings are the settings of a NUTS kernel, in whitened coordinates.
type NUTSSettings struct {
	// StepSize is the leapfrog step. The default is 1/⁴√d.
	StepSize float64

	// MaxDepth is the most times that a path doubles, up to 30. The default is 10.
	MaxDepth int

	_ [0]func() // not comparable, so that any field can be added
}

// NUTS is the No-U-Turn sampler as Stan runs it after its warm-up: the multinomial
// variant, with Stan's checks for a U-turn, for a divergence and of the depth. Stan's
// inverse metric, diagonal or dense, is the covariance of the Space's Scale.
//
// Coupled chains take their momentum, directions and selections from one stream, which
// draws them together but does not make them equal. So every step ends with a MALA step
// of StepSize/1000, where they meet. That costs one gradient and hardly moves a chain.
type NUTS struct {
	space *Space
	size  float64
	depth int
	nudge *MALA
}

// NewNUTS returns a NUTS kernel on space, whose target must have a gradient.
func NewNUTS(space *Space, settings NUTSSettings) (*NUTS, error) {
	size, err := checkStep(space, settings.StepSize, func(d float64) float64 { return math.Pow(d, -0.25) })
	if err != nil {
		return nil, err
	}
	if err := space.needGradient("NUTS"); err != nil {
		return nil, err
	}
	if settings.MaxDepth < 0 || settings.MaxDepth > deepest {
		return nil, invalid.Errorf("the greatest depth is %d; it must be from 1 to %d", settings.MaxDepth, deepest)
	}
	nudge, err := NewMALA(space, MALASettings{StepSize: nudgeShare * size})
	if err != nil {
		return nil, err
	}
	return &NUTS{space: space, size: size, depth: cmp.Or(settings.MaxDepth, defaultDepth), nudge: nudge}, nil
}

// Start implements Kernel.
func (k *NUTS) Start(rng *rand.Rand) (*Point, error) { return k.nudge.Start(rng) }

// Transition moves x as Stan does, without the small step that Step adds. It returns
// Stan's accept_stat__, by which a warm-up tunes the step size.
func (k *NUTS) Transition(x *Point, rng *rand.Rand) (acceptance float64, err error) {
	if err := x.enter(k.space, rng); err != nil {
		return 0, err
	}
	return k.transition(x, drawSeed(rng))
}

// Step implements Kernel.
func (k *NUTS) Step(x *Point, rng *rand.Rand) error {
	if _, err := k.Transition(x, rng); err != nil {
		return err
	}
	return k.nudge.Step(x, rng)
}

// CoupledStep implements Kernel.
func (k *NUTS) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	equal, err := enterBoth(k.space, x, y, rng)
	if err != nil {
		return false, err
	}
	if equal {
		return true, stepAsOne(k, x, y, rng)
	}
	seed := drawSeed(rng)
	for _, p := range [...]*Point{x, y} {
		if _, err := k.transition(p, seed); err != nil {
			return false, err
		}
	}
	return k.nudge.CoupledStep(x, y, rng)
}

// drawSeed starts the stream of one transition. Paths of different lengths use different
// amounts of it, so with a lasting stream two chains would fall out of step.
func drawSeed(rng *rand.Rand) [2]uint64 { return [2]uint64{rng.Uint64(), rng.Uint64()} }

func (k *NUTS) transition(x *Point, seed [2]uint64) (acceptance float64, err error) {
	x.ensureGrad()
	if x.tree == nil {
		x.tree = newTree(x)
	}
	t := x.tree
	t.plant(seed, k.size, k.depth)
	for depth := range k.depth {
		if !t.double(depth) {
			break
		}
	}
	if t.err != nil {
		return 0, t.err
	}
	if t.diverged {
		x.tally.Divergences++
	}
	x.decideWhite(t.moved)
	return t.acceptance / float64(t.steps), nil
}
