package umcmc_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model"
)

// meanByQuadrature returns that of the first quantity of a target with one coordinate.
func meanByQuadrature(target model.Target) float64 {
	values := make([]float64, len(target.Names()))
	var sum, mass float64
	for u := -9.0; u < 9; u += 0.01 {
		x := []float64{math.Sinh(u)}
		if weight := math.Cosh(u) * math.Exp(target.LogProb(x)); weight > 0 {
			target.Constrain(values, x)
			sum, mass = sum+weight*values[0], mass+weight
		}
	}
	return sum / mass
}

// The quantity v[1] has a known mean. Its density is written from v alone, from its LogGaps, or as a statement.
func TestMassAtABound(t *testing.T) {
	type density = func(v, above, below []float64) float64
	beta := func(a, b float64) density {
		return func(_, above, below []float64) float64 { return (a-1)*above[0] + (b-1)*below[0] }
	}
	gamma := func(_, above, _ []float64) float64 { return -0.99*above[0] - math.Exp(above[0]) }
	for name, c := range map[string]struct {
		n          int
		constraint model.Constraint
		lo         float64
		density    density
		prior      model.Distribution
		mean       float64
	}{
		"both bounds": {1, model.Interval(0, 1), 0, beta(0.01, 0.01), model.Beta(0.01, 0.01), 0.5},
		"one bound":   {1, model.Interval(0, 1), 0, beta(5.01, 0.01), model.Beta(5.01, 0.01), 5.01 / 5.02},
		"above 1":     {n: 1, constraint: model.Above(1), lo: 1, density: gamma, mean: 1.01},
		"simplex": {2, model.Simplex(), 0, func(_, above, _ []float64) float64 { return -0.99*above[0] - 0.97*above[1] },
			model.Dirichlet([]float64{0.01, 0.03}), 0.25},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			run := func(target model.Target, err error) *umcmc.Result {
				require.NoError(t, err)
				return mustEstimate(t, target, umcmc.Options{Seed: 1, Precision: 0.05})
			}
			right := func(target model.Target, err error) {
				require.NoError(t, err)
				assert.InDelta(t, c.mean, meanByQuadrature(target), 1e-9)
				// Where nearly all the mass is at one bound, the rest takes millions of steps to weigh.
				if c.mean < 0.9 {
					res := run(target, nil)
					testkit.Within(t, "mean", c.mean, res.Estimates[0].Mean, res.Estimates[0].SE+1e-15) // control variates can leave only rounding
					assert.NotContains(t, warningCodes(res), diagnostics.CodeMassAtBound)
				}
			}
			var b model.Builder
			v := b.Vector("v", c.n, c.constraint)
			rounded := run(b.Build(model.Spec{LogProb: func(p model.Values) float64 {
				values := p.Slice(v)
				return c.density(values, []float64{math.Log(values[0] - c.lo), math.Log(values[c.n-1])}, []float64{math.Log1p(-values[0])})
			}}))
			assert.Contains(t, warningCodes(rounded), diagnostics.CodeMassAtBound)

			above, below := model.LogGaps(v)
			right(b.Build(model.Spec{LogProb: func(p model.Values) float64 { return c.density(p.Slice(v), p.Slice(above), p.Slice(below)) }}))

			if c.lo == 0 {
				b.Prior(v, c.prior)
			} else {
				b.AddLogProb("v", model.GammaRate(0.01, 1).LogProb(v.Sub(model.Const(c.lo))))
			}
			right(b.Compile())
		})
	}
}

func TestOnlyRoundingLosesMass(t *testing.T) {
	for name, c := range map[string]struct {
		constraint model.Constraint
		density    func(v float64) float64
		lost       bool
	}{
		"arcsine":           {model.Interval(0, 1), func(v float64) float64 { return -math.Log(v*(1-v)) / 2 }, false},
		"half-Cauchy":       {model.Positive(), func(v float64) float64 { return -math.Log1p(v * v) }, false},
		"a wall of its own": {model.Positive(), func(v float64) float64 { return math.Log(math.Max(0, math.Copysign(1, 3-v))) }, false},
		"underflow":         {model.Positive(), func(v float64) float64 { return -0.995*math.Log(v) - v }, true},
	} {
		var b model.Builder
		v := b.Scalar("v", c.constraint)
		b.Derive("log", func(p model.Values) float64 { return math.Log(p.At(v)) })
		target, err := b.Build(model.Spec{Report: []string{"log"}, LogProb: func(p model.Values) float64 { return c.density(p.At(v)) }})
		require.NoError(t, err)
		codes := warningCodes(mustEstimate(t, target, umcmc.Options{Seed: 1, Precision: 0.05}))
		assert.Equal(t, c.lost, slices.Contains(codes, diagnostics.CodeMassAtBound), name)
	}
}
