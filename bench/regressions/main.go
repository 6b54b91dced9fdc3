// Command regressions measures the families of package glm on simulated data.
//
//	go run ./bench/regressions cost      # CPU time of each later family over the nearest earlier one's
//	go run ./bench/regressions ordered   # coverage of a slope under the ordered family's default prior
//	go run ./bench/regressions outcomes  # coverage of a new observation, in simulations from the prior
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"text/tabwriter"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/glm"
)

func main() {
	runs := flag.Int("runs", 0, "how many fits each figure rests on, in place of the default")
	flag.Parse()
	measure, ok := measures[flag.Arg(0)]
	if !ok {
		log.Fatal("name what to measure: cost, ordered or outcomes")
	}
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	if err := errors.Join(measure.run(w, cmp.Or(*runs, measure.runs)), w.Flush()); err != nil {
		log.Fatal(err)
	}
}

var measures = map[string]struct {
	run  func(w io.Writer, runs int) error
	runs int
}{
	"cost":     {cost, 9},
	"ordered":  {ordered, 400},
	"outcomes": {outcomes, 400},
}

// columns is a table of numbers, by name.
type columns map[string][]float64

func (t columns) add(row map[string]float64) {
	for name, v := range row {
		t[name] = append(t[name], v)
	}
}

func (t columns) data() (*glm.Data, error) {
	var all []glm.Column
	for name, x := range t {
		all = append(all, glm.Column{Name: name, Numbers: x})
	}
	return glm.NewData(all...)
}

// fit uses one worker, so that its time is that of one core.
func fit(t columns, formula string, settings glm.Settings, o umcmc.Options) (*umcmc.Result, error) {
	data, err := t.data()
	if err != nil {
		return nil, err
	}
	m, err := glm.New(data, formula, settings)
	if err != nil {
		return nil, err
	}
	o.Workers = 1
	return umcmc.Estimate(context.Background(), m, o)
}

func newRand(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 29)) }
