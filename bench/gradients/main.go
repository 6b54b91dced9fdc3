// Gradients times the automatic gradients of the reference posteriors against hand-written ones.
//
//	UMCMC_REFERENCE=folder go run ./bench/gradients [-json]
package main

import (
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"path/filepath"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// byHand holds the same models as a Spec, with derivatives worked out on paper.
var byHand = map[string]func(posteriors.Data) (model.Target, error){
	"arK":                       arK,
	"earn_height":               earnHeight,
	"eight_schools_noncentered": eightSchools,
	"garch11":                   garch,
	"gp_pois_regr":              gaussianProcess,
	"kilpisjarvi":               kilpisjarvi,
	"low_dim_gauss_mix":         mixture,
}

type row struct {
	Model       string  `json:"model"`
	Auto        float64 `json:"auto_ns"`
	Hand        float64 `json:"hand_ns,omitempty"`
	Allocations float64 `json:"allocations"`
}

func main() {
	asJSON := flag.Bool("json", false, "print JSON")
	rounds := flag.Int("rounds", 40, "timings of each gradient, of which the fastest counts")
	flag.Parse()
	dir := os.Getenv(testkit.ReferenceEnv)
	if dir == "" {
		log.Fatalf("set %s to the folder of reference data", testkit.ReferenceEnv)
	}
	if err := run(os.Stdout, filepath.Join(dir, posteriors.Folder), max(1, *rounds), *asJSON); err != nil {
		log.Fatal(err)
	}
}

func run(out io.Writer, dir string, rounds int, asJSON bool) error {
	all, err := posteriors.LoadAll(dir)
	if err != nil {
		return err
	}
	rows := make([]row, len(all))
	for i, p := range all {
		if rows[i], err = measure(p, rounds); err != nil {
			return fmt.Errorf("%s: %w", p.Name, err)
		}
	}
	if asJSON {
		encoder := json.NewEncoder(out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(rows)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "model\tallocations\tautomatic (ns)\tby hand (ns)\tratio\t")
	logRatio := 0.0
	for _, r := range rows {
		fmt.Fprintf(table, "%s\t%.0f\t%.0f\t", r.Model, r.Allocations, r.Auto)
		if r.Hand == 0 {
			fmt.Fprintln(table, "\t\t")
			continue
		}
		fmt.Fprintf(table, "%.0f\t%.2f\t\n", r.Hand, r.Auto/r.Hand)
		logRatio += math.Log(r.Auto/r.Hand) / float64(len(byHand))
	}
	fmt.Fprintf(table, "geometric mean\t\t\t\t%.2f\t\n", math.Exp(logRatio))
	return table.Flush()
}

func measure(p *posteriors.Posterior, rounds int) (row, error) {
	x, err := p.Typical()
	if err != nil {
		return row{}, err
	}
	auto := gradientAt(p.Target, x)
	r := row{Model: p.Name, Auto: math.Inf(1), Allocations: testing.AllocsPerRun(100, auto)}
	var hand func()
	if build, ok := byHand[p.Name]; ok {
		target, err := build(p.Data)
		if err != nil {
			return row{}, err
		}
		hand, r.Hand = gradientAt(target, x), math.Inf(1)
	}
	// The two take turns, so that they meet the same noise.
	for range rounds {
		if r.Auto = min(r.Auto, nanoseconds(auto)); hand != nil {
			r.Hand = min(r.Hand, nanoseconds(hand))
		}
	}
	return r, nil
}

func gradientAt(target model.Target, x []float64) func() {
	t, grad := target.(kernel.GradientTarget), make([]float64, len(x))
	return func() { t.LogProbGrad(grad, x) }
}

// nanoseconds returns the mean time of f over about 2 ms.
func nanoseconds(f func()) float64 {
	const batch = 32
	start := time.Now()
	for calls := batch; ; calls += batch {
		for range batch {
			f()
		}
		if spent := time.Since(start); spent > 2*time.Millisecond {
			return math.Round(float64(spent) / float64(calls))
		}
	}
}
