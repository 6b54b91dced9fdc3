package store

import (
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
)

const (
	// Format is the version of the folder's layout.
	Format = 3

	planName = "plan.json"
)

// Run is a folder with a plan in it.
type Run struct {
	Dir string

	// Plan is the JSON object that was published, with its checksum and format added.
	Plan []byte

	// id is the plan's checksum. Each record repeats it, so that files from another
	// run are never pooled.
	id string

	// longest makes the longest record of a replica count, not the first.
	longest bool
}

// Open reads a folder's plan. If there is none, the error matches fs.ErrNotExist.
func Open(dir string) (*Run, error) {
	path := filepath.Join(dir, planName)
	line, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%s holds no run: %w", dir, err)
	}
	if err != nil {
		return nil, err
	}
	var head struct{ Format int }
	err = json.Unmarshal(line, &head)
	if err == nil && head.Format > Format {
		return nil, fmt.Errorf("%s has format %d, and this version of umcmc reads up to format %d", path, head.Format, Format)
	}
	rest, ok := unseal(line)
	if err != nil || !ok {
		return nil, fmt.Errorf("%s is damaged, or is not the plan of a run; if you move it away and run again, "+
			"the saved replicas still count as long as the pilot makes the same plan", path)
	}
	return &Run{Dir: dir, Plan: line, id: fmt.Sprintf("%08x", crc32.ChecksumIEEE(rest))}, nil
}

// Create publishes a plan, which is a compact JSON object with at least one member,
// in a folder that exists. It returns the run with whichever plan was there first.
func Create(dir string, plan []byte) (*Run, error) {
	return create(dir, plan, os.Link)
}

func create(dir string, plan []byte, link func(from, to string) error) (*Run, error) {
	path := filepath.Join(dir, planName)
	temp, err := writeTemp(path, seal(fmt.Appendf(nil, `"format":%d,%s`, Format, plan[1:])))
	if err != nil {
		return nil, fmt.Errorf("saving the plan: %w", err)
	}
	defer func() { _ = os.Remove(temp) }() // a leftover is harmless

	// NFS can report failure for a link that it made, so look and do not ask.
	if link(temp, path) != nil {
		if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
			// No hard links here. Two renames may race, but then the loser's
			// records name another plan and are left out.
			if err := os.Rename(temp, path); err != nil {
				return nil, fmt.Errorf("saving the plan: %w", err)
			}
		}
	}
	syncPath(dir)
	syncPath(filepath.Dir(filepath.Clean(dir)))
	return Open(dir)
}

// Replace writes a whole file, so that a reader sees all of it or what was there before.
func Replace(path string, data []byte) error {
	temp, err := writeTemp(path, data)
	if err != nil {
		return err
	}
	if err := os.Rename(temp, path); err != nil {
		return errors.Join(err, os.Remove(temp))
	}
	return nil
}

// writeTemp writes a synced, hidden file beside path. Unlike with os.CreateTemp, the
// umask decides who may read it.
func writeTemp(path string, data []byte) (string, error) {
	temp := filepath.Join(filepath.Dir(path), "."+token()+".tmp")
	f, err := createNew(temp)
	if err != nil {
		return "", err
	}
	if _, err = f.Write(data); err == nil {
		err = f.Sync()
	}
	if err := errors.Join(err, f.Close()); err != nil {
		return "", errors.Join(err, os.Remove(temp))
	}
	return temp, nil
}

func createNew(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
}

// token makes a name unique even where exclusive creation is not to be trusted.
func token() string { return strings.ToLower(rand.Text()[:12]) }

// syncPath syncs a folder, or another writer's file, where the system allows that.
func syncPath(path string) {
	if f, err := os.Open(path); err == nil {
		_, _ = f.Sync(), f.Close()
	}
}

// Revalidate makes an NFS client forget its listing of the folder, by changing it.
func (r *Run) Revalidate() {
	if temp, err := writeTemp(filepath.Join(r.Dir, planName), nil); err == nil {
		_ = os.Remove(temp)
	}
}
