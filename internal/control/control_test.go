package control_test

import (
	"encoding/json"
	"fmt"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// The log of a Gamma(shape) variable, standardized: smooth, and nearly but not quite normal.
const shape = 12

func logGamma(exp func() float64) (z, score float64) {
	var x float64
	for range shape {
		x += exp()
	}
	return math.Sqrt(shape) * math.Log(x/shape), (shape - x) / math.Sqrt(shape)
}

func TestSteinTermsHaveMeanZero(t *testing.T) {
	rng := testkit.Rand(1)
	var terms [control.Terms][]float64
	for range 100_000 {
		for k, term := range control.Polynomials(logGamma(rng.ExpFloat64)) {
			terms[k] = append(terms[k], term)
		}
	}
	for k, values := range terms {
		testkit.MeanWithin(t, fmt.Sprint("term ", k), 0, values)
	}
}

// The share of the draws below the true quantile is what Levels should give for its probability.
func TestLevelsKnowWhereTheDrawsFell(t *testing.T) {
	const draws = 2000
	rng := testkit.Rand(2)
	for _, threshold := range []float64{-1.7, 0.1, 1.4} {
		// A Gamma of whole shape is below x if a Poisson count has reached that shape.
		x, probability, term := shape*math.Exp(threshold/math.Sqrt(shape)), 1.0, 1.0
		for n := range shape {
			probability, term = probability-term*math.Exp(-x), term*x/float64(n+1)
		}
		var errors []float64
		for range 100 {
			ranks, below := control.NewRanks(control.FromStein), 0.0
			for range draws {
				z, score := logGamma(rng.ExpFloat64)
				if ranks.Add(z, score, 1); z <= threshold {
					below += 1.0 / draws
				}
			}
			ranks.Trim()
			text, err := json.Marshal(ranks)
			require.NoError(t, err)
			var stored control.Ranks
			require.NoError(t, json.Unmarshal(text, &stored))
			require.True(t, stored.Valid())
			var pooled control.Pooled
			pooled.Add(&stored)
			levels := pooled.Levels(&control.Variate{Rank: 1})
			errors = append(errors, levels.Probability(below)-probability)
			assert.InDelta(t, below, levels.Share(levels.Probability(below)), 1e-9)
		}
		testkit.MeanWithin(t, fmt.Sprint("error at ", threshold), 0, errors)
		assert.Less(t, stat.StdDev(errors, nil), 0.4*math.Sqrt(probability*(1-probability)/draws))
	}
}

func TestASetThatDoesNotFitIsRefused(t *testing.T) {
	for _, set := range []control.Set{
		{Kind: "other"},
		{Kind: control.FromStein, Variates: []*control.Variate{{Weights: make([]float64, 3)}}},
		{Kind: control.FromMomentum, Variates: []*control.Variate{{At: []int{4}, Weights: []float64{1}}}},
		{Kind: control.FromMomentum, Variates: []*control.Variate{{At: []int{0, 1}, Weights: []float64{1}}}},
	} {
		assert.ErrorIs(t, set.Check(4), invalid.Err)
	}
	assert.False(t, (&control.Ranks{From: 90, Weights: make([]int32, 10)}).Valid())
}
