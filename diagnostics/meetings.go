package diagnostics

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// Meetings is a sample of meeting times, each counted as τ − lag: the number of
// coupled steps. Make one with Meet or NewMeetings.
//
// A pair still apart at the limit is censored. It counts as the limit in Mean,
// Quantile and Max, which are then too low, and it makes every distance bound +Inf.
type Meetings struct {
	lag      int
	times    []int // ascending, so the censored pairs are last
	censored int
}

// NewMeetings returns the sample of the given times, none of them censored. They
// must come from independent pairs that were all run with this lag.
func NewMeetings(lag int, times []int) (*Meetings, error) {
	if lag < 0 {
		return nil, invalid.Errorf("the lag is %d; it must not be negative", lag)
	}
	if len(times) == 0 {
		return nil, invalid.Errorf("there are no meeting times")
	}
	m := &Meetings{lag: lag, times: slices.Sorted(slices.Values(times))}
	if m.times[0] < 0 {
		return nil, invalid.Errorf("a meeting time is %d; it must not be negative", m.times[0])
	}
	return m, nil
}

// Meet runs independent pairs of chains, each until it meets or is censored at
// s.Limit.
func Meet[S any](ctx context.Context, k kernel.Kernel[S], s Settings) (*Meetings, error) {
	return meet(ctx, k, s, "pair", true)
}

// meet is Meet, except that without censor a pair at the limit is an error.
func meet[S any](ctx context.Context, k kernel.Kernel[S], s Settings, purpose string, censor bool) (*Meetings, error) {
	if k == nil {
		return nil, errNilKernel
	}
	if err := s.check(); err != nil {
		return nil, err
	}
	m := &Meetings{lag: s.Lag}
	err := replica.Run(ctx, s.batch(purpose), func(ctx context.Context, _ int, rng *rand.Rand) (meeting, error) {
		out, err := lagged.Run(ctx, k, s.pair(), lagged.Visitor[S]{}, rng)
		if censor && errors.Is(err, lagged.ErrNotMet) {
			return meeting{out.Meeting, true}, nil
		}
		return meeting{out.Meeting, false}, err
	}, func(_ int, one meeting) error {
		m.add(one)
		return nil
	})
	if err != nil {
		return nil, err
	}
	slices.Sort(m.times)
	return m, nil
}

type meeting struct {
	time     int
	censored bool
}

// add leaves the times unsorted.
func (m *Meetings) add(one meeting) {
	m.times = append(m.times, one.time)
	if one.censored {
		m.censored++
	}
}

// Lag returns the lag of the pairs.
func (m *Meetings) Lag() int { return m.lag }

// Replicas returns the number of pairs, censored or not.
func (m *Meetings) Replicas() int { return len(m.times) }

// Censored returns the number of pairs that had not met at the limit.
func (m *Meetings) Censored() int { return m.censored }

// Times returns a copy of the times in ascending order. The last Censored of
// them are the limit.
func (m *Meetings) Times() []int { return slices.Clone(m.times) }

// Mean returns the mean time.
func (m *Meetings) Mean() float64 {
	sum := 0.0
	for _, t := range m.times {
		sum += float64(t)
	}
	return sum / float64(len(m.times))
}

// SE returns the standard error of Mean. It is NaN for a single pair.
func (m *Meetings) SE() float64 {
	var all moments
	for _, t := range m.times {
		all.add(float64(t))
	}
	return all.se()
}

// Quantile returns the first time by which a share p of the pairs had met. A p
// outside [0, 1] counts as the nearer end.
func (m *Meetings) Quantile(p float64) int {
	n := len(m.times)
	if n == 0 {
		return 0
	}
	return m.times[sort.Search(n-1, func(i int) bool { return float64(i+1)/float64(n) >= p })]
}

// Max returns the longest time.
func (m *Meetings) Max() int { return m.Quantile(1) }

// String describes the sample in one line.
func (m *Meetings) String() string {
	return fmt.Sprintf("%d pairs at lag %d: %v", m.Replicas(), m.lag, m.Summary())
}

// beyond returns the times above t.
func (m *Meetings) beyond(t int) []int {
	return m.times[sort.Search(len(m.times), func(i int) bool { return m.times[i] > t }):]
}

// Survival returns the share of pairs still apart after t coupled steps, with
// exact binomial limits. Past the limit the censored pairs count as apart in
// Value and Upper, and Lower is 0.
func (m *Meetings) Survival(t int) Band {
	n, apart := float64(len(m.times)), float64(max(len(m.beyond(t)), m.censored))
	b := Band{Iteration: t, Value: apart / n, Upper: 1}
	b.SE = math.Sqrt(b.Value * (1 - b.Value) / n)
	if apart > 0 && t <= m.Max() {
		b.Lower = distuv.Beta{Alpha: apart, Beta: n - apart + 1}.Quantile(risk)
	}
	if apart < n {
		b.Upper = distuv.Beta{Alpha: apart + 1, Beta: n - apart}.Quantile(1 - risk)
	}
	return b
}

// Curve evaluates f, such as m.Survival or m.TV, at iterations spread evenly from
// 0 to Max. There are no more than points of them, but always both ends.
func (m *Meetings) Curve(f func(t int) Band, points int) Curve {
	ts := iterations(m.Max(), points)
	c := make(Curve, len(ts))
	for i, t := range ts {
		c[i] = f(t)
	}
	return c
}

// Tail describes the slowest pairs: a tenth of them, or 10 if that is more.
type Tail struct {
	// From is the time at which the tail begins, and Count the number of pairs
	// that were still apart then.
	From, Count int

	// Scale is the mean further wait of such a pair. In a geometric tail the
	// survival curve falls by a factor of e in about this many steps. Its
	// standard error is about Scale/√Count.
	Scale float64

	// Index is Hill's estimate of a in a tail that falls as t^−a. A geometric
	// tail gives about 3 or more; below 2 the variance may be infinite.
	Index float64
}

// Tail fits the tail by maximum likelihood, allowing for censoring. If every pair
// in it is censored, Scale is +Inf and Index is 0. If ties leave it empty, Scale
// is 0 and Index is +Inf.
func (m *Meetings) Tail() Tail {
	n := len(m.times)
	var tail Tail
	if last := n - 1 - max(n/10, 10); last >= 0 {
		tail.From = m.times[last]
	}
	met, wait, logs := 0.0, 0.0, 0.0
	for _, t := range m.beyond(tail.From) {
		met++
		wait += float64(t - tail.From)
		logs += math.Log(float64(t) / float64(max(tail.From, 1)))
	}
	tail.Count = max(int(met), m.censored)
	met -= float64(m.censored)
	switch {
	case met > 0:
		tail.Scale, tail.Index = wait/met, met/logs
	case m.censored > 0:
		tail.Scale = math.Inf(1)
	default:
		tail.Index = math.Inf(1)
	}
	return tail
}

// MeetingSummary describes a sample of τ − lag.
type MeetingSummary struct {
	Mean float64 `json:"mean"`
	Q99  int     `json:"q99"`
	Max  int     `json:"max"`

	// Censored counts the pairs that had not met at the limit. If there are any,
	// the figures above are lower bounds.
	Censored int `json:"censored,omitempty"`
}

// Summary returns the mean, the 99% quantile and the maximum.
func (m *Meetings) Summary() MeetingSummary {
	return MeetingSummary{Mean: m.Mean(), Q99: m.Quantile(0.99), Max: m.Max(), Censored: m.censored}
}

// String describes the summary in one line.
func (s MeetingSummary) String() string {
	if s.Censored > 0 {
		return fmt.Sprintf("mean > %.1f, 99%% quantile ≥ %d, %d censored at %d", s.Mean, s.Q99, s.Censored, s.Max)
	}
	return fmt.Sprintf("mean %.1f, 99%% quantile %d, maximum %d", s.Mean, s.Q99, s.Max)
}
