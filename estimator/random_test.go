package estimator_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

type pointTarget = estimator.Conditional[*kernel.Point]

// shifted is N(mean, 1).
type shifted float64

func (shifted) Dim() int                      { return 1 }
func (m shifted) LogProb(x []float64) float64 { return -(x[0] - float64(m)) * (x[0] - float64(m)) / 2 }

var shiftedNames = []string{"x", "lambda·x"}

// around returns N(λ, 1) with chains that start at 3. For a standard normal λ, x has
// mean 0 and variance 2, and λ·x has mean 1.
func around(t *testing.T, lambda float64) pointTarget {
	return pointTarget{Kernel: walk(t, shifted(lambda), 3), Eval: func(dst []float64, p *kernel.Point) {
		dst[0], dst[1] = p.X()[0], lambda*p.X()[0]
	}}
}

func randomTargets(t *testing.T) map[string]*estimator.RandomTarget[*kernel.Point] {
	return map[string]*estimator.RandomTarget[*kernel.Point]{
		"drawn": estimator.Drawn(func(rng *rand.Rand) (pointTarget, error) { return around(t, rng.NormFloat64()), nil }),
		// At so small a k, the first chain's state has a mean near 1.
		"chained": estimator.Chained(walk(t, normal, 2), estimator.Settings{K: 2, Lag: 4},
			func(p *kernel.Point) (pointTarget, error) { return around(t, p.X()[0]), nil }),
	}
}

func TestRandomTargetsHaveNoBias(t *testing.T) {
	for name, target := range randomTargets(t) {
		r, err := estimator.RunRandom(t.Context(), target, shiftedNames, estimator.Settings{Seed: 1, Replicas: 10000, K: 2, Lag: 5, M: 12, KeepAtoms: true})
		require.NoError(t, err, name)
		x, product := r.Estimates[0], r.Estimates[1]
		testkit.Within(t, name+": the mean", 0, x.Mean, x.SE)
		testkit.Within(t, name+": the sd", math.Sqrt2, x.SD, x.SDSE)
		testkit.Within(t, name+": the product", 1, product.Mean, product.SE)
		assert.Less(t, x.SE, 0.06, name)
		mean, _, err := r.Expect(func(h []float64) float64 { return h[1] })
		require.NoError(t, err)
		assert.InDelta(t, product.Mean, mean, 1e-9, name)
	}
}

func TestRandomTargetsGiveEqualBytesForAnyWorkers(t *testing.T) {
	for name, target := range randomTargets(t) {
		var texts []string
		for _, workers := range []int{1, 5} {
			r, err := estimator.RunRandom(t.Context(), target, shiftedNames, estimator.Settings{Seed: 2, Replicas: 100, M: 5, Workers: workers})
			require.NoError(t, err)
			text, err := json.Marshal(r)
			require.NoError(t, err)
			texts = append(texts, string(text))
		}
		assert.Equal(t, texts[0], texts[1], name)
	}
}

func TestRandomTargetsCountTheirWork(t *testing.T) {
	evaluations := func(extra int64) int64 {
		r, err := estimator.RunRandom(t.Context(), estimator.Drawn(func(*rand.Rand) (pointTarget, error) {
			c := around(t, 0)
			c.Evaluations = extra
			return c, nil
		}), shiftedNames, estimator.Settings{Replicas: 10})
		require.NoError(t, err)
		return r.Evaluations
	}
	assert.Equal(t, evaluations(0)+70, evaluations(7))
}

func TestRandomTargetsFailAsOthersDo(t *testing.T) {
	s := estimator.Settings{Replicas: 50}
	broken := errors.New("no such target")
	for want, target := range map[error]*estimator.RandomTarget[*kernel.Point]{
		broken:      estimator.Chained(walk(t, normal, 0), s, func(*kernel.Point) (pointTarget, error) { return pointTarget{}, broken }),
		invalid.Err: estimator.Drawn(func(*rand.Rand) (pointTarget, error) { return pointTarget{}, nil }),
	} {
		r, err := estimator.RunRandom(t.Context(), target, shiftedNames, s)
		require.ErrorIs(t, err, want)
		assert.Nil(t, r)
	}
	for _, target := range []*estimator.RandomTarget[*kernel.Point]{nil, {}, estimator.Drawn[*kernel.Point](nil)} {
		_, err := estimator.RunRandom(t.Context(), target, shiftedNames, s)
		require.ErrorIs(t, err, invalid.Err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	s.Workers, s.Progress = 1, func(done, _ int) {
		if done == 10 {
			cancel()
		}
	}
	r, err := estimator.RunRandom(ctx, randomTargets(t)["chained"], shiftedNames, s)
	require.ErrorIs(t, err, context.Canceled)
	assert.True(t, r.Partial)
	assert.Equal(t, 10, r.Replicas)
}
