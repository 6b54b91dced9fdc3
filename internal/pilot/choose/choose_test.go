package choose_test

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/audit"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

func study(target known.Target) *pilot.Study {
	st := &pilot.Study{Target: target, Gradient: target, Smooth: true, Seed: 1, Precision: 0.01}
	st.Begin("choose")
	return st
}

// region returns one with unit widths.
func region(t *testing.T, center ...float64) recipe.Region {
	frame, err := bijection.Diagonal(center, slices.Repeat([]float64{1}, len(center)))
	require.NoError(t, err)
	return recipe.Region{Frame: frame, Weight: 0.5, Spread: 1, MinStart: -math.MaxFloat64}
}

// pick returns the choice for a target in its own coordinates, from split HMC with the given step.
func pick(t *testing.T, target known.Target, step float64, request choose.Request) choose.Choice {
	return pickAt(t, 0.01, target, step, request)
}

func pickAt(t *testing.T, precision float64, target known.Target, step float64, request choose.Request) choose.Choice {
	t.Helper()
	origin := make([]float64, target.Dim())
	start := choose.Start{Stein: true, Points: slices.Repeat(pilot.Rows{origin}, pilot.Chains), Recipe: recipe.Recipe{
		Density: &bijection.Density{Target: target}, Regions: []recipe.Region{region(t, origin...)},
		Tuning: recipe.Tuning{Mover: recipe.Split, Step: step, Path: recipe.QuarterTurn, Coupling: recipe.Synchronous},
	}}
	request.Test = estimator.Coordinates(target.Dim())
	if request.Doubts == nil {
		request.Doubts = make([]audit.Doubt, target.Dim())
	}
	st := study(target)
	st.Precision = precision
	choice, err := choose.Kernel(t.Context(), st, start, request, func(*choose.Trial) {})
	require.NoError(t, err)
	return choice
}

func normal(sds ...float64) known.Target { return known.Normal(make([]float64, len(sds)), sds, 0) }

func TestAStandardNormalKeepsItsSingleStep(t *testing.T) {
	choice := pick(t, normal(1, 1, 1), recipe.QuarterTurn, choose.Request{})
	assert.InDelta(t, 1, choice.PerStep(), 0.05)
	assert.InDelta(t, 1, choice.Meetings.Mean(), 0.1)
	require.NotNil(t, choice.Variates)
	assert.Equal(t, control.FromStein, choice.Variates.Kind)
	assert.Less(t, choice.Means, 0.03, "a tenth of the spread is left")
}

func TestADoubtWeakensTheControlVariate(t *testing.T) {
	doubts := []audit.Doubt{{Hidden: 0.25}, {Hidden: 1}, {}}
	variates := pick(t, normal(1, 1, 1), recipe.QuarterTurn, choose.Request{Doubts: doubts}).Variates.Variates
	assert.InDelta(t, 0.5/0.9, variates[0].Mean[0]/variates[2].Mean[0], 0.1)
	if variates[1] != nil {
		assert.Zero(t, variates[1].Mean)
	}
}

func TestNeedlesslyFineStepsAreCoarsened(t *testing.T) {
	const step = recipe.QuarterTurn / 12
	target := known.Student(3, 10)
	fixed := pick(t, target, step, choose.Request{Forbid: true, Fixed: true})
	assert.Equal(t, step, fixed.Step)
	free := pick(t, target, step, choose.Request{Forbid: true})
	assert.Less(t, free.PerStep(), 0.75*fixed.PerStep())
}

// Counts of 0 leave a log rate with a long tail on one side, and on the other a wall of e^x that
// throws coarse paths.
func TestStepsGetFinerUntilPathsStopDiverging(t *testing.T) {
	zeros := known.Product("", 2, 0, 0, func(x float64) (float64, float64) {
		rate := math.Exp(8 * (x - 1.3))
		return -x*x/2 - rate, -x - 8*rate
	})
	choice := pickAt(t, 0.1, zeros, recipe.QuarterTurn/2, choose.Request{Forbid: true, Hamiltonian: true})
	assert.Less(t, 200*choice.Tally.Divergences, choice.Tally.Proposals)
}

func TestAWideDirectionGetsALongerPath(t *testing.T) {
	choice := pick(t, normal(1, 6), recipe.QuarterTurn/2, choose.Request{Forbid: true})
	assert.Greater(t, choice.Path, 1.5*recipe.QuarterTurn)
}

func TestJumpsNeedFramesThatFit(t *testing.T) {
	for sd, want := range map[float64]bool{1: true, 1e-4: false} {
		// Both modes have that sd, and both frames a width of 1.
		target := known.Product("", 1, 0, 0, func(x float64) (float64, float64) {
			z := (math.Abs(x) - 10) / sd
			return -z * z / 2, -z / sd * math.Copysign(1, x)
		})
		r := recipe.Recipe{Density: &bijection.Density{Target: target}, Regions: []recipe.Region{region(t, -10), region(t, 10)}}
		perDraw, ok, err := choose.CanJump(t.Context(), study(target), r, []pilot.Rows{{{-10}}, {{10}}})
		require.NoError(t, err)
		require.Equal(t, want, ok, "sd %g", sd)
		if ok {
			assert.InDelta(t, 5, perDraw, 3, "half the jumps aim at the other mode")
		}
	}
}
