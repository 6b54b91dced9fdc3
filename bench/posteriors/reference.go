package main

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/benchmodel/posteriors"
	"github.com/umcmc/umcmc/internal/testkit"
)

func (b *bench) reference() error {
	dir := os.Getenv(testkit.ReferenceEnv)
	if dir == "" {
		return fmt.Errorf("set %s to the folder of reference data", testkit.ReferenceEnv)
	}
	all, err := posteriors.LoadAll(filepath.Join(dir, posteriors.Folder))
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "posterior\tworst mean (se)\tworst sd\tevaluations per effective draw\tseconds\twarnings\t")
	for _, p := range all {
		for seed := range cmp.Or(b.seeds, 1) {
			start := time.Now()
			res, err := umcmc.Estimate(b.ctx, p.Target, umcmc.Options{Seed: uint64(seed + 1)})
			if err != nil {
				return fmt.Errorf("%s: %w", p.Name, err)
			}
			var worstMean, worstSD, worstSE float64
			ok := len(res.Warnings) == 0
			for i, want := range p.Reference {
				got := res.Estimates[i]
				z, sd := math.Abs(got.Mean-want.Mean)/math.Hypot(got.SE, want.SE), math.Abs(got.SD/want.SD-1)
				worstMean, worstSD, worstSE = max(worstMean, z), max(worstSD, sd), max(worstSE, got.SE/got.SD)
				ok = ok && z <= 4 && sd <= p.SDTolerance(want.Name)
			}
			b.row(ok, "%s\t%.1f\t%.1f%%\t%.1f\t%.2f\t%v", p.Name, worstMean, 100*worstSD,
				float64(res.Evaluations)*worstSE*worstSE, time.Since(start).Seconds(), codes(res))
		}
	}
	return nil
}

func codes(res *umcmc.Result) (codes []string) {
	for _, w := range res.Warnings {
		codes = append(codes, w.Code)
	}
	return codes
}
