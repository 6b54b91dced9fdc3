package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"time"
)

// call runs one of Slurm's commands and returns its output.
func call(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = time.Second
	shield(cmd)
	// The user's defaults could hide tasks from squeue and scancel or keep sbatch from
	// returning, and the tasks must not inherit the CPU count of a job that this process is in.
	unset := []string{"SQUEUE_", "SCANCEL_", "SBATCH_WAIT=", "SLURM_CPUS_PER_TASK="}
	if name != "sbatch" {
		unset = append(unset, "SLURM_CLUSTERS=")
	}
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return slices.ContainsFunc(unset, func(prefix string) bool { return strings.HasPrefix(v, prefix) })
	})
	out, err := cmd.Output()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		return "", fmt.Errorf("%s failed (%w): %s", name, err, strings.TrimSpace(string(exit.Stderr)))
	}
	if err != nil && !errors.Is(err, exec.ErrWaitDelay) {
		return "", err
	}
	return string(out), nil
}

// onCluster returns the arguments for squeue or scancel, with "" as the local cluster.
func onCluster(cluster string, args ...string) []string {
	if cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + cluster}, args...)
}
