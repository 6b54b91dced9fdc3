package tune

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/validate/invalid"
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
	// Auto, or "", is HMC if the target has a gradient, and RWM if it has none, is
	// noisy, or has walls or jumps that make HMC the dearer.
	Auto Method = "auto"
	// RWM is random-walk Metropolis.
	RWM Method = "rwm"
	// HMC is Hamiltonian Monte Carlo, split or by leapfrog.
	HMC Method = "hmc"
)

func (m Method) mover(split bool) (recipe.Mover, error) {
	switch {
	case m == RWM:
		return recipe.Walk, nil
	case m == HMC && split:
		return recipe.Split, nil
	case m == HMC:
		return recipe.Leapfrog, nil
	}
	return 0, invalid.Errorf("there is no kernel %q; choose auto, rwm or hmc", string(m))
}

// Overrides take choices away from the pilot. Each zero field leaves one to it.
type Overrides struct {
	// Kernel is the kind of kernel.
	Kernel Method

	// Covariance is the preconditioner, in the target's own coordinates.
	Covariance mat.Symmetric

	// StepSize and PathLength are those of the kernel, in whitened coordinates.
	// With either, HMC is by leapfrog.
	StepSize, PathLength float64

	// K and M are the first and last iterations that are averaged. K is a pointer
	// because 0 is a valid choice: write new(0).
	K *int
	M int

	// Lag is how many steps one chain is ahead of the other.
	Lag int

	// Limit is the most coupled steps that a pair may take before the run fails.
	Limit int

	// ControlVariates, if false, forbids all control variates. If true, it allows those
	// from the gradient, as they are by default for a target whose Smooth method returns
	// true. They bias the estimate if the density jumps, or is not 0 at the edge of its
	// support. Otherwise they come from the momentum, which is safe for any target.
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

	// Progress, if set, is told the stage ("explore", "shape", "audit", "choose" or "size") and the
	// evaluations so far: at the start of each, and then some ten times a second.
	Progress func(stage string, evaluations int64)

	// Notice, if set, is told as soon as the pilot knows that the run will take long, and
	// why, and how far a cancelled pilot got. Notice and Progress are never called concurrently.
	Notice func(message string)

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
	s.Precision = cmp.Or(s.Precision, DefaultPrecision)

	switch {
	case s.Test.Eval == nil || len(s.Test.Names) == 0:
		return invalid.Errorf("the test function needs both Names and Eval")
	case s.Covariance != nil && s.Covariance.SymmetricDim() != space.Dim():
		return invalid.Errorf("the covariance has dimension %d but the target has %d", s.Covariance.SymmetricDim(), space.Dim())
	}
	given := recipe.Tuning{Step: s.StepSize, Path: s.PathLength, Coupling: recipe.Reflection}
	if _, noisy := target.(kernel.NoisyTarget); s.Kernel != "" && s.Kernel != Auto {
		if given.Mover, err = s.Kernel.mover(false); err != nil {
			return err
		}
	} else if _, ok := target.(kernel.GradientTarget); ok && !noisy {
		given.Mover = recipe.Leapfrog
	}
	if _, err := given.On(space); err != nil {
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
	lengths := lagged.Settings{M: cmp.Or(s.M, math.MaxInt), Lag: s.Lag, Limit: s.Limit}
	if s.K != nil {
		lengths.K = *s.K
	}
	return cmp.Or(lengths.Check(), checkPrecision(s.Precision))
}

// controlled reports whether there are to be control variates. With far more quantities than
// coordinates, as for a table of predictions, keeping their books costs more than the density does.
// Control variates, which save only steps, would multiply that cost and the size of a run folder.
func (s *Settings) controlled(dim int) bool {
	if s.ControlVariates != nil {
		return *s.ControlVariates
	}
	return len(s.Test.Names) <= 500+10*dim
}

func checkPrecision(precision float64) error {
	if !(precision > 0) || math.IsInf(precision, 0) {
		return invalid.Errorf("the precision is %v; it must be positive", precision)
	}
	return nil
}
