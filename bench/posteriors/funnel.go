package main

import (
	"cmp"
	"fmt"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/estimand/burnin"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/internal/testkit/stanlike"
	"github.com/umcmc/umcmc/model"
)

// funnel checks four plain chains of NUTS, where it misses the neck of a funnel and where it is
// sound, and bounds the burn-in of their sampler.
func (b *bench) funnel() error {
	dir, err := referencePath(posteriors.Folder)
	if err != nil {
		return err
	}
	fmt.Fprintln(b.out, "posterior\tdraws a chain\truns\tsaid to differ\tof those, with R-hat under 1.01\tunremarked\tbounded\tmedian burn-in\tmost gradients\t")
	for _, c := range []struct {
		name   string
		draws  int
		biased bool
	}{
		{"eight_schools_centered", 1000, true},
		{"eight_schools_centered", 10_000, true},
		{"eight_schools_noncentered", 1000, false},
		{"garch11", 1000, false},
		{"arK", 1000, false},
	} {
		if b.skips(c.name) {
			continue
		}
		p, err := posteriors.Load(dir, c.name)
		if err != nil {
			return err
		}
		var t findings
		runs := cmp.Or(b.seeds, 40)
		for seed := range uint64(runs) {
			check, err := b.checkNUTS(p.Target, c.draws, seed+1)
			if err != nil {
				return fmt.Errorf("%s, seed %d: %w", c.name, seed+1, err)
			}
			t.add(check)
		}
		// Either we or R-hat should object to biased chains. Chance may give sound ones a few objections.
		ok := t.differ <= 1+runs/20 && len(t.burnIns) > runs/2
		if c.biased {
			ok = t.differ > runs/2 && t.unremarked <= 1+runs/20
		}
		b.row(ok, "%s\t%d\t%d\t%v", c.name, c.draws, runs, &t)
	}
	return nil
}

func (b *bench) checkNUTS(target model.Target, draws int, seed uint64) (*umcmc.Check, error) {
	res, err := umcmc.Estimate(b.ctx, target, umcmc.Options{Seed: seed})
	if err != nil {
		return nil, err
	}
	chains, err := stanlike.Run(b.ctx, target, stanlike.Settings{Seed: seed, Draws: draws})
	if err != nil {
		return nil, err
	}
	if err := res.CheckDraws(b.ctx, &umcmc.Draws{Names: target.Names(), Chains: len(chains), Values: stanlike.Stack(chains)}); err != nil {
		return nil, err
	}
	res.Check.Sampler, err = burnin.Study{Target: target, Result: res}.OfStan(b.ctx, stanlike.Samplers(chains), 0)
	return res.Check, err
}

// findings gathers the checks of one posterior.
type findings struct {
	differ, unseenByRHat, unremarked int
	burnIns                          []float64
	gradients                        int64
}

func (t *findings) add(c *umcmc.Check) {
	mixed := largestRHat(c) < mixing.Enough
	switch {
	case c.Differs && mixed:
		t.differ++
		t.unseenByRHat++
	case c.Differs:
		t.differ++
	case mixed:
		t.unremarked++
	}
	if c.Sampler.BurnIn != nil {
		t.burnIns = append(t.burnIns, float64(c.Sampler.BurnIn.Iterations))
	}
	t.gradients = max(t.gradients, c.Sampler.Evaluations)
}

func (t *findings) String() string {
	burnIn := ""
	if t.burnIns != nil {
		burnIn = fmt.Sprint(median(t.burnIns))
	}
	return fmt.Sprintf("%d\t%d\t%d\t%d\t%s\t%d", t.differ, t.unseenByRHat, t.unremarked, len(t.burnIns), burnIn, t.gradients)
}
