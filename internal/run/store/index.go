package store

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
)

// maxOpen keeps a run of many shards within the limit on open files.
const maxOpen = 200

// Index knows where each sound record of a part lies, and holds none of them.
type Index struct {
	run     *Run
	part    Part
	sources map[string]*source
	places  map[int]place
	shards  int

	mu   sync.Mutex
	open map[*source]*os.File
}

// source is a replica file, read up to the end of its last whole line.
type source struct {
	path             string
	offset, synced   int64
	lines            int
	damaged, foreign []int // line numbers
}

type place struct {
	source *source
	offset int64
	length int
}

// Scan finds the saved replicas of a part.
func (r *Run) Scan(part Part) (*Index, error) {
	x := &Index{run: r, part: part, sources: map[string]*source{}, places: map[int]place{}, open: map[*source]*os.File{}}
	return x, x.Refresh()
}

// Refresh reads what has been written since.
func (x *Index) Refresh() error {
	entries, err := os.ReadDir(x.run.Dir)
	if err != nil {
		return err
	}
	reader := bufio.NewReaderSize(nil, 1<<16)
	for _, e := range entries {
		part, ok := parseFileName(e.Name())
		// Without the second test, n shards would read n² files.
		if !ok || (part.Count == x.part.Count && part.Index != x.part.Index) {
			continue
		}
		x.shards = max(x.shards, part.Count)
		if x.sources[e.Name()] == nil {
			x.sources[e.Name()] = &source{path: filepath.Join(x.run.Dir, e.Name())}
		}
		if err := x.scan(x.sources[e.Name()], reader); err != nil {
			return err
		}
	}
	return nil
}

func (x *Index) scan(s *source, reader *bufio.Reader) error {
	f, err := os.Open(s.path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }()
	if _, err := f.Seek(s.offset, io.SeekStart); err != nil {
		return err
	}
	reader.Reset(f)
	for {
		line, err := reader.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil // the rest is torn, or still being written
		}
		if err != nil {
			return err
		}
		s.lines++
		switch rec, ok := parseRecord(line); {
		case !ok:
			s.damaged = append(s.damaged, s.lines)
		case rec.plan != x.run.id:
			s.foreign = append(s.foreign, s.lines)
		case !x.Has(rec.index), x.run.longest && len(line) > x.places[rec.index].length:
			x.places[rec.index] = place{s, s.offset, len(line)}
		}
		s.offset += int64(len(line))
	}
}

// Sync makes safe the records that their writer has not synced, or was killed before it could.
func (x *Index) Sync() {
	for _, s := range x.sources {
		if s.synced < s.offset {
			syncPath(s.path)
			s.synced = s.offset
		}
	}
}

// Has reports whether replica i is saved.
func (x *Index) Has(i int) bool { return x.places[i].source != nil }

// Missing returns those of the first n replicas that are in the part and not saved.
func (x *Index) Missing(n int) []int {
	var missing []int
	for j := range x.part.Len(n) {
		if i := x.part.Index + j*x.part.Count; !x.Has(i) {
			missing = append(missing, i)
		}
	}
	return missing
}

// Shards returns the most shards that the run has been split into, or 0.
func (x *Index) Shards() int { return x.shards }

// Damage describes the lines that were left out, file by file.
func (x *Index) Damage() []string {
	var notes []string
	for _, name := range slices.Sorted(maps.Keys(x.sources)) {
		s := x.sources[name]
		if s.damaged != nil {
			notes = append(notes, fmt.Sprintf("%s is damaged at line %s", s.path, List(s.damaged)))
		}
		if s.foreign != nil {
			notes = append(notes, fmt.Sprintf("%s has replicas of another plan at line %s", s.path, List(s.foreign)))
		}
	}
	return notes
}

// Read returns the JSON of a replica that the index has. Calls may be concurrent
// with each other. Call Close afterwards.
func (x *Index) Read(i int) ([]byte, error) {
	at := x.places[i]
	f, kept, err := x.file(at.source)
	if err != nil {
		return nil, err
	}
	if !kept {
		defer func() { _ = f.Close() }()
	}
	line := make([]byte, at.length)
	if _, err := f.ReadAt(line, at.offset); err != nil {
		return nil, fmt.Errorf("reading replica %d from %s: %w", i, at.source.path, err)
	}
	rec, ok := parseRecord(line)
	if !ok || rec.index != i {
		return nil, fmt.Errorf("%s changed while it was being read", at.source.path)
	}
	return rec.replica, nil
}

func (x *Index) file(s *source) (f *os.File, kept bool, err error) {
	x.mu.Lock()
	defer x.mu.Unlock()
	if f = x.open[s]; f != nil {
		return f, true, nil
	}
	if f, err = os.Open(s.path); err != nil || len(x.open) == maxOpen {
		return f, false, err
	}
	x.open[s] = f
	return f, true, nil
}

// Close closes the files that Read has opened.
func (x *Index) Close() {
	for _, f := range x.open {
		_ = f.Close() // nothing was written
	}
	clear(x.open)
}
