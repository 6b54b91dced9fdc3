package main

import (
	"fmt"

	"github.com/umcmc/umcmc/kernel"
)

// ourShare is how many times more steps we take than the peer, to fill a timeable span.
const ourShare = 4

// steps times the coupled steps of pairs that have not met.
func (b *bench) steps() error {
	if err := b.logisticSteps(); err != nil {
		return err
	}
	return b.normalSteps()
}

func (b *bench) logisticSteps() error {
	b.begin("coupled step, dense covariance", "umcmc", "rwmcouplings", "ratio", "target", "verdict", "steps per meeting")
	r, err := b.startR("rwmcouplings")
	if err != nil {
		return err
	}
	defer r.close()
	for _, c := range []struct {
		data   dataSet
		budget int
	}{{sonar, 3000}, {german, 600}} {
		p, err := c.data.planned(b.ctx, 1)
		if err != nil {
			return err
		}
		if p.plan.Frame.Lower == nil {
			return fmt.Errorf("the pilot chose a diagonal preconditioner for %s", c.data.name)
		}
		if r != nil {
			if err := sendLogistic(r, c.data, p); err != nil {
				return err
			}
		}
		for _, m := range []method{rwm, gcrefl, mala} {
			row := stepRow{name: m.name + ", " + c.data.name, method: m, space: p.space, budget: c.budget, target: 5}
			row.call = fmt.Sprintf("time_rwmcouplings(%q, %v, %v", m.peer, m.size(p.space.Dim()), m.threshold)
			if err := b.compareSteps(r, row); err != nil {
				return err
			}
		}
	}
	if r != nil {
		b.note("%s has our posterior, proposal covariance, thresholds and starts.", r.peer)
		b.note("The set-up of each call is taken off its time. RWM is its GCRefl with an infinite threshold.")
	}
	return nil
}

func (b *bench) normalSteps() error {
	b.begin("coupled RWM step, normal target", "umcmc", "unbiasedmcmc", "ratio", "target", "verdict", "steps per meeting")
	r, err := b.startR("unbiasedmcmc")
	if err != nil {
		return err
	}
	defer r.close()
	for _, c := range []struct {
		dim    int
		target float64
	}{{10, 100}, {100, 60}} {
		space, err := kernel.NewSpace(standardNormal(c.dim), kernel.SpaceSettings{})
		if err != nil {
			return err
		}
		row := stepRow{name: fmt.Sprintf("d = %d", c.dim), method: rwm, space: space, budget: 2500, target: c.target}
		row.call = fmt.Sprintf("time_unbiasedmcmc(%d, %v", c.dim, rwm.size(c.dim))
		if err := b.compareSteps(r, row); err != nil {
			return err
		}
	}
	if r != nil {
		b.note("Both propose with covariance 2.38²/d·I, which %s can hold only as a dense matrix.", r.peer)
	}
	return nil
}

// stepRow is one comparison of coupled steps.
type stepRow struct {
	name   string
	method method
	space  *kernel.Space
	call   string // of a function in peers.R, up to the budget and the seed
	budget int    // the peer's steps in one repeat
	target float64
}

// compareSteps prints a row. Similar steps per meeting show that both do the same work.
func (b *bench) compareSteps(r *rSession, row stepRow) error {
	k, err := row.method.kernel(row.space)
	if err != nil {
		return err
	}
	var ours, theirs pairWork
	trials := []trial{coupledSteps(k, ourShare*row.budget, &ours)}
	if r != nil {
		trials = append(trials, func(round uint64) (float64, error) {
			v, err := r.ask("%s, %d, %d)", row.call, row.budget, round)
			if err != nil {
				return 0, err
			}
			return theirs.add(pairWork{v[0], v[1], v[2]}), nil
		})
	}
	times, err := interleave(rounds, median, trials...)
	if err != nil {
		return err
	}
	if r == nil {
		b.row(row.name, duration(times[0]), skipped(row.target), fmt.Sprintf("%.0f", ours.steps/ours.meetings))
		return nil
	}
	b.row(row.name, duration(times[0]), duration(times[1]), b.atLeast(times[1]/times[0], row.target),
		fmt.Sprintf("%.0f and %.0f", ours.steps/ours.meetings, theirs.steps/theirs.meetings))
	return nil
}
