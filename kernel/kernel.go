package kernel

import (
	"errors"
	"math/rand/v2"
)

// Kernel is a Markov kernel together with a coupling of it with itself.
//
// The state type S must be a pointer or a slice, because steps change the state
// in place. A Kernel is shared by concurrent chains: it keeps anything that
// changes, scratch memory included, in the state, and draws only from rng.
// Package kerneltest checks an implementation.
type Kernel[S any] interface {
	// Start returns a new state drawn from the initial distribution.
	Start(rng *rand.Rand) (S, error)

	// Step moves x by one step.
	Step(x S, rng *rand.Rand) error

	// CoupledStep moves x and y so that each, seen alone, takes a Step. It
	// reports whether they are then exactly equal. Equal states stay equal.
	CoupledStep(x, y S, rng *rand.Rand) (met bool, err error)
}

// Target is a distribution on real vectors, known up to a constant factor.
// It must be safe for concurrent use, and must neither change nor keep x.
//
// A log density of −Inf rejects a proposal. NaN rejects it and is counted.
// +Inf is an error. A method Explain(x []float64) error, if there is one, says why
// the log density is NaN at x.
type Target interface {
	Dim() int
	LogProb(x []float64) float64
}

// GradientTarget is a Target with a gradient.
type GradientTarget interface {
	Target

	// LogProbGrad writes the gradient of the log density into grad, and
	// returns what LogProb returns.
	LogProbGrad(grad, x []float64) float64
}

// NoisyTarget is a Target whose density can only be estimated, as by a particle filter.
// [RandomWalk], [Independence] and [MetropolisHastings] keep the estimate with the state,
// which leaves the exact target invariant (pseudo-marginal MCMC; Andrieu and Roberts
// 2009). Chains that share a proposal share its estimate, so they still meet.
//
// LogProb serves only to tell one run from another, and must not be random: the
// estimate from a fixed seed will do. A gradient is not used.
type NoisyTarget interface {
	Target

	// LogProbNoisy returns the log of an unbiased estimate of the density at x. It
	// takes its random numbers from rng alone.
	LogProbNoisy(x []float64, rng *rand.Rand) float64
}

var (
	// ErrInfiniteDensity reports a log density of +Inf.
	ErrInfiniteDensity = errors.New("the log density is +Inf")

	// ErrZeroDensity reports a start where the log density is −Inf or NaN.
	ErrZeroDensity = errors.New("the start has zero density")
)

// Tally counts what one chain, or several, have done.
type Tally struct {
	// Proposals counts the attempts to move, and Moves those that succeeded.
	Proposals int64 `json:"proposals"`
	Moves     int64 `json:"moves"`

	// Evaluations counts the calls of the density, with or without gradient.
	Evaluations int64 `json:"evaluations"`

	// Divergences counts the Hamiltonian paths whose energy ran away.
	Divergences int64 `json:"divergences,omitempty"`

	// NaNs counts the points whose density or gradient was NaN. NaNAt is the
	// first of them as text, with the target's explanation if it has one.
	NaNs  int64  `json:"nans,omitempty"`
	NaNAt string `json:"nan_at,omitempty"`
}

// Add adds the counts of u to t.
func (t *Tally) Add(u Tally) {
	t.Proposals += u.Proposals
	t.Moves += u.Moves
	t.Evaluations += u.Evaluations
	t.Divergences += u.Divergences
	t.NaNs += u.NaNs
	if t.NaNAt == "" {
		t.NaNAt = u.NaNAt
	}
}

// Tallier is a state that counts its chain's work. Any other state counts as one
// evaluation a step.
type Tallier interface {
	Tally() Tally
}
