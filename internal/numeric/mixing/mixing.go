// Package mixing measures how well ordinary Markov chains have mixed: the R-hat and the
// effective sizes of Vehtari, Gelman, Simpson, Carpenter and Bürkner, "Rank-normalization,
// folding, and localization" (2021). The figures equal those of R's package posterior.
package mixing

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
	"gonum.org/v1/gonum/stat"
)

// Enough is the largest R-hat that its authors accept.
const Enough = 1.01

// Chains are the finite draws of one quantity, in chains of one length.
type Chains struct {
	Values []float64 // chain after chain
	Count  int
}

// Length returns that of one chain.
func (c Chains) Length() int { return len(c.Values) / c.Count }

// Chain returns the draws of chain i.
func (c Chains) Chain(i int) []float64 { return c.Values[i*c.Length() : (i+1)*c.Length()] }

// Map returns f of each draw.
func (c Chains) Map(f func(float64) float64) Chains {
	values := make([]float64, len(c.Values))
	for i, v := range c.Values {
		values[i] = f(v)
	}
	return Chains{values, c.Count}
}

// split takes the halves of each chain as chains, so that a drift shows. A middle draw is left out.
func (c Chains) split() Chains {
	if c.Length()%2 == 0 {
		return Chains{c.Values, 2 * c.Count}
	}
	half := c.Length() / 2
	values := make([]float64, 0, 2*half*c.Count)
	for i := range c.Count {
		values = append(values, c.Chain(i)[:half]...)
		values = append(values, c.Chain(i)[half+1:]...)
	}
	return Chains{values, 2 * c.Count}
}

// normalScores replaces each draw by the normal quantile of its rank. Ties share their mean rank.
func (c Chains) normalScores() Chains {
	n := len(c.Values)
	order := ascending(c.Values)
	scores := make([]float64, n)
	for from, to := 0, 0; from < n; from = to {
		for to < n && c.Values[order[to]] == c.Values[order[from]] {
			to++
		}
		rank := float64(from+to+1) / 2
		score := mathext.NormalQuantile((rank - 0.375) / (float64(n) + 0.25))
		for _, i := range order[from:to] {
			scores[i] = score
		}
	}
	return Chains{scores, c.Count}
}

// ascending returns the indices of the values, from the least to the greatest.
func ascending(values []float64) []int {
	order := make([]int, len(values))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(a, b int) int {
		switch {
		case values[a] < values[b]:
			return -1
		case values[a] > values[b]:
			return 1
		}
		return 0
	})
	return order
}

// spread returns the mean variance within the chains, and the variance of their means.
func (c Chains) spread() (within, between float64) {
	means := make([]float64, c.Count)
	for i := range means {
		mean, variance := stat.MeanVariance(c.Chain(i), nil)
		means[i] = mean
		within += variance / float64(c.Count)
	}
	return within, stat.Variance(means, nil)
}

// rHat compares the spread of all chains with that within one.
func (c Chains) rHat() float64 {
	within, between := c.spread()
	n := float64(c.Length())
	return math.Sqrt(between/within + (n-1)/n)
}

// Quantile returns the p quantile of sorted values, interpolated as R's is by default.
func Quantile(sorted []float64, p float64) float64 {
	whole, part := math.Modf(p * float64(len(sorted)-1))
	low := sorted[int(whole)]
	if part == 0 || sorted[int(whole)+1] == low {
		return low
	}
	return (1-part)*low + part*sorted[int(whole)+1]
}

// Summary is how well chains have mixed. A figure is NaN if what it rests on never varies.
type Summary struct {
	// RHat is the larger of the rank-normalized split R-hats of the draws and of their
	// distances from the median.
	RHat float64

	// Bulk is for the ranks. Tail is the lesser of the sizes for the 5% and the 95% quantile.
	Bulk Size
	Tail float64

	// Sorted are the draws in ascending order.
	Sorted []float64
}

// Summarize describes chains of at least 6 draws.
func Summarize(c Chains) Summary {
	sorted := slices.Clone(c.Values)
	slices.Sort(sorted)
	median := Quantile(sorted, 0.5)
	scores := c.split().normalScores()
	distances := c.Map(func(v float64) float64 { return math.Abs(v - median) })
	sizeAt := func(p float64) float64 { return EffectiveSize(c.AtMost(Quantile(sorted, p))).Draws }
	return Summary{
		RHat:   max(scores.rHat(), distances.split().normalScores().rHat()),
		Bulk:   scores.size(),
		Tail:   min(sizeAt(0.05), sizeAt(0.95)),
		Sorted: sorted,
	}
}

// AtMost returns 1 for each draw that is at most limit, and 0 for the others.
func (c Chains) AtMost(limit float64) Chains {
	return c.Map(func(v float64) float64 {
		if v <= limit {
			return 1
		}
		return 0
	})
}
