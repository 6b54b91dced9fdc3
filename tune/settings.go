package tune

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// DefaultPrecision is the standard error wanted when none is given, as a share of
// each standard deviation.
const DefaultPrecision = 0.01

// Method names a kernel.
type Method string

// The kernels that a plan can use.
const (
	// Auto, or "", is HMC if the target has a gradient, and RWM if it has none or
	// if its hard boundaries defeat HMC.
	Auto Method = "auto"
	// RWM is random-walk Metropolis.
	RWM Method = "rwm"
	// HMC is Hamiltonian Monte Carlo.
	HMC Method = "hmc"
)

// Overrides take choices away from the pilot. Each zero field leaves one to it.
type Overrides struct {
	// Kernel is the kind of kernel.
	Kernel Method

	// Covariance is the preconditioner, in the target's own coordinates.
	Covariance mat.Symmetric

	// StepSize and PathLength are those of the kernel, in whitened coordinates.
	StepSize, PathLength float64

	// K and M are the first and last iterations that are averaged. K is a pointer
	// because 0 is a valid choice: write new(0).
	K *int
	M int

	// Lag is how many steps one chain is ahead of the other.
	Lag int

	// Limit is the most coupled steps that a pair may take before the run fails.
	Limit int

	// ControlVariates allows or forbids control variates from the gradient. By
	// default they are allowed for a target whose Smooth method returns true. They
	// bias the estimate if the density jumps, or is not 0 at the edge of its support.
	ControlVariates *bool

	_ [0]func() // not comparable, so that it can gain any field
}

// Settings are the settings of Pilot.
type Settings struct {
	// Seed determines every random draw.
	Seed uint64

	// Workers is how many chains run at once. The default is GOMAXPROCS.
	Workers int

	// Init is a point of positive density. By default the pilot searches for one.
	Init []float64

	// Test is the function whose expectation is wanted. The default is the coordinates.
	Test estimator.Function[*kernel.Point]

	// Precision is the standard error wanted for each component of Test, as a share
	// of its standard deviation. The default is DefaultPrecision.
	Precision float64

	Overrides
}

// resolve fills in the defaults and checks the settings against the target.
func (s *Settings) resolve(target kernel.Target) error {
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		return err
	}
	if s.Test.Eval == nil && s.Test.Names == nil {
		s.Test = estimator.Coordinates(space.Dim())
	}
	_, hasGradient := target.(kernel.GradientTarget)
	if s.Kernel == "" || s.Kernel == Auto {
		s.Kernel = RWM
		if hasGradient {
			s.Kernel = HMC
		}
	}
	if s.ControlVariates == nil {
		smooth, ok := target.(interface{ Smooth() bool })
		s.ControlVariates = new(ok && smooth.Smooth())
	}
	s.Precision = cmp.Or(s.Precision, DefaultPrecision)

	switch {
	case s.Test.Eval == nil || len(s.Test.Names) == 0:
		return invalid.Errorf("the test function needs both Names and Eval")
	case s.Covariance != nil && s.Covariance.SymmetricDim() != space.Dim():
		return invalid.Errorf("the covariance has dimension %d but the target has %d", s.Covariance.SymmetricDim(), space.Dim())
	}
	if _, err := s.Kernel.build(space, s.StepSize, s.PathLength, nil); err != nil {
		return err
	}
	if s.Covariance != nil {
		if _, err := coupling.Covariance(s.Covariance); err != nil {
			return err
		}
	}
	if s.Init != nil {
		if _, err := space.At(s.Init); err != nil {
			return err
		}
	}
	given := lagged.Settings{M: cmp.Or(s.M, math.MaxInt), Lag: s.Lag, Limit: s.Limit}
	if s.K != nil {
		given.K = *s.K
	}
	return cmp.Or(given.Check(), checkPrecision(s.Precision))
}

func checkPrecision(precision float64) error {
	if !(precision > 0) || math.IsInf(precision, 0) {
		return invalid.Errorf("the precision is %v; it must be positive", precision)
	}
	return nil
}
