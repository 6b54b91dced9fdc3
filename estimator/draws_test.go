package estimator_test

import (
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/lagged"
)

// clock is a kernel whose state is its iteration, and whose pairs meet at a set one.
type clock struct{ meet int }

func (clock) Start(*rand.Rand) (*int, error)  { return new(0), nil }
func (clock) Step(x *int, _ *rand.Rand) error { *x++; return nil }

func (c clock) CoupledStep(x, y *int, _ *rand.Rand) (bool, error) {
	*x, *y = *x+1, *y+1
	return *x >= c.meet, nil
}

func TestDrawsWaitForTheMeetingAndRunOn(t *testing.T) {
	for meet, want := range map[int][]float64{4: {6, 10, 14}, 9: {9, 13, 17}, 30: {30, 34, 38}} {
		job := estimator.Job[*int]{
			Design: estimator.Design{Settings: lagged.Settings{K: 2, Lag: 2, M: 12}, Names: []string{"t"}, Center: []float64{0}, Spread: []float64{1}},
			Kernel: clock{meet},
			Test:   estimator.Function[*int]{Names: []string{"t"}, Eval: func(dst []float64, x *int) { dst[0] = float64(*x) }},
			Draws:  estimator.DrawTimes{First: 6, Every: 4, Count: 3, Replicas: 1},
		}
		var got [][]float64
		require.NoError(t, job.Run(t.Context(), []int{0, 1}, 1, func(r *estimator.Replica) error {
			got = append(got, r.Draws())
			return nil
		}))
		assert.Equal(t, [][]float64{want, nil}, got)
	}
}
