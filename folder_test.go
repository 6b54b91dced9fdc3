package umcmc_test

import (
	"bytes"
	"context"
	"encoding/json"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/tune"
)

// bowl is a standard normal around center, which counts its evaluations.
type bowl struct {
	center, offset float64
	calls          atomic.Int64
	onCall         func(n int64)
}

func (b *bowl) Dim() int                    { return 2 }
func (b *bowl) LogProb(x []float64) float64 { return b.LogProbGrad(make([]float64, 2), x) }

func (b *bowl) LogProbGrad(grad, x []float64) float64 {
	if n := b.calls.Add(1); b.onCall != nil {
		b.onCall(n)
	}
	grad[0], grad[1] = b.center-x[0], b.center-x[1]
	return b.offset - (grad[0]*grad[0]+grad[1]*grad[1])/2
}

// labeledBowl says what it is.
type labeledBowl struct {
	bowl
	prior, data string
}

func (b *labeledBowl) Describe() []string  { return []string{"prior: " + b.prior} }
func (b *labeledBowl) Fingerprint() string { return b.data }

// folderBytes returns a result as text and as JSON.
func folderBytes(t *testing.T) func(*umcmc.Result, error) string {
	return func(res *umcmc.Result, err error) string {
		t.Helper()
		require.NoError(t, err)
		data, err := json.Marshal(res)
		require.NoError(t, err)
		return res.String() + string(data)
	}
}

func folderRecords(t *testing.T, dir string) (paths []string, lines int) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, "*.jsonl"))
	require.NoError(t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		require.NoError(t, err)
		lines += bytes.Count(data, []byte("\n"))
	}
	return paths, lines
}

func TestFolderGivesTheSameBytes(t *testing.T) {
	ctx, text := t.Context(), folderBytes(t)
	for _, o := range []umcmc.Options{{Seed: 3, Replicas: 20}, {Seed: 1<<64 - 1, Precision: 0.05}} {
		target := &labeledBowl{prior: "flat \u00e9"}
		want := text(umcmc.Estimate(ctx, target, o))
		o.Dir = filepath.Join(t.TempDir(), "new", "run")
		assert.Equal(t, want, text(umcmc.Estimate(ctx, target, o)))
		assert.Equal(t, want, text(umcmc.Summary(t.Context(), o.Dir)))

		target.calls.Store(0)
		assert.Equal(t, want, text(umcmc.Estimate(ctx, target, o)))
		assert.Less(t, target.calls.Load(), int64(20), "a finished run needs neither a pilot nor a replica")
	}
}

func TestFolderExtends(t *testing.T) {
	ctx, text, dir := t.Context(), folderBytes(t), t.TempDir()
	for _, n := range []int{10, 25, 7} {
		assert.Equal(t, text(umcmc.Estimate(ctx, &bowl{}, umcmc.Options{Replicas: n})),
			text(umcmc.Estimate(ctx, &bowl{}, umcmc.Options{Replicas: n, Dir: dir})))
	}
	_, lines := folderRecords(t, dir)
	assert.Equal(t, 25, lines)

	_, err := umcmc.Estimate(ctx, &bowl{}, umcmc.Options{Replicas: 1 << 30, Dir: dir})
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	res, err := umcmc.Summary(t.Context(), dir)
	require.NoError(t, err)
	assert.Equal(t, 25, res.Replicas)
}

func TestFolderExtendsToTheDefaultPrecision(t *testing.T) {
	dir := t.TempDir()
	plan, err := umcmc.Plan(t.Context(), &bowl{}, umcmc.Options{Precision: 0.03, Dir: dir})
	require.NoError(t, err)
	_, err = umcmc.Plan(t.Context(), &bowl{}, umcmc.Options{Dir: dir})
	require.NoError(t, err)
	want, err := plan.Replicas(tune.DefaultPrecision)
	require.NoError(t, err)

	res, err := umcmc.Summary(t.Context(), dir)
	var missing *umcmc.MissingError
	require.ErrorAs(t, err, &missing)
	assert.Nil(t, res)
	assert.Equal(t, want, missing.Planned)
}

func TestFolderShards(t *testing.T) {
	ctx, text := t.Context(), folderBytes(t)
	o := umcmc.Options{Seed: 2, Replicas: 10}
	want := text(umcmc.Estimate(ctx, &bowl{}, o))
	o.Dir = t.TempDir()
	for _, i := range []int{3, 0, 1} {
		require.NoError(t, umcmc.RunShard(ctx, &bowl{}, umcmc.Shard{Index: i, Count: 4}, o))
	}
	res, err := umcmc.Summary(t.Context(), o.Dir)
	var missing *umcmc.MissingError
	require.ErrorAs(t, err, &missing)
	assert.Equal(t, &umcmc.MissingError{Planned: 10, Missing: []int{2, 6}, Shards: []umcmc.Shard{{Index: 2, Count: 4}}}, missing)
	assert.True(t, res.Partial)
	assert.Equal(t, 2, res.Replicas, "only the replicas before the first gap count")

	// Another split, with more shards than replicas, runs only what is missing.
	for i := range 12 {
		require.NoError(t, umcmc.RunShard(ctx, &bowl{}, umcmc.Shard{Index: i, Count: 12}, o))
	}
	assert.Equal(t, want, text(umcmc.Summary(t.Context(), o.Dir)))
	_, lines := folderRecords(t, o.Dir)
	assert.Equal(t, 10, lines)
}

func TestFolderRaceOfTwoSeeds(t *testing.T) {
	o := umcmc.Options{Replicas: 6, Dir: t.TempDir()}
	// Both are in their pilots before either can publish a plan.
	var inPilot, done sync.WaitGroup
	inPilot.Add(2)
	errs := make([]error, 2)
	for seed := range errs {
		done.Go(func() {
			o := o
			o.Seed = uint64(seed)
			meet := sync.OnceFunc(func() { inPilot.Done(); inPilot.Wait() })
			_, errs[seed] = umcmc.Estimate(t.Context(), &bowl{onCall: func(int64) { meet() }}, o)
		})
	}
	done.Wait()
	res, err := umcmc.Summary(t.Context(), o.Dir)
	require.NoError(t, err)
	require.NoError(t, errs[res.Seed])
	assert.ErrorContains(t, errs[1-res.Seed], "the seed is")
}

func TestFolderResumesAfterCancellation(t *testing.T) {
	text := folderBytes(t)
	o := umcmc.Options{Replicas: 30, Workers: 1}
	whole, err := umcmc.Estimate(t.Context(), &bowl{}, o)
	want := text(whole, err)

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	saved := 0
	o.Dir, o.Progress = t.TempDir(), func(done, _ int) { saved = done }
	res, err := umcmc.Estimate(ctx, &bowl{onCall: func(n int64) {
		if n == (whole.PilotEvaluations+whole.Evaluations)/2 {
			cancel()
		}
	}}, o)
	require.ErrorIs(t, err, context.Canceled)
	assert.True(t, res.Partial)
	assert.Equal(t, saved, res.Replicas)
	summary, _ := umcmc.Summary(t.Context(), o.Dir)
	assert.Equal(t, text(res, nil), text(summary, nil))

	assert.Equal(t, want, text(umcmc.Estimate(t.Context(), &bowl{}, o)))
	assert.Equal(t, 30, saved)
}

func TestFolderMendsDamage(t *testing.T) {
	text := folderBytes(t)
	var notices []string
	o := umcmc.Options{Replicas: 10, Dir: t.TempDir(), Notice: func(m string) { notices = append(notices, m) }}
	want := text(umcmc.Estimate(t.Context(), &bowl{}, o))

	paths, _ := folderRecords(t, o.Dir)
	data, err := os.ReadFile(paths[0])
	require.NoError(t, err)
	data = bytes.Replace(data, []byte(`{"index":4,"meeting":`), []byte(`{"index":4,"meeting":1`), 1)
	require.NoError(t, os.WriteFile(paths[0], data[:len(data)-9], 0o666))
	require.NoError(t, os.WriteFile(filepath.Join(o.Dir, "shard-0-of-1.copy.jsonl"), data[:bytes.IndexByte(data, '\n')+1], 0o666))

	_, err = umcmc.Summary(t.Context(), o.Dir)
	assert.EqualError(t, err, "2 of 10 replicas are missing: 4, 9\n  "+paths[0]+" is damaged at line 5")
	assert.Equal(t, want, text(umcmc.Estimate(t.Context(), &bowl{}, o)))
	assert.Contains(t, strings.Join(notices, "\n"), "damaged at line 5")
	assert.Equal(t, want, text(umcmc.Summary(t.Context(), o.Dir)))

	// A lost plan is made again, and the replicas still count.
	_, before := folderRecords(t, o.Dir)
	require.NoError(t, os.Remove(filepath.Join(o.Dir, "plan.json")))
	assert.Equal(t, want, text(umcmc.Estimate(t.Context(), &bowl{}, o)))
	_, after := folderRecords(t, o.Dir)
	assert.Equal(t, before, after)
}

func TestFolderRefusesAnotherRun(t *testing.T) {
	times := func(name string, factor float64) estimator.Function[[]float64] {
		return estimator.Function[[]float64]{Names: []string{name}, Eval: func(dst, x []float64) { dst[0] = factor * x[0] }}
	}
	dir := t.TempDir()
	try := func(change func(*labeledBowl, *umcmc.Options)) error {
		b := &labeledBowl{prior: "flat", data: "a"}
		o := umcmc.Options{Replicas: 4, Dir: dir, Test: times("f", 1)}
		o.Tuning.Covariance = mat.NewDiagDense(2, []float64{1, 1})
		change(b, &o)
		_, err := umcmc.Estimate(t.Context(), b, o)
		return err
	}
	require.NoError(t, try(func(*labeledBowl, *umcmc.Options) {}))

	for want, change := range map[string]func(*labeledBowl, *umcmc.Options){
		"the seed is 0 there and 7 here":         func(_ *labeledBowl, o *umcmc.Options) { o.Seed = 7 },
		"Init is not set there and [1 2] here":   func(_ *labeledBowl, o *umcmc.Options) { o.Init = []float64{1, 2} },
		"override K is not set there and 0 here": func(_ *labeledBowl, o *umcmc.Options) { o.Tuning.K = new(0) },
		"Kernel is not set there and rwm here":   func(_ *labeledBowl, o *umcmc.Options) { o.Tuning.Kernel = tune.RWM },
		"Covariance is matrix":                   func(_ *labeledBowl, o *umcmc.Options) { o.Tuning.Covariance = mat.NewDiagDense(2, []float64{1, 2}) },
		"not the one given":                      func(_ *labeledBowl, o *umcmc.Options) { o.Tuning, o.Plan = tune.Overrides{}, &tune.Plan{} },
		`quantity 0 is "f" there and "g" here`:   func(_ *labeledBowl, o *umcmc.Options) { o.Test = times("g", 1) },
		`the quantity "f" at`:                    func(_ *labeledBowl, o *umcmc.Options) { o.Test = times("f", 1.01) },
		`"prior" is "flat" there and "new" here`: func(b *labeledBowl, _ *umcmc.Options) { b.prior = "new" },
		"another fingerprint":                    func(b *labeledBowl, _ *umcmc.Options) { b.data = "b" },
		"the log density at":                     func(b *labeledBowl, _ *umcmc.Options) { b.center = 1e-4 },
	} {
		err := try(change)
		var mismatch *umcmc.MismatchError
		require.ErrorAs(t, err, &mismatch, want)
		require.ErrorIs(t, err, umcmc.ErrInvalid)
		assert.Len(t, mismatch.Differences, 1, want)
		assert.ErrorContains(t, err, want)
	}

	assert.NoError(t, try(func(b *labeledBowl, o *umcmc.Options) {
		b.offset, o.Workers, o.Tuning.Kernel = 1e-12, 3, tune.Auto
		o.Tuning.Covariance = mat.NewSymDense(2, []float64{1, 0, 0, 1})
	}), "rounding, workers and other spellings do not make another run")
}

func TestFolderWrongCalls(t *testing.T) {
	ctx, dir := t.Context(), t.TempDir()
	_, err := umcmc.Summary(t.Context(), dir)
	require.ErrorIs(t, err, fs.ErrNotExist)
	_, err = umcmc.Estimate(ctx, &bowl{}, umcmc.Options{Dir: dir, KeepAtoms: true})
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	require.ErrorIs(t, umcmc.RunShard(ctx, &bowl{}, umcmc.Shard{Count: 2}, umcmc.Options{}), umcmc.ErrInvalid)
	require.ErrorIs(t, umcmc.RunShard(ctx, &bowl{}, umcmc.Shard{}, umcmc.Options{Dir: dir}), umcmc.ErrInvalid)
	for _, text := range []string{"", "1", "2/2", "-1/2", "0/0", "1/2/3", "a/b"} {
		_, err := umcmc.ParseShard(text)
		require.ErrorIs(t, err, umcmc.ErrInvalid, text)
	}

	_, err = umcmc.Estimate(ctx, &bowl{}, umcmc.Options{Dir: dir, Replicas: 4, Progress: func(done, _ int) {
		if done > 0 {
			panic("in Progress")
		}
	}})
	var panicked *umcmc.PanicError
	assert.ErrorAs(t, err, &panicked)
}

func TestSummaryCanBeCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	res, err := umcmc.Summary(ctx, "testdata/run1")
	assert.ErrorIs(t, err, context.Canceled)
	assert.Nil(t, res)
}
