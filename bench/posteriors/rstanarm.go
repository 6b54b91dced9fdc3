package main

import (
	"cmp"
	_ "embed"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/input/drawfile"
	"github.com/umcmc/umcmc/model/glm"
)

//go:embed rstanarm.R
var rstanarmScript string

// rstanarm checks the files that rstanarm writes for the regressions whose references it made.
func (b *bench) rstanarm() error {
	fmt.Fprintln(b.out, "regression\tseed\tfiles\tcompared\tof\tworst score\tlargest R-hat\t")
	for _, name := range []string{"penguins", "kidiq", "wells", "roaches", "warpbreaks", "trees", "cbpp", "pastes", "radon", "sleepstudy"} {
		for seed := 1; seed <= cmp.Or(b.seeds, 1) && !b.skips(name); seed++ {
			if err := b.checkRstanarm(name, seed); err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
		}
	}
	return nil
}

// A regression is one of the reference folder's.
type regression struct {
	Formula string
	Family  glm.Family
	data    string
}

func readRegression(name string) (r regression, err error) {
	stem, err := referencePath("data/glm/" + name)
	if err != nil {
		return r, err
	}
	text, err := os.ReadFile(stem + ".json")
	if err != nil {
		return r, err
	}
	r.data = stem + ".csv"
	err = json.Unmarshal(text, &r)
	return r, err
}

func (b *bench) fit(r regression, seed int) (*umcmc.Result, error) {
	data, err := glm.ReadFile(r.data)
	if err != nil {
		return nil, err
	}
	m, err := glm.New(data, r.Formula, glm.Settings{Family: r.Family, GroupEffects: strings.Contains(r.Formula, "|")})
	if err != nil {
		return nil, err
	}
	return umcmc.Estimate(b.ctx, m, umcmc.Options{Seed: uint64(seed)})
}

func (b *bench) checkRstanarm(name string, seed int) error {
	r, err := readRegression(name)
	if err != nil {
		return err
	}
	res, err := b.fit(r, seed)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "rstanarm")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // it is only scratch
	script := exec.CommandContext(b.ctx, "Rscript", "-", r.data, r.Formula, fmt.Sprint(r.Family), fmt.Sprint(seed), dir)
	script.Stdin = strings.NewReader(rstanarmScript)
	if log, err := script.CombinedOutput(); err != nil {
		return fmt.Errorf("this part needs R with rstanarm and posterior: %w: %s", err, log)
	}

	for _, pattern := range []string{"posterior.csv", "array.csv", "frame.csv", "chain_?.csv"} {
		paths, _ := filepath.Glob(filepath.Join(dir, pattern)) // the patterns are well formed
		set, err := drawfile.Read(paths...)
		if err != nil {
			return err
		}
		if err := res.CheckDraws(b.ctx, &umcmc.Draws{Names: set.Names, Chains: set.Chains, Values: set.Values}); err != nil {
			return err
		}
		worst := res.Check.Quantities[0]
		b.row(res.Check.Judged && !res.Check.Differs, "%s\t%d\t%s\t%d\t%d\t%.2f\t%.3f", name, seed, pattern, len(res.Check.Quantities), len(res.Estimates),
			max(worst.Mean.Score, worst.SD.Score, worst.Q05.Score, worst.Q95.Score), largestRHat(res.Check))
	}
	return nil
}

func largestRHat(c *umcmc.Check) (largest float64) {
	for _, q := range c.Quantities {
		largest = max(largest, q.RHat)
	}
	return largest
}
