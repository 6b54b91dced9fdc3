package umcmc

import (
	"context"
	"fmt"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// Shard is one of Count parts of a run: the replicas whose number leaves the remainder
// Index when divided by Count.
type Shard struct{ Index, Count int }

// ParseShard reads a shard written as "I/N".
func ParseShard(text string) (Shard, error) {
	index, count, _ := strings.Cut(text, "/")
	i, errIndex := strconv.Atoi(index)
	n, errCount := strconv.Atoi(count)
	if errIndex != nil || errCount != nil {
		return Shard{}, invalid.Errorf("the shard is %q; write it as I/N, such as 0/4", text)
	}
	s := Shard{Index: i, Count: n}
	return s, s.check()
}

// String returns the shard as "I/N".
func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

func (s Shard) check() error {
	if s.Index < 0 || s.Index >= s.Count {
		return invalid.Errorf("the shard is %v; shards count from 0, so I/N needs 0 <= I < N", s)
	}
	return nil
}

// RunShard runs one shard of the run in o.Dir, and returns nil once all of that shard
// is saved. If the folder has no plan it first runs the pilot. Any number of processes
// may do this at once, even for the same shard. [Summary] merges the shards.
func RunShard(ctx context.Context, target Target, shard Shard, o Options) error {
	if err := shard.check(); err != nil {
		return err
	}
	if o.Dir == "" {
		return invalid.Errorf("a shard needs a folder to be saved in; set Dir")
	}
	p, err := prepare(target, o)
	if err != nil {
		return err
	}
	f, work, err := p.openFolder(ctx, o)
	if err != nil {
		return err
	}
	if err := requireEvidence(f, o); err != nil {
		return err
	}
	return f.CompletePart(ctx, work, store.Part{Index: shard.Index, Count: shard.Count})
}
