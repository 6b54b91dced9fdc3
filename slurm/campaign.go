package slurm

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/run/store"
)

// campaign is one call of Estimate after its pilot.
type campaign struct {
	Settings
	options  umcmc.Options
	replicas int
	folder   string // of the scripts and logs; absolute

	run     *store.Run
	index   *store.Index
	missing []int

	clusters string          // those that the flags name
	tasks    map[int]task    // those waited for, by shard
	unsure   bool            // there may be others, since a command failed or was interrupted
	told     map[string]bool // the reasons for pending that the user has seen
}

// array is a job array. Its number is unique only on its cluster, "" being the local one.
type array struct{ cluster, job string }

// task is one element of a job array.
type task struct {
	array
	index int
}

func (t task) String() string { return fmt.Sprintf("%s_%d", t.job, t.index) }

func newCampaign(o umcmc.Options, s Settings, clusters string, replicas int) (c *campaign, err error) {
	c = &campaign{Settings: s, options: o, replicas: replicas, clusters: clusters, tasks: map[int]task{}, told: map[string]bool{}}
	if c.folder, err = filepath.Abs(filepath.Join(o.Dir, "slurm")); err != nil {
		return nil, err
	}
	if c.run, err = store.Open(o.Dir); err != nil {
		return nil, err
	}
	if c.index, err = c.run.Scan(store.Whole); err != nil {
		return nil, err
	}
	if c.missing = c.index.Missing(replicas); c.missing != nil {
		for _, damage := range c.index.Damage() {
			c.notice("%s; replicas with no sound copy are run again", damage)
		}
	}
	return c, nil
}

// refresh finds the replicas that are still missing, and reports progress.
func (c *campaign) refresh() error {
	if err := c.index.Refresh(); err != nil {
		return err
	}
	c.index.Sync()
	if c.missing = slices.DeleteFunc(c.missing, c.index.Has); len(c.missing) == 0 {
		c.missing = nil
	}
	if c.options.Progress != nil {
		c.options.Progress(c.replicas-len(c.missing), c.replicas)
	}
	return nil
}

// wait returns when no replica is missing, or no task is left. It looks less and less
// often, to spare the file server and Slurm's controller.
func (c *campaign) wait(ctx context.Context) error {
	const (
		firstLook, slowestLook = 50 * time.Millisecond, 5 * time.Second
		slowestAsk             = 30 * time.Second
		patience               = 8 // failures of squeue in a row; a controller may restart
	)
	start := time.Now()
	var nextAsk time.Time
	for failures := 0; ; {
		began := time.Now()
		if err := c.refresh(); err != nil || c.missing == nil {
			return err
		}
		pause := max(min(firstLook+time.Since(start)/20, slowestLook), 5*time.Since(began))

		if time.Now().After(nextAsk) {
			nextAsk = time.Now().Add(min(time.Second+time.Since(start)/4, slowestAsk))
			switch active, err := c.active(ctx); {
			case err != nil:
				if failures++; failures == patience {
					return fmt.Errorf("%w\n  the tasks may still be running; run again to wait for them", err)
				}
				nextAsk = time.Now().Add(time.Second << failures / 2)
			case active == nil:
				c.run.Revalidate()
				return c.refresh()
			default:
				failures = 0
				c.tellReasons(active)
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// jobs returns the numbers of the arrays that are waited for, by cluster.
func (c *campaign) jobs() map[string][]string {
	jobs := map[string][]string{}
	for _, shard := range slices.Sorted(maps.Keys(c.tasks)) {
		if t := c.tasks[shard]; !slices.Contains(jobs[t.cluster], t.job) {
			jobs[t.cluster] = append(jobs[t.cluster], t.job)
		}
	}
	return jobs
}

// describe names arrays of one cluster.
func describe(cluster string, jobs ...string) string {
	text := "job " + strings.Join(jobs, ", ")
	if cluster != "" {
		text += " on cluster " + cluster
	}
	return text
}

func (c *campaign) notice(format string, args ...any) {
	if c.options.Notice != nil {
		c.options.Notice(fmt.Sprintf(format, args...))
	}
}
