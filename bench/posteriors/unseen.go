package main

import (
	"cmp"
	"fmt"
	"math"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/known"
)

// unseen counts the pilots that find both halves of ½N(0, I) + ½N(c, sd²·I), or warn. c lies
// 4·√d out, in a random direction. It has no limits: it shows what can be missed.
func (b *bench) unseen() error {
	fmt.Fprintln(b.out, "sd of the second mode\td = 2\td = 5\td = 10\td = 20\t")
	seeds := uint64(cmp.Or(b.seeds, 40))
	for _, sd := range []float64{2, 1, 0.5, 0.1} {
		fmt.Fprintf(b.out, "%g", sd)
		for _, d := range []int{2, 5, 10, 20} {
			found := 0
			for seed := range seeds {
				target := known.Spheres("", 0.5, known.Direction(d, 4*math.Sqrt(float64(d)), seed), sd)
				plan, err := umcmc.Plan(b.ctx, target, umcmc.Options{Seed: seed + 1})
				if err != nil {
					return err
				}
				found += min(1, len(plan.Modes)-1+len(plan.Pilot.Warnings))
			}
			fmt.Fprintf(b.out, "\t%d of %d", found, seeds)
		}
		fmt.Fprintln(b.out, "\t")
	}
	return nil
}
