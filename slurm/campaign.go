package slurm

import (
	"context"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/store"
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

	// tasks are those waited for, by shard, all on one cluster ("" for the local one).
	tasks   map[int]task
	cluster string
}

// task is one element of a job array.
type task struct {
	job   string
	index int
}

func (t task) String() string { return fmt.Sprintf("%s_%d", t.job, t.index) }

func newCampaign(o umcmc.Options, s Settings, replicas int) (c *campaign, err error) {
	c = &campaign{Settings: s, options: o, replicas: replicas, tasks: map[int]task{}}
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
			case !active:
				c.run.Revalidate()
				return c.refresh()
			default:
				failures = 0
			}
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// jobs returns the arrays that are waited for.
func (c *campaign) jobs() []string {
	jobs := map[string]bool{}
	for _, t := range c.tasks {
		jobs[t.job] = true
	}
	return slices.Sorted(maps.Keys(jobs))
}

func (c *campaign) notice(format string, args ...any) {
	if c.options.Notice != nil {
		c.options.Notice(fmt.Sprintf(format, args...))
	}
}
