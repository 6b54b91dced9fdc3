package main

import (
	"fmt"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// cores times the replicas of a ready plan on one worker and on two.
func (b *bench) cores() error {
	const target, seconds = 1.85, 0.25
	b.begin("replicas, wall time", "2 workers", "1 worker", "ratio", "target", "verdict", "two separate runs")
	if runtime.GOMAXPROCS(0) < 2 {
		b.note("Skipped: there is only one core.")
		return nil
	}
	for _, c := range []struct {
		name string
		plan func() (planned, error)
	}{
		{"german, HMC", func() (planned, error) { return german.planned(b.ctx, 1) }},
		{"normal, d = 10, RWM", func() (planned, error) { return newPlanned(b.ctx, standardNormal(10)) }},
	} {
		p, err := c.plan()
		if err != nil {
			return err
		}
		n, err := p.replicasIn(b.ctx, seconds)
		if err != nil {
			return err
		}
		n = max(n+n%2, 4)
		times, err := interleave(rounds, p.replicas(b.ctx, n, 1), p.replicas(b.ctx, n, 2), sideBySide(p.replicas(b.ctx, n/2, 1)))
		if err != nil {
			return err
		}
		b.row(fmt.Sprintf("%s, %d replicas", c.name, n), duration(times[1]), duration(times[0]),
			b.atLeast(times[0]/times[1], target), fmt.Sprintf("%.2f×", times[0]/times[2]))
	}
	b.note("Two separate runs of half the replicas, side by side, show what the machine allows.")
	return nil
}

// sideBySide times two runs of t at once.
func sideBySide(t trial) trial {
	return timed(func(round uint64) error {
		var group errgroup.Group
		for i := range uint64(2) {
			group.Go(func() error {
				_, err := t(2*round + i)
				return err
			})
		}
		return group.Wait()
	})
}
