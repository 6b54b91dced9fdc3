//go:build unix

package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// endless is more replicas than a test ever waits for.
const endless = "1000000"

// start runs the command as a process, after some shell code. wait returns its outcome.
func start(t *testing.T, prelude string, args ...string) (process *os.Process, wait func() outcome) {
	t.Helper()
	self, err := os.Executable()
	require.NoError(t, err)
	cmd := exec.CommandContext(t.Context(), "sh", append([]string{"-c", prelude + `exec "$@"`, "sh", self}, args...)...)
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	require.NoError(t, cmd.Start())
	return cmd.Process, func() outcome {
		_ = cmd.Wait() // the status says it all
		return outcome{cmd.ProcessState.ExitCode(), stdout.String(), stderr.String()}
	}
}

func records(dir string) (n int) {
	paths, _ := filepath.Glob(filepath.Join(dir, "*.jsonl"))
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		n += bytes.Count(data, []byte("\n"))
	}
	return n
}

// requireResumes checks that a folder gives the result of a fresh run, with no replica run twice.
func requireResumes(t *testing.T, dir string) {
	t.Helper()
	n := records(dir) + 5
	args := small("--json", "--replicas", strconv.Itoa(n))
	require.Equal(t, succeed(t, args...), succeed(t, append(args, "--dir", dir)...))
	require.Equal(t, n, records(dir))
}

func TestSignals(t *testing.T) {
	dir := t.TempDir()
	for _, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGINT, syscall.SIGKILL, syscall.SIGTERM} {
		before := records(dir)
		process, wait := start(t, "", small("--json", "--replicas", endless, "--workers", "1", "--dir", dir)...)
		require.Eventually(t, func() bool { return records(dir) > before+2 }, 5*time.Minute, 5*time.Millisecond)
		require.NoError(t, process.Signal(signal))
		out := wait()
		if signal != syscall.SIGKILL {
			assert.Equal(t, exitIncomplete, out.status, out.stderr)
			assert.Contains(t, out.stderr, fmt.Sprintf("interrupted with %d of %s replicas saved", records(dir), endless))
			res := parse(t, out.stdout)
			assert.True(t, res.Partial)
			assert.Equal(t, records(dir), res.Replicas)
		}
	}
	requireResumes(t, dir)
}

func TestSignalWhileReading(t *testing.T) {
	pipe := filepath.Join(t.TempDir(), "pipe")
	require.NoError(t, syscall.Mkfifo(pipe, 0o666))
	process, wait := start(t, "", "fit", pipe, "--formula", "y ~ x")
	w, err := os.OpenFile(pipe, os.O_WRONLY, 0) // returns once the command has opened it
	require.NoError(t, err)
	require.NoError(t, process.Signal(syscall.SIGINT))
	assert.Equal(t, exitIncomplete, wait().status)
	assert.NoError(t, w.Close())
}

func TestFullDisk(t *testing.T) {
	dir := t.TempDir()
	args := small("--replicas", endless, "--dir", dir)
	_, wait := start(t, "ulimit -f 0; ", args...)
	assert.Contains(t, wait().stderr, "saving the plan")
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	assert.Empty(t, entries)

	_, wait = start(t, "ulimit -f 40; ", args...)
	out := wait()
	assert.Equal(t, exitFailed, out.status)
	assert.Contains(t, out.stderr, fmt.Sprintf("saving replica %d:", records(dir)))
	assert.Positive(t, records(dir))
	requireResumes(t, dir)
}

func TestProcessesShareAFolder(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "run")
	var waits []func() outcome
	for _, shard := range []string{"0/2", "0/2", "1/2", "1/2", "2/3"} {
		_, wait := start(t, "", small("--replicas", "40", "--dir", dir, "--shard", shard)...)
		waits = append(waits, wait)
	}
	for _, wait := range waits {
		out := wait()
		assert.Zero(t, out.status, out.stderr)
	}
	assert.Equal(t, succeed(t, small("--replicas", "40", "--json")...), succeed(t, "summary", dir, "--json"))
}
