package lagged_test

import (
	"context"
	"encoding/json"
	"math/rand/v2"
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/lagged"
)

// tape is a chain that replays a recorded path.
type tape struct {
	path []float64
	t    int
}

func (c *tape) value() float64 { return c.path[c.t] }

type player struct{}

func (player) Start(*rand.Rand) (*tape, error) { return &tape{path: make([]float64, 100)}, nil }

func (player) Step(x *tape, _ *rand.Rand) error {
	x.t++
	return nil
}

func (player) CoupledStep(x, y *tape, _ *rand.Rand) (bool, error) {
	x.t++
	y.t++
	return x.value() == y.value(), nil
}

// replay returns the estimates of E[x] and E[x²] from two recorded paths.
func replay(t *testing.T, x, y []float64, s lagged.Settings) (mean, square float64, out lagged.Outcome) {
	t.Helper()
	total, n := 0, float64(s.M-s.K+1)
	out, err := lagged.RunFrom(t.Context(), player{}, &tape{path: x}, &tape{path: y}, s, lagged.Visitor[*tape]{
		Atom: func(_ lagged.Chain, c *tape, weight int) {
			require.NotZero(t, weight)
			total += weight
			mean += float64(weight) * c.value() / n
			square += float64(weight) * c.value() * c.value() / n
		},
	}, nil)
	require.NoError(t, err)
	require.Equal(t, s.M-s.K+1, total)
	return mean, square, out
}

func TestRecordedPairs(t *testing.T) {
	data, err := os.ReadFile(testkit.Reference(t, "reference/estimator_cases.json"))
	require.NoError(t, err)
	var cases []struct {
		lagged.Settings
		Tau, Cost  int
		X, Y       []float64
		Mean       float64
		MeanSquare float64 `json:"mean_square"`
	}
	require.NoError(t, json.Unmarshal(data, &cases))
	require.Len(t, cases, 12)
	for i, c := range cases {
		mean, square, out := replay(t, c.X, c.Y, c.Settings)
		assert.InEpsilon(t, c.Mean, mean, 1e-12, "case %d", i)
		assert.InEpsilon(t, c.MeanSquare, square, 1e-12, "case %d", i)
		assert.Equal(t, c.Tau-c.Lag, out.Meeting, "case %d", i)
		assert.Equal(t, c.Cost, out.Cost, "case %d", i)
	}
}

// The estimator is by definition the average over s = k..m of the telescoping sums
// X_s + Σ_j (X_{s+jL} − Y_{s+(j−1)L}).
func TestWeightsMatchTheTelescopingSum(t *testing.T) {
	rng := testkit.Rand(1)
	for range 500 {
		s := lagged.Settings{K: rng.IntN(12), Lag: 1 + rng.IntN(7)}
		s.M = s.K + rng.IntN(15)
		tau := s.Lag + 1 + rng.IntN(30)
		x, y := make([]float64, 80), make([]float64, 80)
		for i := range x {
			x[i], y[i] = rng.NormFloat64(), rng.NormFloat64()
		}
		copy(y[tau-s.Lag:], x[tau:])
		var want float64
		for start := s.K; start <= s.M; start++ {
			want += x[start]
			for at := start + s.Lag; at < tau; at += s.Lag {
				want += x[at] - y[at-s.Lag]
			}
		}
		got, _, out := replay(t, x, y, s)
		require.InDelta(t, want/float64(s.M-s.K+1), got, 1e-12, "%+v, τ = %d", s, tau)
		require.Equal(t, s.Lag+2*(tau-s.Lag)+max(0, s.M-tau), out.Cost)
	}
}

func TestOnlyOneChainStepsAfterMeeting(t *testing.T) {
	x, y := &tape{path: make([]float64, 51)}, &tape{path: []float64{1, 1, 1, 0}}
	var apart []int
	out, err := lagged.RunFrom(t.Context(), player{}, x, y, lagged.Settings{Lag: 2, M: 50}, lagged.Visitor[*tape]{
		Apart: func(t int, _, _ *tape) { apart = append(apart, t) },
	}, nil)
	require.NoError(t, err)
	assert.Equal(t, []int{50, 3, 3}, []int{x.t, y.t, out.Meeting})
	assert.Equal(t, []int{2, 3, 4}, apart)
}

func TestLimit(t *testing.T) {
	for limit, met := range map[int]bool{2: false, 3: true} {
		x, y := &tape{path: make([]float64, 9)}, &tape{path: []float64{1, 1, 1, 0}}
		out, err := lagged.RunFrom(t.Context(), player{}, x, y, lagged.Settings{Lag: 1, Limit: limit}, lagged.Visitor[*tape]{}, nil)
		assert.Equal(t, limit, out.Meeting)
		if met {
			assert.NoError(t, err)
		} else {
			assert.ErrorIs(t, err, lagged.ErrNotMet)
		}
	}
}

func TestCancel(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, err := lagged.Run(ctx, player{}, lagged.Settings{Lag: 1, M: 50}, lagged.Visitor[*tape]{}, nil)
	assert.ErrorIs(t, err, context.Canceled)
}

func TestBadSettings(t *testing.T) {
	atoms := lagged.Visitor[*tape]{Atom: func(lagged.Chain, *tape, int) {}}
	for want, s := range map[string]lagged.Settings{
		"k must not exceed m": {K: 3, M: 2, Lag: 1},
		"k is -1":             {K: -1, Lag: 1},
		"lag is -1":           {Lag: -1},
		"lag of at least 1":   {},
		"limit is -1":         {Lag: 1, Limit: -1},
	} {
		_, err := lagged.Run(t.Context(), player{}, s, atoms, nil)
		assert.ErrorIs(t, err, invalid.Err)
		assert.ErrorContains(t, err, want)
	}
}
