package umcmc

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/run/draws"
	"github.com/umcmc/umcmc/internal/text/lazy"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/internal/warning"
)

// Draws are ordinary MCMC draws of a run's quantities, for other tools. Each chain is
// one replica's, from after its pair met and passed k. Unlike the estimates, their
// averages are not unbiased.
type Draws struct {
	// Names are those of the columns of Values.
	Names []string

	// Chains is the number of chains. All have the same length.
	Chains int

	// Values has a row for each draw, chain after chain.
	Values *mat.Dense

	// TV bounds the total variation between each draw and the target, with 95%
	// confidence. With n replicas it is at least 3/n, however good the draws are. It is
	// 1 if there is no bound, as after a warning that the chains may miss some mass.
	TV float64
}

// setDraws keeps the chains, cut to one length. Any may be empty.
func (r *Result) setDraws(chains [][]float64, planned int) error {
	chains = slices.DeleteFunc(chains[:min(len(chains), r.Replicas)], func(c []float64) bool { return len(c) == 0 })
	if len(chains) == 0 {
		return nil
	}
	length := len(slices.MinFunc(chains, func(a, b []float64) int { return len(a) - len(b) }))
	values := make([]float64, 0, length*len(chains))
	for i, chain := range chains {
		values, chains[i] = append(values, chain[:length]...), nil
	}
	design := r.Plan.Design
	width := len(design.Names)
	r.Draws = &Draws{Names: slices.Clone(design.Names), Chains: len(chains), Values: mat.NewDense(len(values)/width, width, values), TV: 1}

	meetings, err := diagnostics.NewMeetings(r.Lag, r.MeetingTimes)
	if err == nil && warning.Despite(r.Warnings).Distance {
		// A draw is the chain at a fixed time t or later, unless the pair is apart at t.
		// The chance of that and the bound at t add up to the bound at t − lag.
		r.Draws.TV = min(1, meetings.TV(draws.Times(design, planned).First-r.Lag).Upper)
	}
	return err
}

// String says what the draws are, in one line.
func (d *Draws) String() string {
	rows, _ := d.Values.Dims()
	text := fmt.Sprintf("%d ordinary MCMC draws in %d chains", rows, d.Chains)
	if !(0 < d.TV && d.TV < 1) {
		return text + ", with no bound on their distance from the target"
	}
	unit := math.Pow10(1 - int(math.Floor(math.Log10(d.TV))))
	return fmt.Sprintf("%s, each within %g of the target in total variation, with 95%% confidence", text, math.Ceil(d.TV*unit)/unit)
}

// formula finds where a spreadsheet would start a formula, also if it splits the line at
// semicolons or tabs.
var formula = lazy.Regexp(`(^|[;\t\r\n])([\s"]*[-=+@＝＋－＠])`)

// WriteCSV writes the draws with the columns .chain, .iteration and .draw, which count
// from 1, and then the quantities, as R's package posterior reads them. An apostrophe is
// put before a name that a spreadsheet would take for a formula or a number.
func (d *Draws) WriteCSV(w io.Writer) error {
	if d == nil || d.Values == nil {
		return invalid.Errorf("there are no draws; set KeepDraws")
	}
	rows, width := d.Values.Dims()
	if width != len(d.Names) || d.Chains < 1 || rows%d.Chains != 0 {
		return invalid.Errorf("%d draws of %d values are not %d equal chains with %d names", rows, width, d.Chains, len(d.Names))
	}
	header := []string{".chain", ".iteration", ".draw"}
	for _, name := range d.Names {
		if _, err := strconv.ParseFloat(name, 64); err == nil || slices.Contains(header[:3], name) {
			name = "'" + name
		}
		header = append(header, formula().ReplaceAllString(name, "$1'$2"))
	}
	out := bufio.NewWriter(w)
	if err := csv.NewWriter(out).WriteAll([][]string{header}); err != nil {
		return err
	}
	var line []byte
	length := rows / d.Chains
	for i := range rows {
		line = fmt.Appendf(line[:0], "%d,%d,%d", i/length+1, i%length+1, i+1)
		for _, v := range d.Values.RawRowView(i) {
			if line = append(line, ','); math.IsInf(v, 1) {
				line = append(line, "Inf"...)
			} else {
				line = strconv.AppendFloat(line, v, 'g', -1, 64)
			}
		}
		if _, err := out.Write(append(line, '\n')); err != nil {
			return err
		}
	}
	return out.Flush()
}
