package main

import (
	"fmt"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"
)

// cores times the replicas of a ready plan on one worker and on two.
func (b *bench) cores() error {
	const target, seconds = 1.85, 0.25
	b.begin("replicas, least wall time", "2 workers", "1 worker", "ratio", "target", "verdict", "bare density")
	if runtime.GOMAXPROCS(0) < 2 {
		b.note("Skipped: there is only one core.")
		return nil
	}
	for _, c := range []struct {
		name  string
		calls int
		plan  func() (planned, error)
	}{
		{"german, HMC", 20_000, func() (planned, error) { return german.planned(b.ctx, 1) }},
		{"normal, d = 10, RWM", 8_000_000, func() (planned, error) { return newPlanned(b.ctx, standardNormal(10)) }},
	} {
		p, err := c.plan()
		if err != nil {
			return err
		}
		n, err := p.replicasIn(b.ctx, seconds)
		if err != nil {
			return err
		}
		times, err := interleave(rounds, slices.Min, sameSeed(p.replicas(b.ctx, n, 1)), sameSeed(p.replicas(b.ctx, n, 2)),
			densities(p, c.calls, 1), densities(p, c.calls, 2))
		if err != nil {
			return err
		}
		b.row(fmt.Sprintf("%s, %d replicas", c.name, n), duration(times[1]), duration(times[0]),
			b.atLeast(times[0]/times[1], target), fmt.Sprintf("%.2f×", times[2]/times[3]))
	}
	b.note("Minima of equal repeats, since any other process takes its time from the two workers.")
	b.note("The last column is the same ratio for plain loops of the density: what the machine allows.")
	return nil
}

// densities times two equal loops of the log density on that many goroutines. They
// share nothing and allocate nothing.
func densities(p planned, calls, workers int) trial {
	return timed(func(uint64) error {
		var group errgroup.Group
		group.SetLimit(workers)
		for range 2 {
			group.Go(func() error {
				for range calls {
					p.target.LogProb(p.plan.Frame.Center)
				}
				return nil
			})
		}
		return group.Wait()
	})
}

// sameSeed makes every round of t the same work.
func sameSeed(t trial) trial { return func(uint64) (float64, error) { return t(1) } }
