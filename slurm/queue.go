package slurm

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"time"
)

// queued is a task that is pending, running or ending.
type queued struct {
	task
	ending bool
	script string
}

// queue returns this user's tasks.
func (c *campaign) queue(ctx context.Context) ([]queued, error) {
	const end = "|end-of-task" // a path may hold a newline
	out, err := call(ctx, "squeue", c.onCluster("--noheader", "--all", "--array", "--user="+strconv.Itoa(os.Getuid()), "--format=%F|%K|%t|%o"+end)...)
	if err != nil {
		return nil, err
	}
	var tasks []queued
	for line := range strings.SplitSeq(out, end+"\n") {
		if fields := strings.SplitN(line, "|", 4); len(fields) == 4 {
			// With --clusters, a heading comes before the first job.
			job := fields[0][strings.LastIndexByte(fields[0], '\n')+1:]
			if index, err := strconv.Atoi(fields[1]); err == nil {
				tasks = append(tasks, queued{task{job, index}, fields[2] == "CG", fields[3]})
			}
		}
	}
	return tasks, nil
}

// adopt takes over the tasks that an earlier call for the same run left in the queue.
func (c *campaign) adopt(ctx context.Context) {
	if _, err := os.Stat(c.folder); err != nil {
		return // nothing was ever submitted
	}
	tasks, err := c.queue(ctx)
	if err != nil {
		// A shard that runs twice wastes time, and does no other harm.
		c.notice("cannot tell whether earlier tasks are in the queue: %v", err)
	}
	for _, t := range tasks {
		_, last, _ := strings.Cut(t.script[strings.LastIndexByte(t.script, '/')+1:], "-from-")
		if from, err := strconv.Atoi(strings.TrimSuffix(last, ".sh")); err == nil && t.script == c.scriptPath(from) && !t.ending {
			c.tasks[from+t.index] = t.task
		}
	}
	if len(c.tasks) > 0 {
		c.notice("waiting for %d shards that are already in the queue, in job %s", len(c.tasks), strings.Join(c.jobs(), ", "))
	}
}

// active reports whether any of the campaign's arrays is still in the queue.
func (c *campaign) active(ctx context.Context) (bool, error) {
	tasks, err := c.queue(ctx)
	jobs := c.jobs()
	return slices.ContainsFunc(tasks, func(t queued) bool { return slices.Contains(jobs, t.job) }), err
}

// cancel ends the tasks, and gives them a moment to save and leave the queue.
func (c *campaign) cancel(ctx context.Context) error {
	jobs := c.jobs()
	if len(jobs) == 0 {
		return nil
	}
	if _, err := call(ctx, "scancel", c.onCluster(jobs...)...); err != nil {
		return fmt.Errorf("job %s may still be running: %w", strings.Join(jobs, ", "), err)
	}
	c.notice("cancelled job %s", strings.Join(jobs, ", "))
	for range 10 {
		if active, _ := c.active(ctx); !active { // also if squeue fails
			break
		}
		time.Sleep(500 * time.Millisecond)
	}
	return nil
}

func (c *campaign) onCluster(args ...string) []string {
	if c.cluster == "" {
		return args
	}
	return append([]string{"--clusters=" + c.cluster}, args...)
}

// call runs one of Slurm's commands and returns its output.
func call(ctx context.Context, name string, args ...string) (string, error) {
	cmd := exec.CommandContext(ctx, name, args...)
	cmd.WaitDelay = time.Second
	// The user's defaults for squeue and scancel could hide tasks, and the tasks must
	// not inherit the CPU count of a job that this process is in.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(v string) bool {
		return strings.HasPrefix(v, "SQUEUE_") || strings.HasPrefix(v, "SCANCEL_") || strings.HasPrefix(v, "SLURM_CPUS_PER_TASK=")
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
