// Package replica runs independent numbered jobs in parallel, each with its own
// random stream, and hands their results over in index order.
package replica

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// ahead is how many results per worker may wait for a slow one before them.
const ahead = 64

// Stream returns the random stream of job i. Streams that differ in seed, purpose,
// round or i are unrelated, which keeps a pilot's draws out of the counted replicas.
func (b Batch) Stream(i int) *rand.Rand {
	key := binary.LittleEndian.AppendUint64(nil, b.Seed)
	key = binary.LittleEndian.AppendUint64(key, uint64(b.Round))
	key = binary.LittleEndian.AppendUint64(key, uint64(i))
	sum := sha256.Sum256(append(key, b.Purpose...))
	// The padding keeps the generators of two workers off one cache line.
	src := new(struct {
		rand.PCG
		_ [112]byte
	})
	src.Seed(binary.LittleEndian.Uint64(sum[:]), binary.LittleEndian.Uint64(sum[8:]))
	return rand.New(&src.PCG)
}

// Batch is a set of jobs.
type Batch struct {
	Seed    uint64
	Purpose string // names a job in errors, such as "replica", and keys its stream
	Round   int    // tells apart batches of one purpose
	N       int
	Index   func(j int) int // the index of the j-th job; the default is j
	Workers int             // the default is GOMAXPROCS
}

// Run calls job for each index in the batch, and reduce on the results, in order
// and one at a time. When it fails or is cancelled, reduce has seen an unbroken
// prefix. An error of a job is reported only when its turn comes, so the error
// too is the same for any number of workers.
func Run[T any](ctx context.Context, b Batch, job func(ctx context.Context, i int, rng *rand.Rand) (T, error), reduce func(i int, result T) error) error {
	if b.Workers < 0 {
		return invalid.Errorf("the number of workers is %d; it must not be negative", b.Workers)
	}
	if b.Workers == 0 {
		b.Workers = runtime.GOMAXPROCS(0)
	}
	if b.Index == nil {
		b.Index = func(j int) int { return j }
	}
	workers := min(b.Workers, b.N)
	q := queue[T]{batch: b, reduce: reduce, waiting: map[int]outcome[T]{}, room: make(chan struct{}, ahead*max(workers, 1))}
	outer, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	group, ctx := errgroup.WithContext(outer)
	for range workers {
		group.Go(func() error {
			returned := false
			defer func() {
				if !returned {
					cancel(errExited)
				}
			}()
			err := q.work(ctx, job)
			returned = true
			return err
		})
	}
	err := group.Wait()
	if q.reduced == b.N {
		return nil
	}
	if errors.Is(context.Cause(outer), errExited) {
		return errExited
	}
	return err
}

var errExited = errors.New("the user's code ended its goroutine, as runtime.Goexit and testing.T.FailNow do")

// work runs jobs until none is left.
func (q *queue[T]) work(ctx context.Context, job func(context.Context, int, *rand.Rand) (T, error)) error {
	b := q.batch
	for {
		j, err := q.take(ctx)
		if err != nil || j >= b.N {
			return err
		}
		var o outcome[T]
		i := b.Index(j)
		o.err = Guard(func() (err error) {
			o.result, err = job(ctx, i, b.Stream(i))
			return err
		})
		if o.err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			o.err = fmt.Errorf("seed %d, %s %d: %w", b.Seed, b.Purpose, i, o.err)
		}
		if err := q.put(j, o); err != nil {
			return err
		}
	}
}

// Collect is Run with the results gathered in a slice.
func Collect[T any](ctx context.Context, b Batch, job func(ctx context.Context, i int, rng *rand.Rand) (T, error)) ([]T, error) {
	var all []T
	err := Run(ctx, b, job, func(_ int, result T) error {
		all = append(all, result)
		return nil
	})
	return all, err
}

type outcome[T any] struct {
	result T
	err    error
}

// queue deals out jobs and puts their results back in order.
type queue[T any] struct {
	batch  Batch
	reduce func(int, T) error
	room   chan struct{}

	mu            sync.Mutex
	next, reduced int
	waiting       map[int]outcome[T]
	stopped       bool
}

func (q *queue[T]) take(ctx context.Context) (int, error) {
	select {
	case q.room <- struct{}{}:
	case <-ctx.Done():
	}
	if err := ctx.Err(); err != nil {
		return 0, err
	}
	q.mu.Lock()
	defer q.mu.Unlock()
	q.next++
	return q.next - 1, nil
}

func (q *queue[T]) put(j int, o outcome[T]) error {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting[j] = o
	if o.err != nil {
		q.next = q.batch.N // start nothing more
	}
	for !q.stopped {
		o, ok := q.waiting[q.reduced]
		if !ok {
			break
		}
		delete(q.waiting, q.reduced)
		if o.err == nil {
			o.err = Guard(func() error { return q.reduce(q.batch.Index(q.reduced), o.result) })
		}
		if o.err != nil {
			q.stopped = true
			return o.err
		}
		q.reduced++
		<-q.room
	}
	return nil
}
