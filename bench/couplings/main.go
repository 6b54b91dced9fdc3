// Couplings compares coupled kernels by how soon their chains meet, and by how
// many density evaluations that takes.
//
// Usage:
//
//	go run ./bench/couplings [-json] [-seed N] [-case TEXT]
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"math/rand/v2"
	"os"
	"runtime"
	"strings"
	"text/tabwriter"

	"golang.org/x/sync/errgroup"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// row is the result of one case. Mean and SE describe τ − lag.
type row struct {
	Case        string  `json:"case"`
	Mean        float64 `json:"mean"`
	SE          float64 `json:"se"`
	Evaluations float64 `json:"evaluations"`
	Pairs       int     `json:"pairs"`
	Lag         int     `json:"lag"`
}

// experiment runs pairs of one kernel until they meet.
type experiment struct {
	name       string
	pairs, lag int
	run        func(*rand.Rand) (lagged.Outcome, error)
}

func newExperiment[S any](name string, pairs, lag int, k kernel.Kernel[S]) experiment {
	return experiment{name, pairs, lag, func(rng *rand.Rand) (lagged.Outcome, error) {
		return lagged.Run(context.Background(), k, lagged.Settings{Lag: lag}, lagged.Visitor[S]{}, rng)
	}}
}

func (e experiment) measure(seed uint64) (row, error) {
	meetings, evaluations := make([]float64, e.pairs), make([]float64, e.pairs)
	seeds := rand.NewPCG(seed, 0)
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range e.pairs {
		rng := rand.New(rand.NewPCG(seeds.Uint64(), seeds.Uint64()))
		group.Go(func() error {
			out, err := e.run(rng)
			meetings[i], evaluations[i] = float64(out.Meeting), float64(out.Tally.Evaluations)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return row{}, fmt.Errorf("%s: %w", e.name, err)
	}
	mean, sd := stat.MeanStdDev(meetings, nil)
	return row{e.name, mean, stat.StdErr(sd, float64(e.pairs)), stat.Mean(evaluations, nil), e.pairs, e.lag}, nil
}

func run(w io.Writer, filter string, seed uint64, asJSON bool) error {
	var rows []row
	for _, e := range experiments() {
		if strings.Contains(e.name, filter) {
			r, err := e.measure(seed)
			if err != nil {
				return err
			}
			rows = append(rows, r)
		}
	}
	if rows == nil {
		return fmt.Errorf("no case has %q in its name", filter)
	}
	if asJSON {
		encoder := json.NewEncoder(w)
		encoder.SetIndent("", "  ")
		return encoder.Encode(rows)
	}
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintf(table, "%-36s\tpairs\tlag\tmeeting time\tse\tevaluations\t\n", "case")
	for _, r := range rows {
		fmt.Fprintf(table, "%-36s\t%d\t%d\t%.2f\t%.3f\t%.0f\t\n", r.Case, r.Pairs, r.Lag, r.Mean, r.SE, r.Evaluations)
	}
	return table.Flush()
}

func main() {
	asJSON := flag.Bool("json", false, "print JSON in place of a table")
	seed := flag.Uint64("seed", 1, "the random seed")
	filter := flag.String("case", "", "run only the cases with this text in their names")
	flag.Parse()
	if err := run(os.Stdout, *filter, *seed, *asJSON); err != nil {
		log.Fatal(err)
	}
}
