package diagnostics

import (
	"context"
	"fmt"
	"math"
	"sort"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// coarsest is the largest total variation that BurnIn offers unasked.
	coarsest = 0.25

	// trialPairs is the size of each sample that tries a lag.
	trialPairs = 100

	// mostPairs caps the default sample of FindBurnIn.
	mostPairs = 1_000_000
)

// BurnIn says that, with 95% confidence, a chain from the kernel's initial
// distribution is within TV of its target, in total variation, from iteration
// Iterations on.
type BurnIn struct {
	TV         float64 `json:"tv"`
	Iterations int     `json:"iterations"`
}

// String describes the burn-in in one line.
func (b BurnIn) String() string {
	return fmt.Sprintf("within %g of the target in total variation after %d iterations", b.TV, b.Iterations)
}

// BurnIn returns the first iteration at which the upper limit of m.TV is at most tv.
//
// A sample of n pairs supports no level finer than 3/n, or a multiple of that if
// the lag is short. A finer tv is raised to that level, rounded up to two digits.
// The result is false if that would pass 0.25, if a pair is censored, if the lag
// is 0, or if tv is not between 0 and 1.
func (m *Meetings) BurnIn(tv float64) (BurnIn, bool) {
	if !m.bounded() || !(tv > 0 && tv < 1) {
		return BurnIn{}, false
	}
	if finest := m.TV(m.Max()).Upper; finest > tv {
		if finest > coarsest {
			return BurnIn{}, false
		}
		unit := math.Pow10(1 - int(math.Floor(math.Log10(finest))))
		tv = math.Ceil(finest*unit) / unit
	}
	// The true bound falls with t, so one pointwise limit is all that must hold.
	return BurnIn{TV: tv, Iterations: sort.Search(m.Max(), func(t int) bool { return m.TV(t).Upper <= tv })}, true
}

// FindBurnIn returns the burn-in that brings a chain of k within tv of its target,
// and the meeting times that show it.
//
// It raises the lag from s.Lag until a trial sample all meets within one lag,
// where the bound is near its best, and then runs s.Replicas fresh pairs. Their
// default number is 10/tv, at least 1,000 and at most a million. With too few,
// the result has a coarser TV, as in Meetings.BurnIn.
//
// A pair that reaches s.Limit is an error that matches lagged.ErrNotMet.
func FindBurnIn[S any](ctx context.Context, k kernel.Kernel[S], tv float64, s Settings) (BurnIn, *Meetings, error) {
	if !(tv > 0 && tv < 1) {
		return BurnIn{}, nil, invalid.Errorf("the total variation is %g; it must be between 0 and 1", tv)
	}
	if err := s.check(); err != nil {
		return BurnIn{}, nil, err
	}
	if s.Replicas == 0 {
		s.Replicas = int(min(max(10/tv, defaultPairs), mostPairs))
	}
	var err error
	if s.Lag, err = findLag(ctx, k, s); err != nil {
		return BurnIn{}, nil, err
	}
	m, err := meet(ctx, k, s, "pair", false)
	if err != nil {
		return BurnIn{}, nil, err
	}
	b, ok := m.BurnIn(tv)
	if !ok {
		return BurnIn{}, nil, invalid.Errorf("%d pairs are too few to bound the total variation; use at least %.0f", s.Replicas, math.Ceil(3*m.unseen()/tv))
	}
	return b, m, nil
}

// findLag returns a lag, no less than s.Lag, that a trial sample met within. The
// lag at least doubles each round and no time passes the limit, so it ends.
func findLag[S any](ctx context.Context, k kernel.Kernel[S], s Settings) (int, error) {
	s.Replicas, s.Lag = trialPairs, max(s.Lag, 1)
	for {
		m, err := meet(ctx, k, s, fmt.Sprintf("lag %d, trial pair", s.Lag), false)
		if err != nil {
			return 0, err
		}
		if m.Max() <= s.Lag {
			return s.Lag, nil
		}
		s.Lag = 2 * m.Max()
	}
}
