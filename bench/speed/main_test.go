package main

import (
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

func TestTimesAreScaledToThePrecision(t *testing.T) {
	run := fitRun{cpu: 3, Estimates: []estimator.Estimate{{SE: 0.5, SD: 100}, {SE: 0.001, SD: 1}}}
	assert.InDelta(t, 3, run.seconds(), 1e-9, "never down")
	run.Estimates[1].SE = 0.02
	assert.InDelta(t, 12, run.seconds(), 1e-9)

	assert.InDelta(t, 9, stanRun{warmup: 1, sampling: 2, effective: 2500}.seconds(), 1e-9)
	assert.InDelta(t, 2, stanRun{warmup: 1, sampling: 2, effective: 20_000}.seconds(), 1e-9)
}

func TestInterleaveAlternatesAndTakesMedians(t *testing.T) {
	var order string
	from := func(name string, values ...float64) trial {
		return func(round uint64) (float64, error) {
			order += name
			return values[round-1], nil
		}
	}
	medians, err := interleave(3, median, from("a", 9, 1, 2), from("b", 5, 100, 4))
	require.NoError(t, err)
	assert.Equal(t, "ababab", order)
	assert.Equal(t, []float64{2, 5}, medians)
	assert.Equal(t, 2.5, median([]float64{4, 1, 3, 2}))
}

func TestVerdicts(t *testing.T) {
	s := newSheet(new(strings.Builder))
	assert.Contains(t, s.atLeast(5.1, 5), "met")
	assert.Contains(t, s.atMost(11.9, 12), "met")
	assert.Contains(t, s.atLeast(4.9, 5), "MISSED")
	assert.Contains(t, s.atMost(12.1, 12), "MISSED")
	assert.Equal(t, 2, s.missed)
}

// apartOnly fails the test if it is given a pair that has met.
type apartOnly struct {
	pointKernel
	t     *testing.T
	steps int
}

func (k *apartOnly) CoupledStep(x, y *kernel.Point, rng *rand.Rand) (bool, error) {
	require.NotEqual(k.t, x.X(), y.X())
	k.steps++
	return k.pointKernel.CoupledStep(x, y, rng)
}

func TestOnlyPairsThatAreApartAreStepped(t *testing.T) {
	space, err := diagonalSpace(5)
	require.NoError(t, err)
	for _, m := range []method{rwm, gcrefl, mala} {
		k, err := m.kernel(space)
		require.NoError(t, err)
		spy := &apartOnly{pointKernel: k, t: t}
		work, err := runPairs(spy, 1000, testkit.Rand(1))
		require.NoError(t, err)
		assert.Equal(t, float64(spy.steps), work.steps, m.name)
		assert.Greater(t, work.meetings, 10.0, m.name)
	}
}

func TestAMissingPeerIsSkipped(t *testing.T) {
	var out strings.Builder
	b := &bench{sheet: newSheet(&out), ctx: t.Context()}
	r, err := b.startR("notAnInstalledPackage")
	require.NoError(t, err)
	assert.Nil(t, r)
	require.NoError(t, b.flush())
	assert.Contains(t, out.String(), "Skipped notAnInstalledPackage")
}

func TestWrongCalls(t *testing.T) {
	b := &bench{sheet: newSheet(new(strings.Builder)), ctx: t.Context()}
	assert.ErrorContains(t, b.run([]string{"gradient", "walk"}), `no part "walk"`)
	assert.ErrorContains(t, b.run(nil), "-seeds is 0")
	b.seeds, b.only = 1, "iris"
	assert.ErrorContains(t, b.run(nil), `no data set "iris"`)
}

func TestMisfitGoesByName(t *testing.T) {
	a := estimator.Estimate{Name: "a", Mean: 1, SE: 0.03, SD: 2, Q05: -2, Q50: 1, Q95: 4}
	b := estimator.Estimate{Name: "b", SE: 1, SD: 1}
	r := reference{Estimates: []estimator.Estimate{a, b}}
	a.Mean, a.SE, a.SD, a.Q95 = 1.1, 0.04, 2.08, 3.9
	var m misfit
	require.NoError(t, m.add(fitRun{Estimates: []estimator.Estimate{b, a}}, r))
	assert.InDeltaSlice(t, []float64{2, 0.04, 0.05}, []float64{m.mean, m.sd, m.quantile}, 1e-9)
	assert.True(t, m.matches())
	a.SD = 2.2
	require.NoError(t, m.add(fitRun{Estimates: []estimator.Estimate{b, a}}, r))
	assert.False(t, m.matches())
	assert.ErrorContains(t, m.add(fitRun{Estimates: []estimator.Estimate{b, b}}, r), "no estimate a")
}
