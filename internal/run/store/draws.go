package store

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// draws returns the subfolder for the replicas' draws. Its files are like the run's own,
// but no estimate depends on them.
func (r *Run) draws() *Run { return &Run{Dir: filepath.Join(r.Dir, "draws"), id: r.id, longest: true} }

// ScanDraws finds the saved draws of a part. Where a replica has several records, it
// takes the one with the most draws.
func (r *Run) ScanDraws(part Part) (*Index, error) {
	index, err := r.draws().Scan(part)
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	return index, err
}

// NewDrawsWriter starts a file for the draws of a part.
func (r *Run) NewDrawsWriter(part Part) (*Writer, error) {
	if err := os.MkdirAll(r.draws().Dir, 0o777); err != nil {
		return nil, err
	}
	return r.draws().NewWriter(part, func(int) error { return nil })
}
