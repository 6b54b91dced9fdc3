package umcmc_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/tune"
)

var biased = known.Biased{Reliable: 25, Suspect: 1000, SuspectMean: 1, BiasSD: 0.1}

func biasedModules() umcmc.Modules {
	return umcmc.Modules{First: biased.First(), Second: func(phi []float64) (umcmc.Target, error) { return biased.Second(phi[0]), nil }}
}

// afterNormal has a standard normal a as its first module.
func afterNormal(second func(a float64) umcmc.Target) umcmc.Modules {
	return umcmc.Modules{
		Names: []string{"a"}, Draw: func(a []float64, rng *rand.Rand) { a[0] = rng.NormFloat64() },
		Second: func(a []float64) (umcmc.Target, error) { return second(a[0]), nil },
	}
}

// lines are independent normals, with a constant added to their log density.
type lines struct {
	each     []known.Line
	constant float64
}

func (l lines) Dim() int { return len(l.each) }

func (l lines) LogProb(x []float64) float64 { return l.LogProbGrad(make([]float64, len(x)), x) }

func (l lines) LogProbGrad(grad, x []float64) float64 {
	sum := l.constant
	for i, line := range l.each {
		sum += line.LogProbGrad(grad[i:], x[i:])
	}
	return sum
}

// shape is a log density of one number.
type shape func(x float64) float64

func (shape) Dim() int                      { return 1 }
func (s shape) LogProb(x []float64) float64 { return s(x[0]) }

// exponentialFrom is an exponential distribution that starts at its value.
type exponentialFrom float64

func (exponentialFrom) Dim() int { return 1 }

func (e exponentialFrom) LogProb(x []float64) float64 {
	if x[0] < float64(e) {
		return math.Inf(-1)
	}
	return -x[0] - 100*float64(e)
}

func TestCutIsNotThePosterior(t *testing.T) {
	r, err := umcmc.Cut(t.Context(), biasedModules(), umcmc.Options{Seed: 1, Precision: 0.03})
	require.NoError(t, err)
	for c, e := range r.Estimates {
		testkit.Within(t, e.Name, biased.Cut()[c], e.Mean, e.SE)
		assert.Greater(t, math.Abs(biased.Full()[c]-e.Mean), 50*e.SE)
		assert.Less(t, e.SE, 1.2*0.03*e.SD)
	}
	testkit.Within(t, "the sd of phi", biased.First().SD, r.Estimates[0].SD, r.Estimates[0].SDSE)
	assert.Equal(t, []string{"first.x[0]", "second.x[0]"}, []string{r.Estimates[0].Name, r.Estimates[1].Name})
	assert.Empty(t, r.Warnings)
	assert.NotContains(t, r.String(), "plain chain")
}

// In each case a moves the second module by far more than its width, or changes that
// width or its support. E[a·x] shows that each x was drawn given its own a.
func TestCutFollowsTheSecondModule(t *testing.T) {
	stretched := func(a float64) lines {
		return lines{[]known.Line{{Mean: 100 * (a + a*a), SD: math.Exp(2 * a)}, {Mean: -a, SD: math.Exp(-a)}}, 1e4 * a}
	}
	for name, c := range map[string]struct {
		second        func(a float64) umcmc.Target
		mean, product float64
		meeting       float64
	}{
		"stretched":   {func(a float64) umcmc.Target { return stretched(a) }, 100, 100, 15},
		"no gradient": {func(a float64) umcmc.Target { return struct{ umcmc.Target }{stretched(a)} }, 100, 100, 15},
		"wide": {func(a float64) umcmc.Target {
			return lines{each: slices.Repeat([]known.Line{{Mean: 100 * a, SD: math.Exp(a)}}, 30)}
		}, 0, 100, 15},
		"skewed": {func(a float64) umcmc.Target {
			return shape(func(x float64) float64 { return 2*(x-20*a) - math.Exp(x-20*a) })
		}, 0.422784, 20, 15},
		"heavy-tailed": {func(a float64) umcmc.Target {
			return shape(func(x float64) float64 { return -4 * math.Log1p((x-50*a)*(x-50*a)/7) })
		}, 0, 50, 15},
		"moving wall": {func(a float64) umcmc.Target { return exponentialFrom(a / 4) }, 1, 0.25, 30},
	} {
		r, err := umcmc.Cut(t.Context(), afterNormal(c.second), umcmc.Options{Seed: 1, Replicas: 500, Test: estimator.Function[[]float64]{
			Names: []string{"x", "a·x"}, Eval: func(dst, p []float64) { dst[0], dst[1] = p[1], p[0]*p[1] },
		}})
		require.NoError(t, err, name)
		testkit.Within(t, name+": the mean", c.mean, r.Estimates[0].Mean, r.Estimates[0].SE)
		testkit.Within(t, name+": the product", c.product, r.Estimates[1].Mean, r.Estimates[1].SE)
		assert.Less(t, r.Meeting.Mean, c.meeting, name)
	}
}

func TestCutGivesEqualBytesForAnyWorkers(t *testing.T) {
	var texts []string
	for _, workers := range []int{1, 4} {
		r, err := umcmc.Cut(t.Context(), biasedModules(), umcmc.Options{Seed: 3, Replicas: 50, Workers: workers, KeepAtoms: true})
		require.NoError(t, err)
		mean, _, err := r.Expect(func(p []float64) float64 { return p[1] })
		require.NoError(t, err)
		assert.InDelta(t, r.Estimates[1].Mean, mean, 1e-9)
		text, err := json.Marshal(r)
		require.NoError(t, err)
		texts = append(texts, string(text))
	}
	assert.Equal(t, texts[0], texts[1])
}

func TestCutErrors(t *testing.T) {
	good := biasedModules()
	for want, c := range map[string]struct {
		m umcmc.Modules
		o umcmc.Options
	}{
		"second module is nil": {m: umcmc.Modules{First: good.First}},
		"either First or Draw": {m: umcmc.Modules{Second: good.Second}},
		"cannot use Dir":       {good, umcmc.Options{Dir: t.TempDir()}},
		"any of Tuning":        {good, umcmc.Options{Tuning: tune.Overrides{M: 5}}},
		"the dimension": {m: afterNormal(func(a float64) umcmc.Target {
			return lines{each: slices.Repeat([]known.Line{{SD: 1}}, 1+int(math.Abs(a)))}
		})},
	} {
		_, err := umcmc.Cut(t.Context(), c.m, c.o)
		require.ErrorIs(t, err, umcmc.ErrInvalid, want)
		assert.ErrorContains(t, err, want)
	}

	broken := errors.New("no such model")
	_, err := umcmc.Cut(t.Context(), umcmc.Modules{First: good.First, Second: func([]float64) (umcmc.Target, error) { return nil, broken }}, umcmc.Options{})
	require.ErrorIs(t, err, broken)
	var panicked *umcmc.PanicError
	_, err = umcmc.Cut(t.Context(), afterNormal(func(float64) umcmc.Target { panic("oops") }), umcmc.Options{})
	require.ErrorAs(t, err, &panicked)

	ctx, cancel := context.WithCancel(t.Context())
	r, err := umcmc.Cut(ctx, good, umcmc.Options{Workers: 1, Progress: func(done, _ int) {
		if done == 10 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.True(t, r.Partial)
}
