package incidental_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/incidental"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

// walled is a standard normal that ends at −5.
type walled struct{ calls *int64 }

func (walled) Dim() int { return 1 }

func (w walled) LogProb(x []float64) float64 {
	*w.calls++
	if x[0] < -5 {
		return math.Inf(-1)
	}
	return -x[0] * x[0] / 2
}

func TestLocate(t *testing.T) {
	target := walled{new(int64)}
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	require.NoError(t, err)
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	require.NoError(t, err)
	names := []string{"planned", "wide", "rare", "impossible", "constant", "undefined"}
	job := &estimator.Job[*kernel.Point]{Kernel: k, Test: estimator.Function[*kernel.Point]{Names: names, Eval: func(dst []float64, p *kernel.Point) {
		x := p.X()[0]
		copy(dst, []float64{x, 100 + 20*x, math.Floor(max(x, 0) / 5), math.Floor(max(-x, 0) / 5.01), 7, math.NaN()})
	}}}
	d := &estimator.Design{Center: []float64{0.5, 0, 0, 0, 0, 0}, Spread: []float64{2, 0, 0, 0, 0, 0}, Incidental: []int{1, 2, 3, 4, 5}}
	evaluations, err := incidental.Locate(t.Context(), d, job, target, 1)
	require.NoError(t, err)
	assert.Equal(t, *target.calls, evaluations)
	testkit.Within(t, "the center", 100, d.Center[1], 20.0/8)
	testkit.Within(t, "the spread", 20, d.Spread[1], 20/math.Sqrt(128))
	d.Center[1], d.Spread[1] = 0, 0
	assert.Equal(t, []float64{0.5, 0, 0, 0, 7, 0}, d.Center)
	assert.Equal(t, []float64{2, 0, 0.01, 0, 0, 0}, d.Spread, "only a change within the support counts")
}
