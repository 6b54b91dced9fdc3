// Package lagged runs one pair of coupled chains, one of them Lag steps ahead,
// and reports when they meet and the weighted atoms that estimate the target.
//
// X₀ and Y₀ are drawn from the kernel's initial distribution. X takes L steps
// alone, and then (X_t, Y_{t−L}) take coupled steps until they are equal at time
// τ > L. From there X goes on alone to time m. For any function h,
//
//	H = ( Σ_{t=k..m} h(X_t) + Σ_{t=k+L..τ−1} v_t·(h(X_t) − h(Y_{t−L})) ) / (m−k+1)
//	v_t = ⌊(t−k)/L⌋ − ⌈max(L, t−m)/L⌉ + 1
//
// has the expectation of h under the target (Jacob, O'Leary and Atchadé 2020;
// Atchadé and Jacob, "Unbiased MCMC: what, why and how"). The atoms are streamed,
// so memory does not grow with m.
//
// Most programs want package estimator or diagnostics, which run many pairs.
package lagged

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// DefaultLimit is the number of coupled steps allowed when Settings.Limit is 0.
const DefaultLimit = 10_000_000

// ErrNotMet reports a pair that was still apart at the limit.
var ErrNotMet = errors.New("the chains did not meet")

// Settings say how long a pair runs.
type Settings struct {
	// K and M are the first and last iterations that are averaged.
	K int `json:"k"`
	M int `json:"m"`

	// Lag is how many steps X is ahead of Y. With no lag there is a meeting
	// time but no estimate.
	Lag int `json:"lag"`

	// Limit is the most coupled steps to take. The default is DefaultLimit.
	Limit int `json:"limit,omitempty"`

	_ [0]func() // not comparable, so that any field can be added
}

// Check returns an error if the settings are not valid.
func (s Settings) Check() error {
	switch {
	case s.K < 0:
		return invalid.Errorf("k is %d; it must not be negative", s.K)
	case s.K > s.M:
		return invalid.Errorf("k is %d but m is %d; k must not exceed m", s.K, s.M)
	case s.Lag < 0:
		return invalid.Errorf("the lag is %d; it must not be negative", s.Lag)
	case s.Limit < 0:
		return invalid.Errorf("the limit is %d; it must not be negative", s.Limit)
	}
	return nil
}

// Chain names one of the two chains.
type Chain int

// X is the chain in the lead.
const (
	X Chain = iota
	Y
)

// Visitor sees the states of a run. Each field may be nil. The states change at
// the next step, so a visitor copies what it keeps.
type Visitor[S any] struct {
	// Atom is given each atom of the signed measure, with an integer weight that
	// is never 0. The weights add up to M−K+1.
	Atom func(c Chain, state S, weight int)

	// Apart is given X_t and Y_{t−Lag} at each time t from Lag to τ−1.
	Apart func(t int, x, y S)
}

// Outcome describes a run.
type Outcome struct {
	// Meeting is τ − Lag, the number of coupled steps.
	Meeting int `json:"meeting"`

	// Cost is the number of steps, with a coupled step counted as two.
	Cost int `json:"cost"`

	// Tally is the work of both chains.
	Tally kernel.Tally `json:"tally"`
}

// Run draws two starts and runs the pair to time max(τ, M).
//
// If the chains are apart after Limit coupled steps, the error matches ErrNotMet
// and the Outcome tells the work done. The atoms seen are then no estimate.
func Run[S any](ctx context.Context, k kernel.Kernel[S], s Settings, v Visitor[S], rng *rand.Rand) (Outcome, error) {
	if k == nil {
		return Outcome{}, invalid.Errorf("the kernel is nil")
	}
	x, err := k.Start(rng)
	if err != nil {
		return Outcome{}, err
	}
	y, err := k.Start(rng)
	if err != nil {
		return Outcome{}, err
	}
	return RunFrom(ctx, k, x, y, s, v, rng)
}

// RunFrom is Run from the states x and y, which it changes. Its atoms are an
// unbiased estimate only if x and y were drawn from one distribution.
func RunFrom[S any](ctx context.Context, k kernel.Kernel[S], x, y S, s Settings, v Visitor[S], rng *rand.Rand) (Outcome, error) {
	if err := s.Check(); err != nil {
		return Outcome{}, err
	}
	if k == nil {
		return Outcome{}, invalid.Errorf("the kernel is nil")
	}
	if v.Atom != nil && s.Lag == 0 {
		return Outcome{}, invalid.Errorf("the lag is 0; an estimate needs a lag of at least 1")
	}
	if s.Limit == 0 {
		s.Limit = DefaultLimit
	}
	out, err := run(ctx, k, x, y, s, v, rng)
	if tx, ok := any(x).(kernel.Tallier); ok {
		out.Tally = tx.Tally()
		out.Tally.Add(any(y).(kernel.Tallier).Tally())
	} else {
		out.Tally.Evaluations = int64(out.Cost)
	}
	return out, err
}

func run[S any](ctx context.Context, k kernel.Kernel[S], x, y S, s Settings, v Visitor[S], rng *rand.Rand) (out Outcome, err error) {
	done := ctx.Done()
	met := false
	for t := 0; ; t++ {
		coupled := t >= s.Lag && !met
		if v.Atom != nil && t >= s.K {
			correction := 0
			if coupled {
				correction = s.correction(t)
			}
			if correction != 0 {
				v.Atom(Y, y, -correction)
			}
			if t <= s.M {
				v.Atom(X, x, correction+1)
			} else if correction != 0 {
				v.Atom(X, x, correction)
			}
		}
		if coupled && v.Apart != nil {
			v.Apart(t, x, y)
		}
		if met && t >= s.M {
			return out, nil
		}
		// A look at the channel costs a few percent of the cheapest steps.
		if t%4 == 0 {
			select {
			case <-done:
				return out, ctx.Err()
			default:
			}
		}

		switch {
		case !coupled:
			err = k.Step(x, rng)
			out.Cost++
		case out.Meeting == s.Limit:
			return out, fmt.Errorf("%w within %d coupled steps", ErrNotMet, s.Limit)
		default:
			met, err = k.CoupledStep(x, y, rng)
			out.Meeting++
			out.Cost += 2
		}
		if err != nil {
			return out, fmt.Errorf("iteration %d: %w", t+1, err)
		}
	}
}

// correction returns v_t: how many of the starts k..m lie a positive multiple of
// the lag before t.
func (s Settings) correction(t int) int {
	if t < s.K+s.Lag {
		return 0
	}
	return (t-s.K)/s.Lag - (max(s.Lag, t-s.M)+s.Lag-1)/s.Lag + 1
}
