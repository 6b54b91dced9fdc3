package umcmc

import (
	"context"
	"math/rand/v2"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/tune"
)

// boundPoints are enough to see mass that only some values of the other parameters expose.
const boundPoints = 4

// An auditor is a target of package model. Given typical points, it looks for mass that
// its constraints lose to rounding, which no chain can see.
type auditor interface {
	Audit(logProb func(x []float64) float64, typical [][]float64) []diagnostics.Warning
}

// checkBounds adds the target's findings, and their cost, to those of the pilot.
func checkBounds(ctx context.Context, target Target, plan *tune.Plan, seed uint64) error {
	a, ok := target.(auditor)
	if !ok {
		return nil
	}
	return replica.Guard(func() error {
		space, err := plan.Space(target)
		if err != nil {
			return err
		}
		rng, typical := rand.New(rand.NewPCG(seed, 0x6175646974)), make([][]float64, boundPoints)
		for i := range typical {
			start, err := space.Start(rng)
			if err != nil {
				return err
			}
			typical[i] = start.X()
			plan.Pilot.Evaluations += start.Tally().Evaluations
		}
		plan.Pilot.Warnings = append(plan.Pilot.Warnings, a.Audit(func(x []float64) float64 {
			plan.Pilot.Evaluations++
			return target.LogProb(x)
		}, typical)...)
		return ctx.Err()
	})
}
