package kernel

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
)

// MALASettings are the settings of a MALA kernel.
type MALASettings struct {
	// StepSize is the proposal's standard deviation ε in whitened coordinates.
	// The default is 1.65/⁶√d.
	StepSize float64

	// Proposal couples the two proposals. The default is MaximalReflection when
	// their means are within 3ε, and Synchronous otherwise.
	Proposal coupling.Proposal

	_ [0]func() // not comparable, so that any field can be added
}

// MALA is the Metropolis-adjusted Langevin algorithm. It proposes
// u′ ~ N(u + ε²/2·∇log π(u), ε²·I), and both chains share the acceptance uniform.
type MALA struct{ langevin }

// NewMALA returns a MALA kernel on space, whose target must have a gradient.
func NewMALA(space *Space, settings MALASettings) (*MALA, error) {
	l, err := newLangevin("MALA", space, settings.StepSize, settings.Proposal,
		func(d float64) float64 { return 1.65 * math.Pow(d, -1.0/6) })
	if err != nil {
		return nil, err
	}
	return &MALA{l}, nil
}

// Start implements Kernel.
func (k *MALA) Start(rng *rand.Rand) (*Point, error) { return k.start(rng) }

// Step implements Kernel.
func (k *MALA) Step(x *Point, rng *rand.Rand) error { return k.step(x, leapfrog(k.size, 1), rng) }

// CoupledStep implements Kernel.
func (k *MALA) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	return k.coupledStep(x, y, leapfrog(k.size, 1), rng)
}
