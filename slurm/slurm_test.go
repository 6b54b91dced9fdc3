package slurm_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/testkit/fakeslurm"
	"github.com/umcmc/umcmc/slurm"
)

type normal struct{}

func (normal) Dim() int                    { return 1 }
func (normal) LogProb(x []float64) float64 { return -x[0] * x[0] / 2 }

func options(dir string) umcmc.Options { return umcmc.Options{Seed: 4, Replicas: 12, Dir: dir} }

// TestMain makes the test binary a task when it is run as one.
func TestMain(m *testing.M) {
	if shard, ok := slurm.Task(); ok {
		if err := umcmc.RunShard(context.Background(), normal{}, shard, options(os.Args[1])); err != nil {
			fmt.Println(err)
			os.Exit(1)
		}
		return
	}
	os.Exit(m.Run())
}

func estimate(ctx context.Context, t *testing.T, o umcmc.Options, shards int, flags ...string) (*umcmc.Result, error) {
	t.Helper()
	t.Setenv("GORACE", "atexit_sleep_ms=0")
	self, err := os.Executable()
	require.NoError(t, err)
	return slurm.Estimate(ctx, normal{}, o, slurm.Settings{Shards: shards, Flags: flags, Command: []string{self, o.Dir}})
}

func requireLocalResult(t *testing.T, res *umcmc.Result, err error) {
	t.Helper()
	require.NoError(t, err)
	want, err := umcmc.Estimate(t.Context(), normal{}, options(""))
	require.NoError(t, err)
	require.Equal(t, want.Estimates, res.Estimates)
	require.Equal(t, want.String(), res.String())
}

func TestResubmitsOnlyUnfinishedShards(t *testing.T) {
	cluster := fakeslurm.Install(t)
	here := filepath.Join(t.TempDir(), "it's $HOME")
	require.NoError(t, os.Mkdir(here, 0o777))
	t.Chdir(here)
	o := options("`a` \"b\" 5%; *")
	saved := 0
	o.Progress = func(done, _ int) { saved = done }

	t.Setenv("FAKE_LOSE", "2")
	res, err := estimate(t.Context(), t, o, 4, "--time=5", "-p", "short")
	var missing *umcmc.MissingError
	require.ErrorAs(t, err, &missing)
	assert.Equal(t, []int{2, 6, 10}, missing.Missing)
	assert.ErrorContains(t, err, "DUE TO TIME LIMIT")
	assert.True(t, res.Partial)
	assert.Equal(t, 9, saved)
	assert.Contains(t, cluster.Log("sbatch")[0], " 5%%; */slurm/%A_%a.log --time=5 -p short ")

	t.Setenv("FAKE_LOSE", "")
	for range 2 {
		res, err = estimate(t.Context(), t, o, 4)
		requireLocalResult(t, res, err)
		assert.Equal(t, []string{"0-3", "2"}, cluster.Log("arrays"))
	}
}

func TestTasksKeepAForcedVectorPath(t *testing.T) {
	fakeslurm.Install(t)
	defer func(path string) { require.NoError(t, vec.Use(path)) }(vec.Path())
	require.NoError(t, vec.Use("portable"))
	t.Setenv(vec.Env, "portable")
	res, err := estimate(t.Context(), t, options(t.TempDir()), 2, "--export=NONE")
	requireLocalResult(t, res, err)
	assert.Equal(t, []string{vec.Arithmetic()}, res.VectorPaths)
}

func TestSmallArrayLimit(t *testing.T) {
	cluster := fakeslurm.Install(t)
	t.Setenv("FAKE_LIMIT", "7")
	res, err := estimate(t.Context(), t, options(t.TempDir()), 50)
	requireLocalResult(t, res, err)
	assert.Equal(t, []string{"0-6", "0-4"}, cluster.Log("arrays"), "shards with no replica are left out")
}

func TestCancelsEveryArray(t *testing.T) {
	cluster := fakeslurm.Install(t)
	t.Setenv("FAKE_HOLD", "yes")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := options(t.TempDir())
	o.Replicas, o.Progress = 3000, func(int, int) { cancel() }
	_, err := estimate(ctx, t, o, 2500)
	require.ErrorIs(t, err, context.Canceled)
	assert.Equal(t, []string{"0-1000", "0-1000", "0-497"}, cluster.Log("arrays"))
	assert.Equal(t, []string{"1 2 3"}, cluster.Log("scancel"))
}

func TestWaitsForTasksOfAnEarlierCall(t *testing.T) {
	cluster := fakeslurm.Install(t)
	o := options(t.TempDir())
	require.NoError(t, os.Mkdir(filepath.Join(o.Dir, "slurm"), 0o777))
	script := filepath.Join(o.Dir, "slurm", "replicas-12-shards-4-from-0.sh")
	queue := strings.Join([]string{
		"70|1|R|" + script,
		"70|2|CG|" + script,
		"71|3|R|/another/run/slurm/replicas-12-shards-4-from-0.sh",
		"72|N/A|R|job.sh", "",
	}, "|end-of-task\n")
	require.NoError(t, os.WriteFile(filepath.Join(string(cluster), "queue"), []byte(queue), 0o666))

	looks := 0
	o.Progress = func(int, int) {
		if looks++; looks == 3 {
			assert.NoError(t, umcmc.RunShard(t.Context(), normal{}, umcmc.Shard{Index: 1, Count: 4}, options(o.Dir)))
		}
	}
	res, err := estimate(t.Context(), t, o, 4)
	requireLocalResult(t, res, err)
	assert.Equal(t, []string{"0,2-3"}, cluster.Log("arrays"))
}

func TestRefusals(t *testing.T) {
	cluster := fakeslurm.Install(t)
	o := options(t.TempDir())
	_, err := estimate(t.Context(), t, o, 0)
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	_, err = estimate(t.Context(), t, options(""), 2)
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	_, err = estimate(t.Context(), t, o, 2, "--array=1-9")
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	assert.Empty(t, cluster.Log("sbatch"))

	t.Setenv("FAKE_ERROR", "invalid partition")
	_, err = estimate(t.Context(), t, o, 2)
	require.ErrorContains(t, err, "sbatch: error: invalid partition")

	t.Setenv("PATH", t.TempDir())
	_, err = estimate(t.Context(), t, o, 2)
	require.ErrorContains(t, err, "cannot submit to Slurm")

	t.Setenv("UMCMC_SHARD", "0/2")
	_, err = estimate(t.Context(), t, o, 2)
	require.ErrorContains(t, err, "is a task")
}

func TestWorkers(t *testing.T) {
	for _, c := range []struct {
		perTask, onNode string
		want            int
	}{{"", "", 0}, {"", "4", 4}, {"2", "64", 2}, {"many", "-1", 0}} {
		t.Setenv("SLURM_CPUS_PER_TASK", c.perTask)
		t.Setenv("SLURM_CPUS_ON_NODE", c.onNode)
		assert.Equal(t, c.want, slurm.Workers())
	}
}
