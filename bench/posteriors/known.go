package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/known"
)

// example is a target with a known answer, with or without its gradient.
type example struct {
	known.Target
	gradient bool
}

func (e example) target() umcmc.Target {
	if e.gradient {
		return e.Target
	}
	return known.WithoutGradient(e.Target)
}

func (e example) String() string {
	if e.gradient {
		return fmt.Sprintf("%s, d = %d", e.Name, e.Dim())
	}
	return fmt.Sprintf("%s, d = %d, no gradient", e.Name, e.Dim())
}

var wellBehaved = []example{
	{known.Skewed(3), true}, {known.Skewed(3), false},
	{known.Student(3, 5), true}, {known.Student(3, 5), false},
	{known.Correlated(20, 0.9), true}, {known.Correlated(20, 0.9), false},
}

// score is the shares of runs whose interval for the first mean covers the truth, that
// warn, and that do either, and the share of all intervals that cover.
type score struct{ first, warned, either, all, seconds float64 }

func (b *bench) score(e example, seeds int) (s score, err error) {
	start, n := time.Now(), float64(seeds)
	for seed := range seeds {
		res, err := umcmc.Estimate(b.ctx, e.target(), umcmc.Options{Seed: uint64(seed + 1)})
		if err != nil {
			return s, fmt.Errorf("%v: %w", e, err)
		}
		covers := func(c int) float64 {
			if low, high := res.Interval(c, 0.95); low <= e.Mean[c] && e.Mean[c] <= high {
				return 1
			}
			return 0
		}
		warned := float64(min(len(res.Warnings), 1))
		s.first, s.warned, s.either = s.first+covers(0), s.warned+warned, s.either+max(covers(0), warned)
		for c := range e.Mean {
			s.all += covers(c) / float64(e.Dim())
		}
	}
	return score{s.first / n, s.warned / n, s.either / n, s.all / n, time.Since(start).Seconds() / n}, nil
}

func (b *bench) coverage() error {
	fmt.Fprintln(b.out, "target\tfirst mean covered\tall means covered\twarned\tseconds a run\t")
	for _, e := range wellBehaved {
		s, err := b.score(e, cmp.Or(b.seeds, 400))
		if err != nil {
			return err
		}
		ok := min(s.first, s.all) >= 0.92 && max(s.first, s.all) <= 0.98 && s.warned <= 0.05
		b.row(ok, "%v\t%.1f%%\t%.1f%%\t%.1f%%\t%.3f", e, 100*s.first, 100*s.all, 100*s.warned, s.seconds)
	}
	return nil
}

func (b *bench) hard() error {
	fmt.Fprintln(b.out, "target\tcovered\twarned\tcovered or warned\tseconds a run\t")
	for _, t := range []known.Target{known.Banana(), known.Funnel(10), known.TwoModes(-4, 4, 1, 0.5)} {
		for _, e := range []example{{t, true}, {t, false}} {
			s, err := b.score(e, cmp.Or(b.seeds, 40))
			if err != nil {
				return err
			}
			b.row(s.either >= 0.9, "%v\t%.0f%%\t%.0f%%\t%.0f%%\t%.2f", e, 100*s.first, 100*s.warned, 100*s.either, s.seconds)
		}
	}
	return nil
}

