package coupling

import (
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/validate/is"
)

// Categorical is the Distribution of an index into Weights, which need not add
// up to 1.
type Categorical struct{ Weights []float64 }

func (c Categorical) total() (float64, error) {
	var sum float64
	for i, w := range c.Weights {
		if !(w >= 0) {
			return 0, invalid.Errorf("categorical weight %d is %v, want at least 0", i, w)
		}
		sum += w
	}
	if !is.Positive(sum) {
		return 0, invalid.Errorf("the %d categorical weights add up to %v, want a positive and finite sum", len(c.Weights), sum)
	}
	return sum, nil
}

func (c Categorical) weight(i int) float64 {
	if i < 0 || i >= len(c.Weights) {
		return 0
	}
	return c.Weights[i]
}

// LogProb implements Distribution. It is NaN if the weights are not valid.
func (c Categorical) LogProb(i int) float64 {
	sum, err := c.total()
	if err != nil {
		return math.NaN()
	}
	return math.Log(c.weight(i) / sum)
}

// Rand implements Distribution.
func (c Categorical) Rand(rng *rand.Rand) (int, error) {
	sum, err := c.total()
	if err != nil {
		return 0, err
	}
	return pick(len(c.Weights), c.weight, sum*rng.Float64()), nil
}

// pick returns the index at which the running sum of the weights passes u.
// Rounding never makes it return an index of weight 0.
func pick(n int, weight func(int) float64, u float64) (last int) {
	for i := range n {
		if w := weight(i); w > 0 {
			if last, u = i, u-w; u < 0 {
				break
			}
		}
	}
	return last
}

func (c Categorical) couple(d Categorical, rng *rand.Rand) (i, j int, err error) {
	sumC, err := c.total()
	if err != nil {
		return 0, 0, err
	}
	sumD, err := d.total()
	if err != nil {
		return 0, 0, err
	}
	i = pick(len(c.Weights), c.weight, sumC*rng.Float64())
	if rng.Float64()*(c.weight(i)/sumC) < d.weight(i)/sumD {
		return i, i, nil
	}
	excess := func(j int) float64 { return max(0, d.weight(j)/sumD-c.weight(j)/sumC) }
	var sum float64
	for j := range d.Weights {
		sum += excess(j)
	}
	if sum == 0 { // the laws differ only by rounding
		return i, pick(len(d.Weights), d.weight, sumD*rng.Float64()), nil
	}
	return i, pick(len(d.Weights), excess, sum*rng.Float64()), nil
}

// Bernoulli is the Distribution of a bool that is true with probability P.
type Bernoulli struct{ P float64 }

func (b Bernoulli) check() error {
	if !(b.P >= 0 && b.P <= 1) {
		return invalid.Errorf("the Bernoulli probability is %v, want it from 0 to 1", b.P)
	}
	return nil
}

// LogProb implements Distribution. It is NaN if P is not a probability.
func (b Bernoulli) LogProb(x bool) float64 {
	switch {
	case b.check() != nil:
		return math.NaN()
	case x:
		return math.Log(b.P)
	}
	return math.Log1p(-b.P)
}

// Rand implements Distribution.
func (b Bernoulli) Rand(rng *rand.Rand) (bool, error) { return rng.Float64() < b.P, b.check() }

func (b Bernoulli) couple(c Bernoulli, rng *rand.Rand) (x, y bool, err error) {
	if err := b.check(); err != nil {
		return false, false, err
	}
	u := rng.Float64()
	return u < b.P, u < c.P, c.check()
}
