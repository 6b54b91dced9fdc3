package main

import (
	"fmt"
	"io"
	"math"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/glm"
)

// ordered counts how often the 90% interval of a slope holds the truth. The levels cut the
// latent response into parts of about equal probability, so with many some have no rows.
func ordered(w io.Writer, runs int) error {
	const rows = 80
	slopes := []float64{0, 1, 3}
	fmt.Fprintf(w, "Of %d data sets with %d rows\tslope 0\tslope 1\tslope 3\n", runs, rows)
	for _, levels := range []int{3, 11, 50} {
		fmt.Fprintf(w, "%d levels", levels)
		for _, slope := range slopes {
			covered := 0
			for seed := range runs {
				rng, t := newRand(seed), columns{}
				latent := distuv.Normal{Sigma: math.Hypot(slope, math.Pi/math.Sqrt(3))}
				for range rows {
					x := rng.NormFloat64()
					z := slope*x + math.Log(rng.ExpFloat64()/rng.ExpFloat64())
					t.add(map[string]float64{"x": x, "y": math.Ceil(float64(levels) * latent.CDF(z))})
				}
				res, err := fit(t, "y ~ x", glm.Settings{Family: glm.Ordered}, umcmc.Options{Seed: uint64(seed), Precision: 0.1})
				if err != nil {
					return err
				}
				if e := res.Estimates[0]; e.Q05 < slope && slope < e.Q95 {
					covered++
				}
			}
			fmt.Fprintf(w, "\t%.1f%%", 100*float64(covered)/float64(runs))
		}
		fmt.Fprintln(w)
	}
	return nil
}
