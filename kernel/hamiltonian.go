package kernel

import (
	"cmp"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

const (
	// maxLeapfrog bounds the cost of one iteration when the step size is tiny.
	maxLeapfrog = 1024

	// maxEnergyRange is the spread of energy at which a path has diverged.
	maxEnergyRange = 1000
)

// HMCSettings are the settings of an HMC kernel, in whitened coordinates.
type HMCSettings struct {
	// StepSize is the typical leapfrog step. The default is 1/⁴√d.
	StepSize float64

	// PathLength is the typical length of a path. The default, 1.6, is a quarter
	// turn for a standard normal, where one path forgets its start.
	PathLength float64

	// Proposal couples the single leapfrog steps, as in MALASettings. The default
	// relies on curvature to draw the chains together. Where the log density is
	// flat or linear, use MaximalReflection.
	Proposal coupling.Proposal

	_ [0]func() // not comparable, so that any field can be added
}

// HMC is Hamiltonian Monte Carlo, coupled after Heng and Jacob, "Unbiased
// Hamiltonian Monte Carlo with couplings" (2019).
//
// Each iteration draws one step size and one number of steps for both chains.
// The step is StepSize·U(0.7, 1.3), and the path PathLength·U(0.5, 1.5). One time
// in ten the step shrinks further by exp(−1.5·Exp(1)), which frees a chain stuck where
// the density is steep; at most three times as many steps are then taken. The chains
// share their momentum and acceptance uniform, which draws them together. One iteration in
// five is a single leapfrog step, coupled as MALA is, and there they meet.
type HMC struct {
	langevin
	path float64
}

// NewHMC returns an HMC kernel on space, whose target must have a gradient.
func NewHMC(space *Space, settings HMCSettings) (*HMC, error) {
	l, err := newLangevin("HMC", space, settings.StepSize, settings.Proposal, func(d float64) float64 { return math.Pow(d, -0.25) })
	if err != nil {
		return nil, err
	}
	path, err := checkPath(settings.PathLength, 1.6)
	if err != nil {
		return nil, err
	}
	return &HMC{langevin: l, path: path}, nil
}

// checkPath returns path, or fallback if path is 0.
func checkPath(path, fallback float64) (float64, error) {
	if path < 0 || !is.Finite(path) {
		return 0, invalid.Errorf("the path length is %v; it must be positive and finite", path)
	}
	return cmp.Or(path, fallback), nil
}

// Start implements Kernel.
func (k *HMC) Start(rng *rand.Rand) (*Point, error) { return k.start(rng) }

// Step implements Kernel.
func (k *HMC) Step(x *Point, rng *rand.Rand) error {
	return k.step(x, leapfrog(k.jitter(rng)), rng)
}

// CoupledStep implements Kernel.
func (k *HMC) CoupledStep(x, y *Point, rng *rand.Rand) (met bool, err error) {
	return k.coupledStep(x, y, leapfrog(k.jitter(rng)), rng)
}

func (k *HMC) jitter(rng *rand.Rand) (size float64, steps int) {
	usual := k.size * (0.7 + 0.6*rng.Float64())
	if size = usual; rng.Float64() < 0.1 {
		size *= math.Exp(-1.5 * rng.ExpFloat64())
	}
	if rng.Float64() < 0.2 {
		return size, 1
	}
	path := k.path * (0.5 + rng.Float64())
	return size, int(max(1, min(maxLeapfrog, math.Round(path/max(size, usual/3)))))
}
