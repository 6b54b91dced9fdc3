package estimator_test

import (
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

func TestValuesThatAreNotFiniteAreSkipped(t *testing.T) {
	h := estimator.Function[*kernel.Point]{Names: []string{"x", "positive", "rarely", "never"}, Eval: func(dst []float64, p *kernel.Point) {
		x := p.X()[0]
		dst[0], dst[1], dst[2], dst[3] = x, math.Pow(math.Sqrt(x), 2), math.Inf(1), math.NaN()
		if x > 2 {
			dst[2] = 7
		}
	}}
	job := estimator.Job[*kernel.Point]{Kernel: walk(t, normal, 2), Test: h, Design: estimator.Design{
		Seed: 1, Names: h.Names, Settings: lagged.Settings{K: 3, Lag: 5, M: 30},
		Center: []float64{0, 3, 7, 0}, Spread: []float64{1, 2, 0, 0}, SkipNonFinite: true,
	}}
	pool, err := estimator.NewPool(job.Design, 4000)
	require.NoError(t, err)
	require.NoError(t, job.Run(t.Context(), pool.Missing(), 0, func(r *estimator.Replica) error {
		text, err := json.Marshal(r)
		if err == nil {
			err = json.Unmarshal(text, r)
		}
		if err != nil {
			return err
		}
		return pool.Add(r)
	}))
	r, err := pool.Result()
	require.NoError(t, err)
	_, err = json.Marshal(r)
	require.NoError(t, err)

	x, positive, rarely, never := r.Estimates[0], r.Estimates[1], r.Estimates[2], r.Estimates[3]
	testkit.Within(t, "x", 0, x.Mean, x.SE)
	assert.Zero(t, x.NonFinite)
	testkit.Within(t, "a half-normal's mean", math.Sqrt(2/math.Pi), positive.Mean, positive.SE)
	testkit.Within(t, "its sd", math.Sqrt(1-2/math.Pi), positive.SD, positive.SDSE)
	testkit.Within(t, "its median", distuv.UnitNormal.Quantile(0.75), positive.Q50, positive.Q50SE)
	assert.Less(t, positive.SE, 0.01)
	assert.InDelta(t, 0.5, positive.NonFinite, 0.03)
	assert.InDelta(t, 7, rarely.Mean, 0)
	assert.InDelta(t, distuv.UnitNormal.CDF(2), rarely.NonFinite, 0.01)
	assert.Equal(t, estimator.Estimate{Name: "never", NonFinite: 1}, never)
	assert.Regexp(t, `never( +NaN){6}\n`, r.String())

	warnings := diagnostics.Check(r, diagnostics.Expected{})
	require.NotEmpty(t, warnings)
	assert.Equal(t, diagnostics.CodeNonFinite, warnings[0].Code)
	assert.Regexp(t, `: "positive" \(.*%.*"rarely" .*"never" \(always\)`, warnings[0].Message)
}
