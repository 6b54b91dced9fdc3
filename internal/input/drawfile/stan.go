package drawfile

import (
	"slices"
	"strconv"
	"strings"

	"github.com/umcmc/umcmc/internal/input/table"
	"github.com/umcmc/umcmc/internal/validate/invalid"
)

// A Sampler is Stan's Hamiltonian sampler as one chain's warm-up left it.
type Sampler struct {
	// NUTS is false for paths of a fixed length.
	NUTS     bool
	MaxDepth int

	StepSize, Jitter float64

	// Metric is the inverse metric: nil for the identity, one row for a diagonal, and
	// otherwise all its rows.
	Metric [][]float64

	// Gradients is how many the chain took after its warm-up.
	Gradients float64
}

// stanRun is what the comments of Stan's file say. It is empty for any other file.
type stanRun struct {
	// settings are CmdStan's "key = value (Default)", or rstan's "key=value".
	settings map[string]string

	adapted bool // the end of the warm-up is marked,
	warmup  int  // after so many rows
	metric  [][]float64
}

func readStanRun(comments []comment) (*stanRun, error) {
	r := &stanRun{settings: map[string]string{}}
	for i, c := range comments {
		key, value, isSetting := strings.Cut(c.text, "=")
		key = strings.TrimSpace(key)
		switch {
		case isSetting && r.settings[key] == "":
			r.settings[key] = strings.TrimSpace(strings.TrimSuffix(value, "(Default)"))
		case c.text == "Adaptation terminated" && r.adapted:
			return nil, invalid.Errorf("the file holds the output of several chains; give one file for each")
		case c.text == "Adaptation terminated":
			r.adapted, r.warmup = true, max(c.above, 0)
		case strings.HasSuffix(c.text, "lements of inverse mass matrix:"):
			r.metric = leadingRows(comments[i+1:])
		}
	}
	if r.settings["stan_version_major"] == "" {
		clear(r.settings)
	}
	return r, nil
}

// leadingRows returns the lists of numbers with which the comments start.
func leadingRows(comments []comment) (rows [][]float64) {
	for _, c := range comments {
		var row []float64
		for cell := range strings.SplitSeq(c.text, ",") {
			v, err := strconv.ParseFloat(strings.TrimSpace(cell), 64)
			if err != nil {
				return rows
			}
			row = append(row, v)
		}
		rows = append(rows, row)
	}
	return rows
}

// number returns the first of the settings that the file has, or 0.
func (r *stanRun) number(keys ...string) float64 {
	for _, key := range keys {
		if v, err := strconv.ParseFloat(r.settings[key], 64); err == nil {
			return v
		}
	}
	return 0
}

func (r *stanRun) thin() int { return max(1, int(r.number("thin"))) }

// rows returns how many rows some iterations leave after thinning.
func (r *stanRun) rows(iterations float64) int { return (int(iterations) + r.thin() - 1) / r.thin() }

// rowsToSkip returns how many of the first rows are no draws. It fails if the file has fewer
// draws than its settings promise.
func (r *stanRun) rowsToSkip(p *page) (int, error) {
	var iterations float64
	switch {
	case len(r.settings) > 0 && p.open:
		return 0, p.errCutOff() // Stan ends every line
	case r.settings["method"] == "variational" || r.settings["output_samples"] != "":
		return 1, nil // the mean of the approximation
	case r.settings["method"] == "sample":
		iterations = r.number("num_samples")
	case r.settings["sampler_t"] != "":
		iterations = r.number("iter") - r.number("warmup")
	}
	skip := r.warmup
	saved := slices.Contains([]string{"1", "true"}, r.settings["save_warmup"])
	fixed := strings.EqualFold(r.settings["algorithm"]+r.settings["sampler_t"], "fixed_param")
	if !r.adapted && saved && !fixed {
		skip = r.rows(r.number("num_warmup", "warmup"))
	}
	draws := max(0, p.filled-1-skip)
	if draws < r.rows(iterations) {
		return 0, invalid.Errorf("the file is cut off: it has %d of the %d draws that its settings promise", draws, r.rows(iterations))
	}
	return skip, nil
}

// sampler returns nil if the file does not hold a step size and a metric.
func (r *stanRun) sampler(t *table.Table, skip int) *Sampler {
	unit := strings.Contains(r.settings["metric"]+r.settings["sampler_t"], "unit_e")
	if r.metric == nil && !unit || !(r.number("Step size") > 0) {
		return nil
	}
	s := &Sampler{
		MaxDepth: int(r.number("max_depth", "max_treedepth")),
		StepSize: r.number("Step size"), Jitter: r.number("stepsize_jitter"), Metric: r.metric,
	}
	steps := column(t, "n_leapfrog__")
	s.NUTS = steps != nil
	for row := skip; s.NUTS && row < t.Len(); row++ {
		s.Gradients += steps.Number(row) * float64(r.thin())
	}
	return s
}
