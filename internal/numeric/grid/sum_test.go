package grid

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc/internal/testkit"
)

// sample returns replicas of independent draws, each of which is held for some steps.
func sample(replicas, draws int, held int64, draw func() float64) (s Sum) {
	for range replicas {
		var c Counts
		for range draws {
			c.Add(Bin(draw()), held)
		}
		c.Trim()
		s.Add(c)
	}
	return s
}

func TestTheErrorOfTheCDFIsBinomial(t *testing.T) {
	const replicas, draws = 2000, 3 // so that some lie wholly on one side
	s := sample(replicas, draws, 7, testkit.Rand(1).NormFloat64)
	for _, z := range []float64{-1.5, -0.25, 0, 0.5, 2} {
		p := math.Erfc(z/math.Sqrt2) / 2
		want := math.Sqrt(p * (1 - p) / (replicas * draws))
		above, se := s.split(Bin(z + 1e-9))
		testkit.Within(t, "the share", p, above, want)
		assert.InEpsilon(t, want, se, 0.15, "at %v", z)
	}
}

func TestTailsFindTheShape(t *testing.T) {
	rng := testkit.Rand(2)
	for _, shape := range []float64{-0.2, 0.2, 0.5, 1, 2} {
		// A generalized Pareto above 0, and an exponential below.
		s := sample(400, 50, 10, func() float64 {
			if e := rng.ExpFloat64(); rng.IntN(2) == 0 {
				return math.Expm1(shape*e) / shape
			}
			return -rng.ExpFloat64()
		})
		lower, upper := s.Tails(0.1)
		testkit.Within(t, "the lower shape", 0, lower.Shape, 1/math.Sqrt(lower.Draws))
		testkit.Within(t, "the upper shape", shape, upper.Shape, (1+shape)/math.Sqrt(upper.Draws))
		assert.InEpsilon(t, 2000, upper.Draws, 0.3)
	}
}

func TestFewValuesHaveNoTail(t *testing.T) {
	rng := testkit.Rand(3)
	lower, upper := sample(30, 50, 1, func() float64 { return float64(rng.IntN(3)) }).Tails(0.3)
	assert.Zero(t, lower)
	assert.Zero(t, upper)
}
