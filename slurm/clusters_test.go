package slurm_test

import (
	"context"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/fakeslurm"
)

// interrupted submits 12 shards, and is cancelled once it has asked about them.
func interrupted(t *testing.T, dir string, flags ...string) (notices string, err error) {
	t.Helper()
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o, looks := options(dir), 0
	o.Notice = func(message string) { notices += message + "\n" }
	o.Progress = func(int, int) {
		if looks++; looks == 2 {
			cancel()
		}
	}
	_, err = estimate(ctx, t, o, 12, flags...)
	require.ErrorIs(t, err, context.Canceled)
	return notices, err
}

func TestArraysOnSeveralClusters(t *testing.T) {
	cluster := fakeslurm.Install(t)
	t.Setenv("FAKE_HOLD", "yes")
	t.Setenv("FAKE_LIMIT", "7")
	t.Setenv("FAKE_DOWN", "a")
	dir := t.TempDir()
	notices, err := interrupted(t, dir, "--clusters=a,b")
	require.ErrorContains(t, err, "job 1 on cluster a may still be running")
	assert.Contains(t, notices, "cancelled job 1 on cluster b\n")
	assert.Equal(t, []int{7, 0}, []int{cluster.Queued("a"), cluster.Queued("b")})

	// The folder remembers where to look.
	t.Setenv("FAKE_DOWN", "")
	notices, _ = interrupted(t, dir)
	assert.Contains(t, notices, "waiting for 7 shards")
	assert.Equal(t, []string{"0-6", "0-4", "0-4"}, cluster.Log("arrays"))
	assert.Zero(t, cluster.Queued("")+cluster.Queued("a")+cluster.Queued("b"))
}

// A caller that was killed during sbatch has left no note of the cluster.
func TestLooksWhereItWouldSubmit(t *testing.T) {
	for _, how := range []string{"--clusters=b", "-M b", "-HMa,b", "--cluster all", "SBATCH_CLUSTERS", "SLURM_CLUSTERS"} {
		t.Run(how, func(t *testing.T) {
			cluster, dir := fakeslurm.Install(t), t.TempDir()
			t.Setenv("FAKE_HOLD", "yes")
			require.NoError(t, os.Mkdir(filepath.Join(dir, "slurm"), 0o777))
			task := "5|0|R|" + filepath.Join(dir, "slurm", "replicas-12-shards-12-from-0.sh") + "\n"
			require.NoError(t, os.WriteFile(filepath.Join(string(cluster), "queueb"), []byte(task), 0o666))
			flags := strings.Fields(how)
			if how[0] != '-' {
				t.Setenv(how, "b")
				flags = nil
			}
			_, _ = interrupted(t, dir, flags...)
			assert.Equal(t, []string{"1-11"}, cluster.Log("arrays"))
			assert.Zero(t, cluster.Queued("b"))
		})
	}
}

func TestSaysWhyTasksArePending(t *testing.T) {
	fakeslurm.Install(t)
	t.Setenv("FAKE_HOLD", "yes")
	t.Setenv("SBATCH_WAIT", "1")
	notices, _ := interrupted(t, t.TempDir())
	assert.Contains(t, notices, "12 of 12 tasks in the queue are pending: Priority\n")
	notices, _ = interrupted(t, t.TempDir(), "--time=9-0")
	assert.Contains(t, notices, "pending: PartitionTimeLimit; waiting is unlikely to help")
}

func TestFlagsThatWouldBreakTheRun(t *testing.T) {
	cluster, o := fakeslurm.Install(t), options(t.TempDir())
	for _, flags := range []string{
		"--quiet", "-Q", "-HQ", "--qui", "--test-only", "--help", "-V", "--usage", "--wait", "-vW", "--wrap=ls", "--arr 1-3", "-a1",
		"--uid=nobody", "--external", "-p short job.sh", "--hold 5", "--time=5 --", "-N1 : -N2", "-t", "-Hp",
	} {
		_, err := estimate(t.Context(), t, o, 2, strings.Fields(flags)...)
		require.ErrorIs(t, err, umcmc.ErrInvalid, flags)
	}
	assert.Empty(t, cluster.Log("sbatch"))
	assert.NoFileExists(t, filepath.Join(o.Dir, "plan.json"), "it is refused before the pilot")

	res, err := estimate(t.Context(), t, o, 2, strings.Fields("-JQuarterly -A Wales --wait-all-nodes 1 --exclusive -vH --nice -q a --time 5 --from-a-plugin -k")...)
	requireLocalResult(t, res, err)
}
