package umcmc

import (
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/kernel"
)

// Target is a density on real vectors, safe for concurrent use. gonum's distmv
// distributions are targets, except Dirichlet, whose simplex has no volume: for that, use
// package model.
//
// Estimate also uses the methods of these interfaces where it finds them:
//
//   - for speed, [kernel.GradientTarget] and [SmoothTarget];
//   - for the parameters, [Namer], [Constrainer], [Unconstrainer] and [NonFiniteSkipper];
//   - for errors, [CoordinateNamer] and [Explainer];
//   - for targets that need care, [kernel.NoisyTarget] and [SerialTarget];
//   - for the marginal likelihood, [NormalizedTarget];
//   - for the result and the run folder, [Describer], [Warner] and [Fingerprinter].
type Target = kernel.Target

// Namer is a Target that names the parameters that are reported. Unless it is also a
// [Constrainer], they are x itself.
type Namer interface {
	Names() []string
}

// Constrainer is a Target whose reported parameters are a function of x.
type Constrainer interface {
	// Constrain writes the parameters at x, one for each name.
	Constrain(dst, x []float64)
}

// Unconstrainer is a Target for which Options.Init holds the parameters, not x.
type Unconstrainer interface {
	// Unconstrain writes the x that has the given parameters.
	Unconstrain(x, params []float64) error
}

// NonFiniteSkipper is a Target whose parameters may be NaN or infinite in places.
type NonFiniteSkipper interface {
	// SkipNonFinite reports whether such a value of any quantity is to be left out of
	// that quantity's estimate, with a warning. Otherwise it ends the run with an error.
	SkipNonFinite() bool
}

// CoordinateNamer is a Target that names the coordinates of x, for errors.
type CoordinateNamer interface {
	Coordinates() []string
}

// Explainer is a Target that can say why its log density is NaN at x.
type Explainer interface {
	Explain(x []float64) error
}

// SmoothTarget is a Target that may declare its density smooth everywhere, with no
// jump or wall. That allows the control variates of Stein's identity.
type SmoothTarget interface {
	Smooth() bool
}

// SerialTarget is a Target that may be unsafe for concurrent use.
type SerialTarget interface {
	// Serial returns the reason that only one worker may use the target, or "".
	Serial() string
}

// NormalizedTarget is a Target that can tell whether its integral is a marginal
// likelihood. Options.Evidence takes any other target's on trust.
type NormalizedTarget interface {
	// Normalized returns nil if the priors are proper and no constant is lost, and
	// otherwise says why not.
	Normalized() error
}

// Describer is a Target that describes itself.
type Describer interface {
	// Describe returns lines of the form "key: value", for Result.Model.
	Describe() []string
}

// Warner is a Target that has warnings about the model, for Result.Warnings.
type Warner interface {
	Warnings() []diagnostics.Warning
}

// Fingerprinter is a Target that lets Options.Dir tell its data from other data.
type Fingerprinter interface {
	// Fingerprint returns text that differs between data sets.
	Fingerprint() string
}
