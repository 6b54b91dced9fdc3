//go:build unix

package slurm_test

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit/fakeslurm"
)

// A terminal sends Ctrl-C to a whole process group, so the submitter here has its own.
func TestInterruptDuringSbatch(t *testing.T) {
	if dir := os.Getenv("SUBMIT_IN"); dir != "" {
		ctx, stop := signal.NotifyContext(t.Context(), os.Interrupt)
		defer stop()
		o := options(dir)
		o.Notice = func(message string) {
			if fmt.Println(message); strings.Contains(message, "waiting for sbatch") {
				assert.NoError(t, os.Remove(os.Getenv("SLOW_FILE")))
			}
		}
		_, err := estimate(ctx, t, o, 3)
		require.ErrorIs(t, err, context.Canceled)
		return
	}
	cluster := fakeslurm.Install(t)
	slow := filepath.Join(string(cluster), "slow")
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), self, "-test.run=^"+t.Name()+"$", "-test.timeout=1m")
	cmd.Env = append(os.Environ(), "SUBMIT_IN="+t.TempDir(), "SLOW_FILE="+slow, "FAKE_HOLD=yes", "FAKE_SLOW=yes", "GORACE=atexit_sleep_ms=0")
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	var out strings.Builder
	cmd.Stdout = &out
	require.NoError(t, cmd.Start())
	require.Eventually(t, func() bool { _, err := os.Stat(slow); return err == nil }, time.Minute, 10*time.Millisecond)
	require.NoError(t, syscall.Kill(-cmd.Process.Pid, syscall.SIGINT))
	require.NoError(t, cmd.Wait(), out.String())
	assert.Regexp(t, "submitted job 1 .*\ncancelled job 1\n", out.String())
	assert.Zero(t, cluster.Queued(""))
}
