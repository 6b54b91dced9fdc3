// Package draws decides which states of a run's replicas are kept as ordinary MCMC
// draws, and stores them.
package draws

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"math/bits"

	"github.com/umcmc/umcmc/estimator"
)

const (
	// Wanted is the number of draws of a run, which is that of Stan's default.
	Wanted = 4000

	// MostChains leaves each chain long enough for R-hat and effective sizes. It is the least
	// that a plan runs: with fewer, their replicas would run on far longer than the rest.
	MostChains = 32

	// A folder keeps draws that nobody has asked for yet, since they cannot be had later
	// without running again. These limit what that may cost in disk and in steps.
	mostQuantities = 250
	mostStretch    = 8
)

// Times returns the draws that a run of so many replicas gives. Where the run is large and its
// chains are slow, they are spaced out, at no more than about the run's own cost.
func Times(d estimator.Design, replicas int) estimator.DrawTimes {
	t := spread(d, min(replicas, MostChains))
	// A chain forgets where it was in about a quarter of k, the time by which nearly all pairs meet.
	enough := d.K / 4
	for stretch := 2; stretch <= min(replicas/MostChains, mostStretch) && t.Every < enough; stretch *= 2 {
		t.Every *= 2
	}
	return t
}

// Choices returns what a folder may hold for such a run, the best first: the draws that were
// asked for, those that were not, and those of an older version, in a short chain for each replica.
func Choices(d estimator.Design, replicas int) []estimator.DrawTimes {
	return []estimator.DrawTimes{Times(d, replicas), spread(d, min(replicas, MostChains)), spread(d, replicas)}
}

// spread returns draws that are spread over the length of so many replicas. Their spacing is a
// power of 2, so that those of more replicas are among those Saved for fewer.
func spread(d estimator.Design, replicas int) estimator.DrawTimes {
	// Nearly all pairs meet by k + lag. Twice that leaves few to start late.
	t := estimator.DrawTimes{First: 2 * (d.K + d.Lag), Count: ceil(Wanted, replicas)}
	t.Every = 1 << (bits.Len(uint(max(1, (d.M-t.First+1)/t.Count))) - 1)
	t.Replicas = ceil(Wanted, t.Count)
	return t
}

// Saved returns the draws that a folder keeps: enough for one of the Choices, now and if the run
// is extended. Chains run on to space them out only if they are asked for.
func Saved(d estimator.Design, replicas int, asked bool) estimator.DrawTimes {
	t := spread(d, min(replicas, MostChains))
	if asked {
		t.Count *= Times(d, replicas).Every / t.Every
	}
	t.Replicas = MostChains
	free := max(0, d.M-t.First+1) / t.Every
	end := t.First + t.Count
	// Where the replicas are many and short, a few that run on add little.
	dear := end > mostStretch*d.M && end*min(replicas, MostChains) > replicas*d.M
	switch {
	case !asked && len(d.Names) > mostQuantities:
		t.Count = 0
	case !asked && dear:
		t.Count = free
	default:
		t.Count = max(t.Count, free)
	}
	return t
}

func ceil(a, b int) int { return (a + b - 1) / b }

// Chain is the draws of one replica.
type Chain struct {
	Every  int
	Values []float64 // draw after draw
}

// Thin returns those of the draws, of width values each, that come nearest to the times.
// It reports whether they are exactly those.
func (c Chain) Thin(t estimator.DrawTimes, width int) (values []float64, exact bool) {
	step := max(1, t.Every/max(1, c.Every)) * width
	for at := 0; at+width <= len(c.Values) && len(values) < t.Count*width; at += step {
		values = append(values, c.Values[at:at+width]...)
	}
	return values, len(values) == t.Count*width && c.Every <= t.Every
}

// stored holds the values as bits, since JSON has no NaN and its numbers are long.
type stored struct {
	Every  int    `json:"every"`
	Values []byte `json:"values"`
}

// MarshalJSON implements json.Marshaler.
func (c Chain) MarshalJSON() ([]byte, error) {
	s := stored{c.Every, make([]byte, 0, 8*len(c.Values))}
	for _, v := range c.Values {
		s.Values = binary.LittleEndian.AppendUint64(s.Values, math.Float64bits(v))
	}
	return json.Marshal(s)
}

// UnmarshalJSON implements json.Unmarshaler.
func (c *Chain) UnmarshalJSON(data []byte) error {
	var s stored
	if err := json.Unmarshal(data, &s); err != nil {
		return err
	}
	if s.Every < 1 || len(s.Values)%8 != 0 {
		return errors.New("the draws are malformed")
	}
	*c = Chain{s.Every, make([]float64, len(s.Values)/8)}
	for i := range c.Values {
		c.Values[i] = math.Float64frombits(binary.LittleEndian.Uint64(s.Values[8*i:]))
	}
	return nil
}
