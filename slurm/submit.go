package slurm

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/text/shell"
	"github.com/umcmc/umcmc/internal/text/show"
)

const (
	// maxArraySize is Slurm's default. It bounds the indices, not only their number.
	maxArraySize = 1001

	// A script's name has the replicas, the shards and the shard of its task 0. squeue
	// shows the name, so a later run knows what each task in the queue is for.
	scriptFormat = "replicas-%d-shards-%d-from-%d.sh"
)

// submit submits the unfinished shards that are not in the queue.
func (c *campaign) submit(ctx context.Context) error {
	if c.missing == nil {
		return nil
	}
	c.adopt(ctx)
	if c.unsure = ctx.Err() != nil; len(c.tasks) > 0 {
		var places []string
		for cluster, jobs := range c.jobs() {
			places = append(places, describe(cluster, jobs...))
		}
		slices.Sort(places)
		c.notice("waiting for %d shards that are already in the queue, in %s", len(c.tasks), strings.Join(places, " and "))
	}
	if err := os.MkdirAll(c.folder, 0o777); err != nil {
		return err
	}
	shards := slices.DeleteFunc(store.Parts(c.missing, c.Shards), func(shard int) bool { return c.tasks[shard] != task{} })
	for limit := maxArraySize; len(shards) > 0 && ctx.Err() == nil; {
		from := shards[0] / limit * limit
		n, _ := slices.BinarySearch(shards, from+limit)
		switch err := c.submitArray(ctx, shards[:n], from); {
		case err == nil:
			shards = shards[n:]
		case limit > 1 && strings.Contains(err.Error(), "Invalid job array specification"):
			limit /= 2 // this cluster allows fewer
		case len(c.tasks) > 0:
			return fmt.Errorf("%w\n  %d shards are in the queue; run again to submit the other %d", err, len(c.tasks), len(shards))
		default:
			return err
		}
	}
	return ctx.Err()
}

// jobLine is what sbatch prints, with --parsable or through a site's wrapper without.
var jobLine = lazy.Regexp(`(?m)^(?:Submitted batch job )?(\d+)(?:(?:;| on cluster )(\S+))?\s*$`)

func (c *campaign) submitArray(ctx context.Context, shards []int, from int) error {
	script, err := c.writeScript(from)
	if err != nil {
		return err
	}
	indices := make([]int, len(shards))
	for i, shard := range shards {
		indices[i] = shard - from
	}

	// The user's flags come after the defaults, and so override them. A requeue would
	// truncate the log without --open-mode.
	args := []string{"--job-name=umcmc", "--open-mode=append"}
	if !strings.Contains(c.folder, `\`) { // which turns Slurm's patterns off
		args = append(args, "--output="+filepath.Join(strings.ReplaceAll(c.folder, "%", "%%"), "%A_%a.log"))
	}
	args = append(append(args, c.Flags...), "--parsable", "--array="+strings.Join(store.Ranges(indices), ","), script)
	out, err := c.sbatch(ctx, args)
	job := jobLine().FindStringSubmatch(out)
	if err != nil || job == nil {
		c.unsure = true // the controller may have taken the job all the same
		return cmp.Or(err, fmt.Errorf("sbatch gave no job number: %q\n  the array may be in the queue; run again to wait for it", out))
	}
	submitted := array{job[2], job[1]}
	for _, shard := range shards {
		c.tasks[shard] = task{submitted, shard - from}
	}
	c.notice("submitted %s with shards %s of %d", describe(submitted.cluster, submitted.job), store.List(shards), c.Shards)
	return c.remember(submitted.cluster)
}

// sbatch outlasts ctx, since to interrupt it could leave a job whose number nobody knows.
func (c *campaign) sbatch(ctx context.Context, args []string) (out string, err error) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		out, err = call(context.WithoutCancel(ctx), "sbatch", args...)
	}()
	select {
	case <-done:
	case <-ctx.Done():
		c.notice("waiting for sbatch to return, so as to cancel its array; if you stop this too, look for it with squeue")
		<-done
	}
	return out, err
}

func (c *campaign) scriptPath(from int) string {
	return filepath.Join(c.folder, fmt.Sprintf(scriptFormat, c.replicas, c.Shards, from))
}

// writeScript writes a batch script. Without its exec, SIGTERM would end the shell and
// with it the task, and the program would have no time to save.
func (c *campaign) writeScript(from int) (path string, err error) {
	here, err := os.Getwd()
	if err != nil {
		return "", err
	}
	var forced string
	if path := os.Getenv(vec.Env); path != "" { // sbatch --export=NONE would lose it
		forced = fmt.Sprintf("export %s=%s\n", vec.Env, shell.Join(path))
	}
	script := fmt.Sprintf("#!/bin/sh\ncd %s || exit\n%sexport %s=\"$((%d + SLURM_ARRAY_TASK_ID))/%d\"\nexec %s\n",
		shell.Join(here), forced, shardEnv, from, c.Shards, shell.Join(c.Command...))
	path = c.scriptPath(from)
	return path, store.Replace(path, []byte(script))
}

// explain says what to do about tasks that ended too soon, quoting the first one's log.
func (c *campaign) explain() string {
	const advice = "run again to submit only the unfinished shards"
	for _, shard := range store.Parts(c.missing, c.Shards) {
		path := filepath.Join(c.folder, c.tasks[shard].String()+".log")
		if log, err := os.ReadFile(path); err == nil && len(log) > 0 {
			lines := strings.Split(strings.TrimSpace(string(log)), "\n")
			text := path + " ends with:"
			for _, line := range lines[max(0, len(lines)-3):] {
				text += "\n    " + show.Name(line)
			}
			return text + "\n  " + advice
		}
	}
	return advice
}
