package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/benchmodel/known"
)

// example is a target with a known answer, and what the pilot may know of it.
type example struct {
	known.Target
	knowledge string
}

const (
	gradient   = "gradient"
	noGradient = "no gradient"
	controlled = "control variates"
)

// smooth allows control variates.
type smooth struct{ known.Target }

func (smooth) Smooth() bool { return true }

func (e example) target() umcmc.Target {
	switch e.knowledge {
	case noGradient:
		return known.WithoutGradient(e.Target)
	case controlled:
		return smooth{e.Target}
	}
	return e.Target
}

func (e example) String() string { return fmt.Sprintf("%s, d = %d, %s", e.Name, e.Dim(), e.knowledge) }

var wellBehaved = []example{
	{known.Skewed(3), gradient}, {known.Skewed(3), noGradient},
	{known.Student(3, 5), gradient}, {known.Student(3, 5), noGradient},
	{known.Correlated(20, 0.9), gradient}, {known.Correlated(20, 0.9), noGradient},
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
	for _, e := range append(wellBehaved, example{known.Skewed(3), controlled}, example{known.Student(3, 5), controlled}) {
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
		for _, e := range []example{{t, gradient}, {t, noGradient}} {
			s, err := b.score(e, cmp.Or(b.seeds, 40))
			if err != nil {
				return err
			}
			b.row(s.either >= 0.9, "%v\t%.0f%%\t%.0f%%\t%.0f%%\t%.2f", e, 100*s.first, 100*s.warned, 100*s.either, s.seconds)
		}
	}
	return nil
}
