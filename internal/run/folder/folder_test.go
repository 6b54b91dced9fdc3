package folder

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/draws"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
	"github.com/umcmc/umcmc/tune"
)

// bowl is a normal target of one dimension.
type bowl struct {
	center      float64
	fingerprint string
}

func (bowl) Dim() int                      { return 1 }
func (b bowl) LogProb(x []float64) float64 { return -(x[0] - b.center) * (x[0] - b.center) / 2 }
func (b bowl) Fingerprint() string         { return b.fingerprint }

func identity() Identity {
	return Identity{Target: bowl{}, Test: estimator.Coordinates(1), Model: []string{"rows: 3"}, Seed: 7}
}

// piloted is the one pilot of these tests, whose lengths they replace.
var piloted = sync.OnceValues(func() (*tune.Plan, error) {
	return tune.Pilot(context.Background(), bowl{}, tune.Settings{Precision: 0.2})
})

func join(t *testing.T, dir string) *Folder {
	t.Helper()
	f, err := Join(dir, identity(), func() (*Manifest, error) {
		shared, err := piloted()
		require.NoError(t, err)
		plan := *shared
		plan.Design.Settings = lagged.Settings{K: 16, Lag: 16, M: 200}
		return &Manifest{Seed: identity().Seed, Model: identity().Model, Plan: &plan}, nil
	})
	require.NoError(t, err)
	return f
}

func work(f *Folder, replicas int, notices *[]string) Work {
	return Work{
		Size: store.Size{Replicas: replicas}, Workers: 1, Progress: func(int, int) {},
		Notice: func(message string) { *notices = append(*notices, message) },
		Job:    func() (*estimator.Job[*kernel.Point], error) { return f.Plan.Job(bowl{}, identity().Test, f.Seed) },
	}
}

// inMemory runs the replicas with no folder, and returns their estimates and draws.
func inMemory(t *testing.T, f *Folder, replicas int, times estimator.DrawTimes) (estimates []estimator.Estimate, chains [][]float64) {
	job, err := f.Plan.Job(bowl{}, identity().Test, f.Seed)
	require.NoError(t, err)
	job.Draws = times
	pool, err := f.NewPool(store.Size{Replicas: replicas})
	require.NoError(t, err)
	require.NoError(t, job.Run(t.Context(), pool.Missing(), 1, func(r *estimator.Replica) error {
		if r.Draws() != nil {
			chains = append(chains, r.Draws())
		}
		return pool.Add(r)
	}))
	return estimatesOf(t, pool), chains
}

func estimatesOf(t *testing.T, pool *estimator.Pool) []estimator.Estimate {
	result, err := pool.Result()
	require.NoError(t, err)
	return result.Estimates
}

func TestJoinRunsOnePilot(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	failure := errors.New("the pilot failed")
	_, err := Join(dir, identity(), func() (*Manifest, error) { return nil, failure })
	require.ErrorIs(t, err, failure)
	_, err = Open(dir)
	require.ErrorIs(t, err, fs.ErrNotExist)

	first := join(t, dir)
	again, err := Join(dir, identity(), func() (*Manifest, error) { return nil, failure })
	require.NoError(t, err)
	assert.Equal(t, first.Manifest, again.Manifest)

	require.Error(t, first.Request(store.Size{Replicas: 1}))
	require.NoError(t, first.Request(store.Size{Replicas: 9}))
	require.NoError(t, first.Request(store.Size{Replicas: 4}))
	size, err := again.Size()
	require.NoError(t, err)
	assert.Equal(t, 9, size.Replicas)
}

func TestDifferences(t *testing.T) {
	f := join(t, t.TempDir())
	scaled := func(c float64) func(id *Identity) {
		return func(id *Identity) { id.Test.Eval = func(dst []float64, p *kernel.Point) { dst[0] = c * p.X()[0] } }
	}
	otherPlan := *f.Plan
	otherPlan.StepSize *= 2
	for _, c := range []struct {
		change func(id *Identity)
		want   string
	}{
		{func(*Identity) {}, ""},
		{scaled(math.Nextafter(1, 2)), ""},
		{func(id *Identity) { id.Tuning.Kernel = tune.Auto }, ""},
		{func(id *Identity) { id.Plan, id.Init = f.Plan, []float64{1} }, ""},
		{func(id *Identity) { id.Seed++ }, "the seed is 7 there and 8 here"},
		{func(id *Identity) { id.Init = []float64{1} }, "Init is not set there and [1] here"},
		{func(id *Identity) { id.Tuning.K = new(0) }, "override K is not set there and 0 here"},
		{func(id *Identity) { id.Tuning.Covariance = mat.NewSymDense(1, []float64{2}) }, "override Covariance"},
		{func(id *Identity) { id.Plan = &otherPlan }, "the plan there is not the one given"},
		{func(id *Identity) { id.Model = []string{"rows: 4"} }, `"rows" is "3" there and "4" here`},
		{func(id *Identity) { id.Target = bowl{fingerprint: "other"} }, "another fingerprint"},
		{func(id *Identity) { id.Target = bowl{center: 1e-3} }, "the log density at"},
		{func(id *Identity) { id.Test.Names = []string{"y"} }, `and "y" here`},
		{scaled(1.001), "the quantity"},
	} {
		id := identity()
		c.change(&id)
		found, err := f.Differences(id)
		require.NoError(t, err)
		if c.want == "" {
			assert.Empty(t, found)
		} else if assert.Len(t, found, 1, c.want) {
			assert.Contains(t, found[0], c.want)
		}
	}
}

func TestPartsMakeUpTheWholeRun(t *testing.T) {
	const replicas = 12
	f := join(t, t.TempDir())
	want, _ := inMemory(t, f, replicas, estimator.DrawTimes{})
	var notices []string
	w := work(f, replicas, &notices)
	for _, i := range []int{1, 0} {
		require.NoError(t, f.CompletePart(t.Context(), w, store.Part{Index: i, Count: 3}))
	}
	pool, index, err := f.Merge(t.Context(), w.Size)
	require.NoError(t, err)
	assert.Equal(t, []int{2, 5, 8, 11}, index.Missing(replicas))
	assert.Equal(t, 2, pool.Missing()[0], "a merge stops at the first gap")

	pool, err = f.Complete(t.Context(), w)
	require.NoError(t, err)
	assert.Equal(t, want, estimatesOf(t, pool))
	assert.Equal(t, []string{"resuming with 8 of 12 replicas saved"}, notices)

	w.Job = func() (*estimator.Job[*kernel.Point], error) { return nil, errors.New("nothing is left to run") }
	pool, err = f.Complete(t.Context(), w)
	require.NoError(t, err)
	assert.Equal(t, want, estimatesOf(t, pool))
}

func TestACancelledRunPoolsWhatIsSaved(t *testing.T) {
	f := join(t, t.TempDir())
	_, err := f.Complete(t.Context(), work(f, 5, new([]string)))
	require.NoError(t, err)
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	pool, err := f.Complete(ctx, work(f, 50, new([]string)))
	require.ErrorIs(t, err, context.Canceled)
	want, _ := inMemory(t, f, 5, estimator.DrawTimes{})
	assert.Equal(t, want, estimatesOf(t, pool))
}

func TestDrawsAreSpacedOutOnlyWhenAsked(t *testing.T) {
	const replicas = 130
	f := join(t, t.TempDir())
	choices := draws.Choices(f.Plan.Design, replicas)
	require.Equal(t, []int{4, 1}, []int{choices[0].Every, choices[1].Every})
	var notices []string
	w := work(f, replicas, &notices)
	for _, times := range []estimator.DrawTimes{choices[1], choices[0], choices[0]} {
		_, err := f.Complete(t.Context(), w)
		require.NoError(t, err)
		_, want := inMemory(t, f, draws.MostChains, times)
		got, err := f.Draws(w.Size)
		require.NoError(t, err)
		assert.True(t, slices.EqualFunc(want, got, slices.Equal), "every %d", times.Every)
		w.Draws = true
	}
	assert.Equal(t, []string{"running 32 saved replicas again, for their draws"}, notices)
}

func TestDrawsOfAnOlderFolderAreAllRead(t *testing.T) {
	const replicas = 400
	dir := t.TempDir()
	f, size := join(t, dir), store.Size{Replicas: replicas}
	times := draws.Choices(f.Plan.Design, replicas)[2]
	_, want := inMemory(t, f, replicas, times)
	require.Len(t, want, replicas)
	w, err := f.run.NewDrawsWriter(store.Whole)
	require.NoError(t, err)
	for i, values := range want {
		data, err := draws.Chain{Every: times.Every, Values: values}.MarshalJSON()
		require.NoError(t, err)
		require.NoError(t, w.Append(i, data))
	}
	require.NoError(t, w.Close())
	got, err := f.Draws(size)
	require.NoError(t, err)
	assert.True(t, slices.EqualFunc(want, got, slices.Equal))

	require.NoError(t, os.RemoveAll(filepath.Join(dir, "draws")))
	got, err = f.Draws(size)
	require.NoError(t, err)
	assert.Empty(t, got)
}
