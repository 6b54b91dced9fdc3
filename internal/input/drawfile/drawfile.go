// Package drawfile reads another sampler's draws: the CSV files of CmdStan and rstan, and
// tables with a column for each quantity, as R, Python and umcmc itself write them.
package drawfile

import (
	"fmt"
	"os"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A Set is the draws of one or more files, without their warm-up.
type Set struct {
	// Names are as the files spell them. Columns that number the draws, or that describe
	// the sampler as lp__ does, are left out.
	Names []string

	// Values has a row for each draw, chain after chain. Text is NaN.
	Values *mat.Dense
	Chains int

	// Samplers has one entry for each chain, if every file has Stan's step size and metric.
	Samplers []Sampler
}

// A file holds one chain or several.
type file struct {
	path    string
	names   []string
	chains  []chain
	sampler *Sampler
}

// A chain has the draws of each of its file's names.
type chain [][]float64

func (c chain) length() int { return len(c[0]) }

// Read reads files that have the same quantities, and chains of one length.
func Read(paths ...string) (*Set, error) {
	var files []*file
	for _, path := range paths {
		f, err := readFile(path)
		if err != nil {
			return nil, err
		}
		for _, earlier := range files {
			if f.repeats(earlier) {
				return nil, invalid.Errorf("%s and %s hold the same draws; give each chain once", earlier.path, path)
			}
		}
		files = append(files, f)
	}
	if files == nil {
		return nil, invalid.Errorf("no file of draws is named")
	}
	return merge(files)
}

func readFile(path string) (*file, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, invalid.Errorf("%w", err)
	}
	f, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	f.path = path
	return f, nil
}

// repeats finds a file that is named twice, or a copy. Its draws would count double.
func (f *file) repeats(other *file) bool {
	return slices.EqualFunc(f.chains[0], other.chains[0], func(a, b []float64) bool { return slices.Compare(a, b) == 0 })
}

func merge(files []*file) (*Set, error) {
	first := files[0]
	length := first.chains[0].length()
	s := &Set{Names: first.names}
	for _, f := range files {
		s.Chains += len(f.chains)
		if f.sampler != nil && len(f.chains) == 1 {
			s.Samplers = append(s.Samplers, *f.sampler)
		}
	}
	if len(s.Samplers) != s.Chains {
		s.Samplers = nil
	}

	s.Values = mat.NewDense(s.Chains*length, len(s.Names), nil)
	row := 0
	for _, f := range files {
		places, err := f.placesIn(first)
		if err != nil {
			return nil, err
		}
		for i, c := range f.chains {
			if c.length() != length {
				return nil, invalid.Errorf("%s has %d draws but %s has %d; chains must have one length, so the shorter may be cut off",
					f.describe(i), c.length(), first.describe(0), length)
			}
			for j, values := range c {
				for t, v := range values {
					s.Values.Set(row+t, places[j], v)
				}
			}
			row += length
		}
	}
	return s, nil
}

// placesIn returns the index of each of f's names among those of first.
func (f *file) placesIn(first *file) ([]int, error) {
	index := make(map[string]int, len(first.names))
	for j, name := range first.names {
		index[name] = j
	}
	places := make([]int, len(f.names))
	for j, name := range f.names {
		place, found := index[name]
		if !found {
			return nil, invalid.Errorf("%s has the column %q and %s does not; all chains must be of one model", f.path, name, first.path)
		}
		places[j] = place
	}
	if len(f.names) < len(first.names) {
		return first.placesIn(f) // which fails, and names the column
	}
	return places, nil
}

func (f *file) describe(chain int) string {
	if len(f.chains) == 1 {
		return f.path
	}
	return fmt.Sprintf("chain %d of %s", chain+1, f.path)
}
