package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/text/show"
)

// clusterPrefix starts the name of an empty file for each other cluster that has had an array.
const clusterPrefix = "cluster-"

// queued is a task that is pending, running or ending.
type queued struct {
	task
	state, script, reason string
}

// queue returns this user's tasks on the clusters that answer, and the errors of the rest.
func queue(ctx context.Context, clusters []string) (tasks []queued, failed error) {
	const because, end = "|because=", "|end-of-task" // a path may hold a bar or a newline
	for _, cluster := range clusters {
		out, err := call(ctx, "squeue", onCluster(cluster,
			"--noheader", "--all", "--array", "--user="+strconv.Itoa(os.Getuid()), "--format=%F|%K|%t|%o"+because+"%r"+end)...)
		failed = errors.Join(failed, err)
		for line := range strings.SplitSeq(out, end+"\n") {
			// With --clusters, a heading may come before each cluster's jobs.
			for strings.HasPrefix(line, "CLUSTER: ") {
				cluster, line, _ = strings.Cut(strings.TrimPrefix(line, "CLUSTER: "), "\n")
				line = strings.TrimLeft(line, "\n")
			}
			var reason string
			if i := strings.LastIndex(line, because); i >= 0 {
				line, reason = line[:i], line[i+len(because):]
			}
			if fields := strings.SplitN(line, "|", 4); len(fields) == 4 {
				job := fields[0][strings.LastIndexByte(fields[0], '\n')+1:] // after any banner
				if index, err := strconv.Atoi(fields[1]); err == nil {
					tasks = append(tasks, queued{task{array{cluster, job}, index}, fields[2], fields[3], reason})
				}
			}
		}
	}
	return tasks, failed
}

// remember notes in the folder that a later call must look on a cluster.
func (c *campaign) remember(cluster string) error {
	if cluster == "" {
		return nil
	}
	return os.WriteFile(filepath.Join(c.folder, clusterPrefix+url.PathEscape(cluster)), nil, 0o666)
}

// adopt takes over this run's tasks that are in a queue, though this call does not know
// of them. It looks here, where arrays went before, and where sbatch would send one now.
func (c *campaign) adopt(ctx context.Context) {
	files, err := os.ReadDir(c.folder)
	if err != nil {
		return // nothing was ever submitted
	}
	named := cmp.Or(c.clusters, os.Getenv("SLURM_CLUSTERS"), os.Getenv("SBATCH_CLUSTERS"))
	clusters := append(strings.Split(named, ","), "")
	for _, file := range files {
		if escaped, ok := strings.CutPrefix(file.Name(), clusterPrefix); ok {
			name, _ := url.PathUnescape(escaped) // or else the local cluster
			clusters = append(clusters, name)
		}
	}
	slices.Sort(clusters)
	tasks, err := queue(ctx, slices.Compact(clusters))
	if err != nil && ctx.Err() == nil {
		// A shard that runs twice wastes time, and does no other harm.
		c.notice("cannot tell whether earlier tasks are in the queue: %v", err)
	}
	for _, t := range tasks {
		_, last, _ := strings.Cut(t.script[strings.LastIndexByte(t.script, '/')+1:], "-from-")
		from, err := strconv.Atoi(strings.TrimSuffix(last, ".sh"))
		if err == nil && t.script == c.scriptPath(from) && t.state != "CG" && c.tasks[from+t.index] == (task{}) {
			c.tasks[from+t.index] = t.task
		}
	}
}

// active returns the tasks of the campaign's arrays that are still in a queue. If there
// are any, a cluster that does not answer is no error.
func (c *campaign) active(ctx context.Context) ([]queued, error) {
	jobs := c.jobs()
	tasks, err := queue(ctx, slices.Sorted(maps.Keys(jobs)))
	if tasks = slices.DeleteFunc(tasks, func(t queued) bool { return !slices.Contains(jobs[t.cluster], t.job) }); len(tasks) > 0 {
		return tasks, nil
	}
	return nil, err
}

// hopeless matches the reasons for which a task stays pending until someone changes it.
var hopeless = lazy.Regexp(`^(Partition(TimeLimit|NodeLimit|Config)|BadConstraints|DependencyNeverSatisfied|Invalid|.*PerJob)`)

// tellReasons says why tasks are pending, once for each reason.
func (c *campaign) tellReasons(tasks []queued) {
	counts := map[string]int{}
	for _, t := range tasks {
		if t.state == "PD" && t.reason != "" && t.reason != "None" && !c.told[t.reason] {
			counts[t.reason]++
		}
	}
	for _, reason := range slices.Sorted(maps.Keys(counts)) {
		advice := ""
		if hopeless().MatchString(reason) {
			advice = "; waiting is unlikely to help, so interrupt the run and change the flags for sbatch"
		}
		c.told[reason] = true
		c.notice("%d of %d tasks in the queue are pending: %s%s", counts[reason], len(tasks), show.Name(reason), advice)
	}
}

// cancel ends the tasks, and gives them a moment to save and leave the queue.
func (c *campaign) cancel(ctx context.Context) (failed error) {
	if c.unsure {
		c.adopt(ctx)
	}
	jobs := c.jobs()
	for _, cluster := range slices.Sorted(maps.Keys(jobs)) {
		if _, err := call(ctx, "scancel", onCluster(cluster, jobs[cluster]...)...); err != nil {
			failed = errors.Join(failed, fmt.Errorf("%s may still be running: %w", describe(cluster, jobs[cluster]...), err))
		} else {
			c.notice("cancelled %s", describe(cluster, jobs[cluster]...))
		}
	}
	for i := 0; i < 10 && failed == nil; i++ {
		if tasks, _ := c.active(ctx); tasks == nil { // also if squeue fails
			break
		}
		time.Sleep(500 * time.Millisecond)
	}
	return failed
}
