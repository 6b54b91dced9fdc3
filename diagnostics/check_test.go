package diagnostics_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/kernel"
)

func warningCodes(r *estimator.Result, expected diagnostics.Expected) (codes []string) {
	for _, w := range diagnostics.Check(r, expected) {
		codes = append(codes, w.Code)
	}
	return codes
}

func TestCheck(t *testing.T) {
	walk := func(target kernel.Target, step float64, h func(float64) float64) *estimator.Result {
		space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
		require.NoError(t, err)
		k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: step})
		require.NoError(t, err)
		f := estimator.Function[*kernel.Point]{Names: []string{"h"}, Eval: func(dst []float64, p *kernel.Point) { dst[0] = h(p.X()[0]) }}
		r, err := estimator.Run(t.Context(), k, f, estimator.Settings{Seed: 1, Replicas: 100, K: 500, Lag: 500, M: 2000})
		require.NoError(t, err)
		return r
	}
	normal, identity := known.Correlated(1, 0), func(x float64) float64 { return x }

	good := walk(normal, 0, identity)
	assert.Empty(t, warningCodes(good, diagnostics.Expected{Q99: 14, Precision: 0.01}))
	assert.Equal(t, []string{"imprecise"}, warningCodes(good, diagnostics.Expected{Precision: 0.001}))
	assert.Equal(t, []string{"heavy-tail"}, warningCodes(walk(normal, 40, identity), diagnostics.Expected{Q99: 14}))
	assert.Equal(t, []string{"stuck"}, warningCodes(walk(normal, 100, identity), diagnostics.Expected{}))

	// exp(x²) has no finite mean.
	wild := walk(normal, 0, func(x float64) float64 { return math.Exp(x * x) })
	assert.Equal(t, []string{"infinite-variance", "dominant-replicas"}, warningCodes(wild, diagnostics.Expected{}))

	gamma := known.Product("gamma", 1, 2, math.Sqrt2, func(x float64) (float64, float64) { return math.Log(x) - x, 1/x - 1 })
	warnings := diagnostics.Check(walk(gamma, 0, identity), diagnostics.Expected{})
	require.Len(t, warnings, 1)
	assert.Equal(t, "nan-density", warnings[0].Code)
	assert.Contains(t, warnings[0].Message, "first at [-")

	good.Tally.Divergences = good.Tally.Proposals / 100
	assert.Equal(t, []string{"divergences"}, warningCodes(good, diagnostics.Expected{}))
}

// frozen is a kernel whose steps are lost, as when a state is passed by value.
type frozen struct{}

func (frozen) Start(*rand.Rand) (float64, error)                    { return 1, nil }
func (frozen) Step(float64, *rand.Rand) error                       { return nil }
func (frozen) CoupledStep(x, y float64, _ *rand.Rand) (bool, error) { return x == y, nil }

func TestCheckSeesAChainThatNeverMoves(t *testing.T) {
	h := estimator.Function[float64]{Names: []string{"x"}, Eval: func(dst []float64, x float64) { dst[0] = x }}
	r, err := estimator.Run(t.Context(), frozen{}, h, estimator.Settings{Replicas: 20, M: 10})
	require.NoError(t, err)
	assert.Equal(t, []string{"stuck"}, warningCodes(r, diagnostics.Expected{}))
}

// independent is a kernel whose every step is a fresh standard normal draw.
type independent struct{}

func (independent) Start(rng *rand.Rand) (*float64, error) { return new(rng.NormFloat64()), nil }

func (independent) Step(x *float64, rng *rand.Rand) error {
	*x = rng.NormFloat64()
	return nil
}

func (independent) CoupledStep(x, y *float64, rng *rand.Rand) (bool, error) {
	*x = rng.NormFloat64()
	*y = *x
	return true, nil
}

func TestMarkNamesEveryRowInDoubt(t *testing.T) {
	h := estimator.Function[*float64]{Names: []string{"x", "wild", "wilder"}, Eval: func(dst []float64, x *float64) {
		dst[0], dst[1], dst[2] = *x, math.Exp(2**x**x), math.Exp(3**x**x)
	}}
	r, err := estimator.Run(t.Context(), independent{}, h, estimator.Settings{Seed: 1, Replicas: 200, K: 2, M: 200})
	require.NoError(t, err)
	checked := diagnostics.Check(r, diagnostics.Expected{})
	assert.Empty(t, r.Estimates[1].Doubts, "Check changes nothing")
	for range 2 {
		require.Equal(t, checked, diagnostics.Mark(r, diagnostics.Expected{}))
		assert.Empty(t, r.Estimates[0].Doubts)
		assert.Equal(t, "infinite-variance dominant-replicas", r.Estimates[1].Doubts)
		assert.Equal(t, "infinite-variance dominant-replicas", r.Estimates[2].Doubts)
	}
	assert.Contains(t, checked[1].Message, `each of "wild", "wilder"`)
}

func TestRoundingRaisesNoDoubt(t *testing.T) {
	h := estimator.Function[*float64]{Names: []string{"ratio", "one"}, Eval: func(dst []float64, x *float64) {
		sin, cos := math.Sincos(*x)
		dst[0], dst[1] = math.Exp(*x+math.Log(100))/math.Exp(*x), sin*sin+cos*cos
	}}
	for seed := range uint64(40) {
		r, err := estimator.Run(t.Context(), independent{}, h, estimator.Settings{Seed: seed, Replicas: 60, K: 2, M: 5 + 3*int(seed)})
		require.NoError(t, err)
		assert.Empty(t, diagnostics.Check(r, diagnostics.Expected{Precision: 0.01}), "seed %d", seed)
	}
}

func TestSharesStayWithinTheWhole(t *testing.T) {
	r := &estimator.Result{Tally: kernel.Tally{Proposals: 100, Moves: 50, Divergences: 100, NaNs: 230, NaNAt: "[1]"}}
	warnings := diagnostics.Check(r, diagnostics.Expected{})
	require.Len(t, warnings, 2)
	assert.Regexp(t, `^100% of the Hamiltonian paths`, warnings[0].Message)
	assert.Contains(t, warnings[1].Message, "NaN more often than once a step")
}
