package store

import (
	"fmt"
	"io"
	"path/filepath"
	"sync"
	"time"
)

// syncGap is the least time between two syncs, so that short replicas share one.
const syncGap = 100 * time.Millisecond

type file interface {
	io.WriteCloser
	Sync() error
}

// Writer appends records to a file of its own. A record reaches the operating system
// at once, so it outlives the process. It is synced in the background.
type Writer struct {
	plan  string
	file  file
	saved func(n int) error

	dirty, closing, closed chan struct{}

	mu      sync.Mutex
	written int
	err     error
}

// NewWriter starts a file for a part. After each sync it calls saved with the number
// of records that are safe, never concurrently. An error from saved stops the Writer.
func (r *Run) NewWriter(part Part, saved func(n int) error) (*Writer, error) {
	f, err := createNew(filepath.Join(r.Dir, part.newFileName()))
	if err != nil {
		return nil, err
	}
	syncPath(r.Dir)
	return newWriter(r.id, f, saved), nil
}

func newWriter(plan string, f file, saved func(n int) error) *Writer {
	w := &Writer{
		plan: plan, file: f, saved: saved,
		dirty: make(chan struct{}, 1), closing: make(chan struct{}), closed: make(chan struct{}),
	}
	go func() {
		defer close(w.closed)
		w.fail(w.keepSynced())
	}()
	return w
}

// Append writes a replica, given as compact JSON. After an error nothing more is
// written, so only the last record of a file can be torn.
func (w *Writer) Append(index int, replica []byte) error {
	line := record{w.plan, index, replica}.line()
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err != nil {
		return w.err
	}
	if _, err := w.file.Write(line); err != nil {
		w.err = fmt.Errorf("saving replica %d: %w", index, err)
		return w.err
	}
	w.written++
	select {
	case w.dirty <- struct{}{}:
	default:
	}
	return nil
}

// Close syncs what was written, and returns the Writer's first error.
func (w *Writer) Close() error {
	close(w.closing)
	<-w.closed
	if err := w.file.Close(); err != nil {
		w.fail(fmt.Errorf("saving replicas: %w", err))
	}
	return w.err
}

// keepSynced never retries: after a failed sync, Linux reports success for data that
// it has dropped.
func (w *Writer) keepSynced() error {
	synced := 0
	for last := false; !last; {
		select {
		case <-w.dirty:
		case <-w.closing:
			last = true
		}
		w.mu.Lock()
		written := w.written
		w.mu.Unlock()
		if written == synced {
			continue
		}
		if err := w.file.Sync(); err != nil {
			return fmt.Errorf("saving replicas: %w", err)
		}
		synced = written
		if err := w.saved(synced); err != nil {
			return err
		}
		select {
		case <-time.After(syncGap):
		case <-w.closing:
		}
	}
	return nil
}

func (w *Writer) fail(err error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.err == nil {
		w.err = err
	}
}
