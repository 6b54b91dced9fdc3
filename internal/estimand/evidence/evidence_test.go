package evidence

import (
	"context"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/diff/fd"
	"gonum.org/v1/gonum/integrate/quad"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

// A bump is a normal density with a mass.
type bump struct{ mass, mean, sd float64 }

// bumps is a target of one dimension, the sum of its bumps.
type bumps []bump

func (bumps) Dim() int { return 1 }

func (b bumps) LogProb(x []float64) float64 { return b.LogProbGrad(make([]float64, 1), x) }

func (b bumps) LogProbGrad(grad, x []float64) float64 {
	var sum, slope float64
	for _, c := range b {
		z := (x[0] - c.mean) / c.sd
		density := c.mass * math.Exp(-z*z/2) / (c.sd * math.Sqrt(2*math.Pi))
		sum += density
		slope -= density * z / c.sd
	}
	grad[0] = slope / sum
	return math.Log(sum)
}

// recipeFor returns a kernel for the target with a region for each guess, whose mass is its weight.
func recipeFor(t *testing.T, target kernel.Target, guesses ...bump) recipe.Recipe {
	r := recipe.Recipe{
		Density: &bijection.Density{Target: target, WithGradient: true},
		Tuning:  recipe.Tuning{Mover: recipe.Split, Step: 0.5, Path: recipe.QuarterTurn, Coupling: recipe.Reflection},
	}
	for _, g := range guesses {
		frame, err := bijection.Spec{Center: []float64{g.mean}, Diagonal: []float64{g.sd}}.Compile()
		require.NoError(t, err)
		r.Regions = append(r.Regions, recipe.Region{Frame: frame, Weight: g.mass, Spread: 1, MinStart: -math.MaxFloat64})
	}
	return r
}

// The guesses are poor on purpose: they may cost time, but must bring no bias.
func twoModes(t *testing.T) recipe.Recipe {
	return recipeFor(t, bumps{{5, -8, 1}, {2, 9, 0.3}}, bump{0.5, -7.5, 1.3}, bump{0.5, 9.1, 0.25})
}

func integral(f func(u float64) float64) float64 { return quad.Fixed(f, -12, 12, 300, nil, 0) }

func TestWhiteningKeepsTheIntegral(t *testing.T) {
	for mass, r := range map[float64]recipe.Recipe{3: recipeFor(t, bumps{{3, 10, 2}}, bump{1, 9, 3}), 7: twoModes(t)} {
		w, err := newWhite(r)
		require.NoError(t, err)
		assert.InEpsilon(t, mass, integral(func(u float64) float64 { return math.Exp(w.logProb(nil, []float64{u})) }), 1e-6)
	}
	w, err := newWhite(twoModes(t))
	require.NoError(t, err)
	assert.InDeltaSlice(t, []float64{2}, w.whiten([]float64{9.6}), 1e-12, "a point takes the frame of its own region")

	// Where regions overlap, each has only the points nearest to it.
	w, err = newWhite(recipeFor(t, bumps{{3, 0, 1}}, bump{0.5, -1, 1}, bump{0.5, 1, 1}))
	require.NoError(t, err)
	density := func(u float64) float64 { return math.Exp(w.logProb(nil, []float64{u})) }
	assert.InEpsilon(t, 3, 2*(quad.Fixed(density, 0, 1, 50, nil, 0)+quad.Fixed(density, 1, 12, 100, nil, 0)), 1e-6)
}

func pathFor(t *testing.T, power float64) *path {
	r := twoModes(t)
	w, err := newWhite(r)
	require.NoError(t, err)
	return &path{white: w, tuning: r.Tuning, guess: 1.2, power: power, draws: [][]float64{{0}}}
}

func (p *path) place(lambda float64) place { return place{p, math.Log(lambda), math.Log1p(-lambda)} }

func TestThePathLeadsFromTheNormalToTheTarget(t *testing.T) {
	for _, power := range []float64{maxPower, 0.05} {
		p := pathFor(t, power)
		for _, u := range [][]float64{{-2}, {0.3}, {4}} {
			assert.InDelta(t, -u[0]*u[0]/2-math.Log(2*math.Pi)/2, p.place(0).LogProb(u), 1e-12)
			assert.InDelta(t, p.logProb(nil, u)-p.guess, p.place(1).LogProb(u), 1e-12)
			for _, lambda := range []float64{0.01, 0.4, 0.99} {
				grad, central := make([]float64, 1), &fd.Settings{Formula: fd.Central}
				p.place(lambda).LogProbGrad(grad, u)
				assert.InDeltaSlice(t, fd.Gradient(nil, p.place(lambda).LogProb, u, central), grad, 1e-6)

				// The integrand is the slope in λ, less the baseline.
				c, err := p.at(lambda, 0.7)
				require.NoError(t, err)
				space, err := kernel.NewSpace(p.place(lambda), kernel.SpaceSettings{})
				require.NoError(t, err)
				point, err := space.At(u)
				require.NoError(t, err)
				got := make([]float64, 1)
				c.Eval(got, point)
				assert.InDelta(t, fd.Derivative(func(l float64) float64 { return p.place(l).LogProb(u) }, lambda, central)-0.7, got[0], 1e-5)
			}
		}
	}
}

func TestJumpsHaveTheDensityThatTheyClaim(t *testing.T) {
	rng, u := testkit.Rand(1), make([]float64, 3)
	for _, radius := range []float64{1, 3, 10} {
		inside := make([]float64, 20_000)
		for i := range inside {
			require.NoError(t, jumps{}.Rand(u, rng))
			if u[0]*u[0]+u[1]*u[1]+u[2]*u[2] < radius*radius {
				inside[i] = 1
			}
		}
		want := quad.Fixed(func(r float64) float64 {
			return 4 * math.Pi * r * r * math.Exp(jumps{}.LogProb([]float64{r, 0, 0}))
		}, 0, radius, 100, nil, 0)
		testkit.MeanWithin(t, "the share within a radius", want, inside)
	}
}

func TestTheBaselineHasNoIntegral(t *testing.T) {
	e := run{trend: [3]float64{5, -3, 2}}
	assert.InDelta(t, 0, quad.Fixed(e.baseline, 0, 1, 5, nil, 0), 1e-12)
	assert.InDelta(t, -1, e.baseline(1), 1e-12)
}

func TestTheBridgeFindsTheConstant(t *testing.T) {
	// For γ = e⁴⁰·N(1, 1), log γ − log q is 40 + u − ½.
	const n = 4000
	rng, ofTarget, ofQ := testkit.Rand(2), make([]float64, n), make([]float64, n)
	for i := range n {
		ofTarget[i], ofQ[i] = 40.5+rng.NormFloat64(), 39.5+rng.NormFloat64()
	}
	testkit.Within(t, "the log constant", 40, bridge(ofTarget, ofQ, 45), 0.75/math.Sqrt(n))
	assert.InDelta(t, 0, bridge([]float64{0}, []float64{math.Inf(-1)}, 3), 0.01, "half a mistake")
}

func settings(seed uint64) Settings {
	return Settings{Seed: seed, Workers: 1, SE: 0.02, BurnIn: 10, Steps: 5000}
}

func TestErrorsAreAsLargeAsClaimed(t *testing.T) {
	scores := make([]float64, 25)
	for seed := range scores {
		e, err := Run(t.Context(), twoModes(t), settings(uint64(seed)))
		require.NoError(t, err)
		assert.Less(t, e.SE, 0.03)
		assert.Empty(t, e.Warnings)
		scores[seed] = (e.Mean - math.Log(7)) / e.SE
	}
	n := float64(len(scores))
	testkit.Within(t, "the mean score", 0, stat.Mean(scores, nil), 1/math.Sqrt(n))
	testkit.Within(t, "the sd of the scores", 1, stat.StdDev(scores, nil), 1/math.Sqrt(2*n))
}

func TestAnExactNormalKeepsAnErrorBar(t *testing.T) {
	e, err := Run(t.Context(), recipeFor(t, bumps{{3, 10, 2}}, bump{1, 10, 2}), settings(1))
	require.NoError(t, err)
	assert.InDelta(t, math.Log(3), e.Mean, 1e-6)
	assert.Greater(t, e.SE, 1e-4, "a run cannot vouch for what is too rare for it")
	assert.Empty(t, e.Warnings)
}

// counted counts the calls of its target, on one worker.
type counted struct {
	bumps
	calls *int64
}

func (c counted) LogProb(x []float64) float64 { return c.LogProbGrad(make([]float64, 1), x) }

func (c counted) LogProbGrad(grad, x []float64) float64 {
	*c.calls++
	return c.bumps.LogProbGrad(grad, x)
}

func TestEvaluationsAreCountedAndWorkersChangeNothing(t *testing.T) {
	target, guess := counted{bumps{{3, 0, 1}}, new(int64)}, bump{1, 0.5, 1.2}
	one, err := Run(t.Context(), recipeFor(t, target, guess), settings(1))
	require.NoError(t, err)
	assert.Equal(t, *target.calls, one.Evaluations)

	s := settings(1)
	s.Workers = 3
	three, err := Run(t.Context(), recipeFor(t, slices.Clone(target.bumps), guess), s)
	require.NoError(t, err)
	assert.Equal(t, one, three)

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err = Run(ctx, twoModes(t), s)
	require.ErrorIs(t, err, context.Canceled)
}

// The trend takes away nearly all that depends on λ, and so could hide a wrong draw of it.
func TestAWrongTrendBringsNoBias(t *testing.T) {
	e := &run{Settings: settings(1)}
	require.NoError(t, e.scout(t.Context(), twoModes(t)))
	require.NoError(t, e.chooseLengths(t.Context()))
	e.trend = [3]float64{3, 1, -1}
	estimate, err := e.replicas(t.Context())
	require.NoError(t, err)
	testkit.Within(t, "the log integral", math.Log(7), estimate.Mean, estimate.SE)
}
