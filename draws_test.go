package umcmc_test

import (
	"context"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/known"
	"github.com/umcmc/umcmc/tune"
)

func drawsOf(t *testing.T, res *umcmc.Result) string {
	t.Helper()
	var b strings.Builder
	require.NoError(t, res.Draws.WriteCSV(&b))
	return b.String()
}

func TestDrawsFollowTheTargetAndChangeNothing(t *testing.T) {
	target := known.Correlated(3, 0.5)
	for name, o := range map[string]umcmc.Options{
		"default":         {},
		"too short":       {Replicas: 30, Tuning: tune.Overrides{M: 20}},
		"long":            {Replicas: 20, Tuning: tune.Overrides{M: 2000}},
		"more than draws": {Replicas: 5000, Tuning: tune.Overrides{M: 10}},
	} {
		o.Seed = 1
		plain := mustEstimate(t, target, o)
		o.KeepDraws = true
		res := mustEstimate(t, target, o)
		assert.Nil(t, plain.Draws)
		assert.Equal(t, jsonOf(t, plain), jsonOf(t, res), name)

		d := res.Draws
		rows, _ := d.Values.Dims()
		assert.InDelta(t, 4100, rows, 100, name)
		assert.Equal(t, min(res.Replicas, 32), d.Chains, "%s: each must be long enough for R-hat", name)
		assert.Less(t, d.TV, 0.5, name)
		assert.Greater(t, d.TV, 2.9/float64(res.Replicas), name)
		// The chains are independent, so their averages give a standard error.
		for c := range target.Mean {
			column, means, squares := mat.Col(nil, c, d.Values), make([]float64, d.Chains), make([]float64, d.Chains)
			for i := range means {
				chain := column[i*rows/d.Chains : (i+1)*rows/d.Chains]
				means[i], squares[i] = stat.Mean(chain, nil), stat.MomentAbout(2, chain, target.Mean[c], nil)
			}
			testkit.MeanWithin(t, name+": mean", target.Mean[c], means)
			testkit.MeanWithin(t, name+": variance", target.SD[c]*target.SD[c], squares)
		}
	}
}

func TestDrawsAreTheSameFromAnyFolder(t *testing.T) {
	target := known.Skewed(2)
	plan, err := umcmc.Plan(t.Context(), target, umcmc.Options{Seed: 1, Tuning: tune.Overrides{K: new(10), Lag: 10, M: 1000}})
	require.NoError(t, err)
	o := umcmc.Options{Seed: 1, Replicas: 70, Plan: plan, KeepDraws: true}
	want := drawsOf(t, mustEstimate(t, target, o))
	summary := func() *umcmc.Result {
		res, err := umcmc.Summary(t.Context(), o.Dir)
		require.NoError(t, err)
		return res
	}

	o.Dir, o.KeepDraws = t.TempDir(), false
	for i := range 3 {
		require.NoError(t, umcmc.RunShard(t.Context(), target, umcmc.Shard{Index: i, Count: 3}, o))
	}
	assert.Equal(t, want, drawsOf(t, summary()), "shards that were not asked for draws")

	var notices []string
	o.Dir, o.Replicas, o.KeepDraws = t.TempDir(), 20, true
	o.Notice = func(message string) { notices = append(notices, message) }
	mustEstimate(t, target, o)
	o.Replicas = 70
	assert.Equal(t, want, drawsOf(t, mustEstimate(t, target, o)), "an extended run")
	assert.Equal(t, []string{"resuming with 20 of 70 replicas saved"}, notices)

	require.NoError(t, os.RemoveAll(filepath.Join(o.Dir, "draws")))
	assert.Nil(t, summary().Draws)
	assert.Equal(t, want, drawsOf(t, mustEstimate(t, target, o)), "a folder that had none")
	assert.Contains(t, notices[1], "again, for their draws")
	assert.Equal(t, want, drawsOf(t, summary()))
}

func TestAFolderRunsOnFarOnlyWhenAsked(t *testing.T) {
	o := umcmc.Options{Seed: 1, Replicas: 4, Tuning: tune.Overrides{K: new(3), Lag: 3, M: 61}, Dir: t.TempDir()}
	for _, want := range []int{200, 4000} {
		mustEstimate(t, known.Skewed(1), o)
		res, err := umcmc.Summary(t.Context(), o.Dir)
		require.NoError(t, err)
		assert.Equal(t, want, res.Draws.Values.RawMatrix().Rows)
		o.KeepDraws = true
	}
}

func TestDrawsOfADoubtfulRun(t *testing.T) {
	plan, err := umcmc.Plan(t.Context(), known.Skewed(1), umcmc.Options{})
	require.NoError(t, err)
	plan.Pilot.Warnings = []diagnostics.Warning{{Code: diagnostics.CodeMultimodal}}
	ctx, cancel := context.WithCancel(t.Context())
	res, err := umcmc.Estimate(ctx, known.Skewed(1), umcmc.Options{Plan: plan, Replicas: 100, Workers: 1, KeepDraws: true, Progress: func(done, _ int) {
		if done == 16 {
			cancel()
		}
	}})
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, "2000 ordinary MCMC draws in 16 chains, with no bound on their distance from the target", res.Draws.String())
}

func TestNamesOfDrawsStayText(t *testing.T) {
	names := []string{"=1+1", " -x", "@a", "a;=b", "1e3", ".draw", `a,"b"`, "x-1"}
	values := []float64{math.Inf(1), math.Inf(-1), math.NaN(), 0.1, -1e-300, 1, 2, 3}
	text := drawsOf(t, &umcmc.Result{Draws: &umcmc.Draws{Names: names, Chains: 1, Values: mat.NewDense(1, len(names), values)}})
	rows, err := csv.NewReader(strings.NewReader(text)).ReadAll()
	require.NoError(t, err)
	assert.Equal(t, [][]string{
		{".chain", ".iteration", ".draw", "'=1+1", "' -x", "'@a", "a;'=b", "'1e3", "'.draw", `a,"b"`, "x-1"},
		{"1", "1", "1", "Inf", "-Inf", "NaN", "0.1", "-1e-300", "1", "2", "3"},
	}, rows)
	assert.ErrorIs(t, new(umcmc.Result).Draws.WriteCSV(new(strings.Builder)), umcmc.ErrInvalid)
}
