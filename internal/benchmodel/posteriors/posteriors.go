// Package posteriors holds eight models of posteriordb, written with package
// model as a user would write them, for the tests and the benchmarks.
package posteriors

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/model"
)

// Folder is where the files are within the reference folder.
const Folder = "data/posteriordb"

// A Posterior is a target and its reference summary.
type Posterior struct {
	Name      string
	Target    model.Target
	Reference []estimator.Estimate // one for each of Target.Names, in that order
}

// data has the fields of all eight files.
type data struct {
	X, Y, Sigma, Earn, Height []float64
	Counts                    []float64 `json:"k"`
	Order                     int       `json:"K"`
	Sigma1                    float64
	PMuAlpha, PSAlpha         float64
	PMuBeta, PSBeta           float64
}

var builders = map[string]func(data) (model.Target, error){
	"arK":                       arK,
	"earn_height":               earnHeight,
	"eight_schools_noncentered": eightSchools,
	"garch11":                   garch,
	"gp_pois_regr":              gaussianProcess,
	"hmm_example":               hiddenMarkov,
	"kilpisjarvi":               kilpisjarvi,
	"low_dim_gauss_mix":         mixture,
}

// Names lists the posteriors.
func Names() []string { return slices.Sorted(maps.Keys(builders)) }

// Load reads a posterior from dir, the folder that holds NAME.json.
func Load(dir, name string) (*Posterior, error) {
	build, ok := builders[name]
	if !ok {
		return nil, invalid.Errorf("no posterior %q; there are %v", name, Names())
	}
	path := filepath.Join(dir, name+".json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var file struct {
		Estimates []estimator.Estimate
		Data      data
	}
	if err := json.Unmarshal(text, &file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	target, err := build(file.Data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !slices.EqualFunc(target.Names(), file.Estimates, func(name string, e estimator.Estimate) bool { return name == e.Name }) {
		return nil, fmt.Errorf("%s: its estimates are not those of the model, %v", path, target.Names())
	}
	return &Posterior{name, target, file.Estimates}, nil
}

// LoadAll loads each posterior in the order of Names.
func LoadAll(dir string) ([]*Posterior, error) {
	var all []*Posterior
	for _, name := range Names() {
		p, err := Load(dir, name)
		if err != nil {
			return nil, err
		}
		all = append(all, p)
	}
	return all, nil
}
