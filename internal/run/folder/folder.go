// Package folder keeps a run on disk: it starts or joins the run, runs the replicas
// that are missing, and pools those that are saved. Package store has the files.
package folder

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/umcmc/umcmc/internal/run/store"
)

// Folder is a run on disk.
type Folder struct {
	Manifest
	run *store.Run
}

// Open reads the run in dir. If there is none, the error matches fs.ErrNotExist.
func Open(dir string) (*Folder, error) { return read(store.Open(dir)) }

// Join opens the run in dir, or starts it with what pilot returns. Another process may
// have been first, so in either case the caller must check the Differences.
func Join(dir string, id Identity, pilot func() (*Manifest, error)) (*Folder, error) {
	if f, err := Open(dir); !errors.Is(err, fs.ErrNotExist) {
		return f, err
	}
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	m, err := pilot()
	if err != nil {
		return nil, err
	}
	if err := id.stamp(m); err != nil {
		return nil, err
	}
	data, err := json.Marshal(m)
	if err != nil {
		return nil, fmt.Errorf("saving the plan: %w", err)
	}
	return read(store.Create(dir, data))
}

func read(run *store.Run, err error) (*Folder, error) {
	if err != nil {
		return nil, err
	}
	f := &Folder{run: run}
	if err := json.Unmarshal(run.Plan, &f.Manifest); err != nil {
		return nil, fmt.Errorf("the plan in %s: %w", run.Dir, err)
	}
	if f.Plan == nil {
		return nil, fmt.Errorf("the plan in %s is empty", run.Dir)
	}
	return f, nil
}

// Request records that a size was asked for, unless it is impossible.
func (f *Folder) Request(size store.Size) error {
	if _, err := f.NewPool(size); err != nil {
		return err
	}
	return f.run.Request(size)
}

// Size returns the largest size that was asked for.
func (f *Folder) Size() (store.Size, error) { return f.run.Size() }
