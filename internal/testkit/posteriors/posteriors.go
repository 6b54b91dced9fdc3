// Package posteriors holds thirteen models of posteriordb, written with package
// model as a user would write them, for the tests and the benchmarks.
package posteriors

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/model"
)

// Folder is where the files are within the reference folder.
const Folder = "data/posteriordb"

// A Posterior is a target and its reference summary.
type Posterior struct {
	Name      string
	Target    model.Target
	Reference []estimator.Estimate // one for each of Target.Names, in that order
	Data      Data
}

// Data has the fields of all the files.
type Data struct {
	Y                      []float64 `json:"-"` // row by row, if it is a matrix
	X, Sigma, Earn, Height []float64
	Counts                 []float64 `json:"k"`
	Order                  int       `json:"K"`
	I, J, T                int
	Sigma1                 float64
	PMuAlpha, PSAlpha      float64
	PMuBeta, PSBeta        float64

	Times []float64 `json:"ts"`
	YInit []float64 `json:"y_init"`

	County     []int     `json:"county_idx"`
	Floor      []float64 `json:"floor_measure"`
	LogRadon   []float64 `json:"log_radon"`
	LogUranium []float64 `json:"log_uppm"`

	Response   [][]float64
	Cumulative []int `json:"culm"`
}

// numbers is a JSON vector, or the rows of a matrix.
type numbers []float64

func (n *numbers) UnmarshalJSON(text []byte) error {
	var rows [][]float64
	if json.Unmarshal(text, &rows) != nil {
		return json.Unmarshal(text, (*[]float64)(n))
	}
	*n = slices.Concat(rows...)
	return nil
}

type entry struct {
	name  string
	build func(Data) (model.Target, error)
}

var entries = []entry{
	{"arK", arK},
	{"earn_height", earnHeight},
	{"eight_schools_noncentered", eightSchools},
	{"garch11", garch},
	{"gp_pois_regr", gaussianProcess},
	{"hmm_example", hiddenMarkov},
	{"kilpisjarvi", kilpisjarvi},
	{"low_dim_gauss_mix", mixture},
	{"lotka_volterra", lotkaVolterra},

	{"eight_schools_centered", eightSchoolsCentered},
	{"radon_centered", radon},
	{"irt_2pl", itemResponse},
	{"lsat", lsat},
}

// Names lists the posteriors: those of Plain, and then the four hierarchical ones that are hard.
func Names() []string {
	var names []string
	for _, e := range entries {
		names = append(names, e.name)
	}
	return names
}

// Plain lists the first nine posteriors, which have no funnel and at most 13 coordinates.
func Plain() []string { return Names()[:9] }

// Load reads a posterior from dir, the folder that holds NAME.json.
func Load(dir, name string) (*Posterior, error) {
	i := slices.Index(Names(), name)
	if i < 0 {
		return nil, invalid.Errorf("no posterior %q; there are %v", name, Names())
	}
	// The two forms of eight schools share their data and reference.
	path := filepath.Join(dir, strings.Replace(name, "schools_centered", "schools_noncentered", 1)+".json")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	var file struct {
		Estimates []estimator.Estimate
		Data      struct {
			Data
			Y numbers
		}
	}
	if err := json.Unmarshal(text, &file); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	data := file.Data.Data
	data.Y = file.Data.Y
	target, err := entries[i].build(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	if !slices.EqualFunc(target.Names(), file.Estimates, func(name string, e estimator.Estimate) bool { return name == e.Name }) {
		return nil, fmt.Errorf("%s: its estimates are not those of the model, %v", path, target.Names())
	}
	return &Posterior{name, target, file.Estimates, data}, nil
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

// Typical returns the coordinates of the reference means where those are the parameters, and
// else of a point near the posterior.
func (p *Posterior) Typical() ([]float64, error) {
	var values []float64
	switch p.Name {
	case "eight_schools_noncentered":
		values = []float64{0.3, 0.1, -0.1, 0.1, -0.2, -0.1, 0.4, 0.1, 4, 3}
	case "gp_pois_regr":
		values = append([]float64{5.7, 2.9, 1.2}, slices.Repeat([]float64{0.1}, 10)...)
	case "hmm_example":
		values = []float64{0.67, 0.33, 0.07, 0.93, 3, 8.8}
	default:
		for _, e := range p.Reference {
			values = append(values, e.Mean)
		}
	}
	x := make([]float64, p.Target.Dim())
	return x, p.Target.Unconstrain(x, values)
}
