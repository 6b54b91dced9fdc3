package store

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Size is how many replicas were asked for.
type Size struct {
	Replicas int

	// Precision is what they were chosen for, or 0 if their number was given.
	Precision float64
}

// A size is the name of an empty file, which can be neither torn nor overwritten.
func (s Size) name() string {
	if s.Precision == 0 {
		return fmt.Sprintf("size-%d", s.Replicas)
	}
	return fmt.Sprintf("size-%d-precision-%g", s.Replicas, s.Precision)
}

func parseSize(name string) (s Size, ok bool) {
	replicas, precision, _ := strings.Cut(strings.TrimPrefix(name, "size-"), "-precision-")
	// A number that does not parse fails the comparison below.
	s.Replicas, _ = strconv.Atoi(replicas)
	s.Precision, _ = strconv.ParseFloat(precision, 64)
	return s, s.name() == name
}

// Request records that a size was asked for.
func (r *Run) Request(s Size) error {
	path := filepath.Join(r.Dir, s.name())
	if _, err := os.Stat(path); err == nil {
		return nil
	}
	if err := os.WriteFile(path, nil, 0o666); err != nil {
		return err
	}
	syncPath(r.Dir)
	return nil
}

// Size returns the largest size that was asked for.
func (r *Run) Size() (Size, error) {
	entries, err := os.ReadDir(r.Dir)
	if err != nil {
		return Size{}, err
	}
	var largest Size
	for _, e := range entries {
		if s, ok := parseSize(e.Name()); ok && s.Replicas > largest.Replicas {
			largest = s
		}
	}
	if largest.Replicas == 0 {
		return largest, fmt.Errorf("%s has no size file to say how many replicas are wanted; start the run again to make one", r.Dir)
	}
	return largest, nil
}
