// Package grid counts signed integer weights on a fixed, fine grid that covers
// every float64, so that counts add exactly and in any order.
//
// A value is first standardized to z. Bins are 1/32 wide for |z| < 1, and twice as
// wide each time 1+|z| doubles. Bin 0 starts at 0, and bin −1 is its mirror image.
package grid

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

const (
	one   = 0x3FF << 52 // the bits of 1.0
	shift = 52 - 5      // keeps 5 bits of the mantissa

	// Bins is the number of bins on each side of 0.
	Bins = 1024 << 5
)

// Locate returns a center and a spread for standardizing values like the sorted
// ones. They are the mean and standard deviation, unless a few far values dominate those.
func Locate(sorted []float64) (center, spread float64) {
	center, spread = MeanSD(sorted)
	at := func(p float64) float64 { return sorted[int(p*float64(len(sorted)))] }
	if middle := at(0.75) - at(0.25); middle > 0 && middle < spread/2 {
		// The finest bins go where the values crowd, which may be at one end.
		center, spread = at(0.5), middle
		for _, p := range [][2]float64{{0.02, 0.2}, {0.98, 0.8}} {
			if width := 0.5 * (at(p[1]) - at(p[0])) / (p[1] - p[0]); 0 < width && width < spread/2 {
				center, spread = at(p[0]), width
			}
		}
	}
	return center, spread
}

// MeanSD returns the mean and the standard deviation of values of any size, even ones
// whose squares a float64 cannot hold.
func MeanSD(values []float64) (mean, sd float64) {
	_, exponent := math.Frexp(floats.Norm(values, math.Inf(1)))
	scaled := make([]float64, len(values))
	for i, v := range values {
		scaled[i] = math.Ldexp(v, -exponent)
	}
	mean, sd = stat.MeanStdDev(scaled, nil)
	return math.Ldexp(mean, exponent), math.Ldexp(sd, exponent)
}

// Bin returns the bin of a finite z.
func Bin(z float64) int {
	b := int((math.Float64bits(1+math.Abs(z)) - one) >> shift)
	return b ^ int(int64(math.Float64bits(z))>>63)
}

// Edge returns the lower end of a bin.
func Edge(bin int) float64 {
	if bin < 0 {
		return -Edge(-bin)
	}
	return math.Float64frombits(one+uint64(bin)<<shift) - 1
}

// Counts are the weights of a run of bins.
type Counts struct {
	From    int     `json:"from"`
	Weights []int64 `json:"weights"`
}

// Add adds weight to a bin.
func (c *Counts) Add(bin int, weight int64) {
	if uint(bin-c.From) >= uint(len(c.Weights)) {
		c.cover(bin)
	}
	c.Weights[bin-c.From] += weight
}

func (c *Counts) cover(bin int) {
	const slack = 96
	from, to := bin-slack, bin+slack
	if len(c.Weights) == 0 {
		c.From = from
	}
	from, to = min(from, c.From), max(to, c.From+len(c.Weights))
	wider := make([]int64, to-from)
	copy(wider[c.From-from:], c.Weights)
	c.From, c.Weights = from, wider
}

// Merge adds all the weights of d.
func (c *Counts) Merge(d Counts) {
	for i, w := range d.Weights {
		c.Add(d.From+i, w)
	}
}

// Trim drops the empty bins at both ends.
func (c *Counts) Trim() {
	for len(c.Weights) > 0 && c.Weights[0] == 0 {
		c.From, c.Weights = c.From+1, c.Weights[1:]
	}
	for n := len(c.Weights); n > 0 && c.Weights[n-1] == 0; n-- {
		c.Weights = c.Weights[:n-1]
	}
}

// Total returns the sum of the weights.
func (c Counts) Total() (total int64) {
	for _, w := range c.Weights {
		total += w
	}
	return total
}

// CDF returns the share of the weight below z, spreading each bin's evenly.
func (c Counts) CDF(z float64) float64 {
	bin := Bin(max(-math.MaxFloat64, min(z, math.MaxFloat64)))
	i := bin - c.From
	if i < 0 {
		return 0
	}
	if i >= len(c.Weights) {
		return 1
	}
	part := (z - Edge(bin)) / (Edge(bin+1) - Edge(bin))
	below := Counts{Weights: c.Weights[:i]}.Total()
	return (float64(below) + part*float64(c.Weights[i])) / float64(c.Total())
}

// Quantile returns the z at which CDF reaches p. Negative weights can make it do
// so more than once, so this inverts its increasing rearrangement: it measures,
// in bins, how long the CDF stays below p.
func (c Counts) Quantile(p float64) float64 {
	c.Trim()
	level := p * float64(c.Total())
	var sum, length float64
	for _, w := range c.Weights {
		low, high := min(sum, sum+float64(w)), max(sum, sum+float64(w))
		sum += float64(w)
		if high < level {
			length++
		} else if low < level {
			length += (level - low) / (high - low)
		}
	}
	whole, part := math.Modf(length)
	bin := c.From + int(whole)
	return Edge(bin) + part*(Edge(bin+1)-Edge(bin))
}
