// Command calibration measures how often umcmc.Estimate is right, warned or silently wrong. Each run
// draws a new target from a family whose answers are known.
//
//	calibration [-runs N] [-first SEED] [-only REGEXP] [-most N] [-v]
//
// It exits with 1 if a limit is passed.
package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"regexp"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/testkit/families"
)

type settings struct {
	runs    int
	first   uint64
	only    string
	most    int64
	verbose bool
}

func main() {
	var s settings
	flag.IntVar(&s.runs, "runs", 200, "runs of each family")
	flag.Uint64Var(&s.first, "first", 1, "the first seed")
	flag.StringVar(&s.only, "only", "", "run only the families whose name matches this")
	flag.Int64Var(&s.most, "most", 20_000_000, "give up a run whose pilot takes more evaluations, or plans more steps")
	flag.BoolVar(&s.verbose, "v", false, "list the runs that are wrong or warned")
	flag.Parse()
	if err := s.run(context.Background()); err != nil {
		fmt.Fprintln(os.Stderr, "calibration:", err)
		os.Exit(1)
	}
}

func (s settings) run(ctx context.Context) error {
	only, err := regexp.Compile(s.only)
	if err != nil {
		return err
	}
	fmt.Println(header)
	var all tally
	passed := true
	for _, f := range families.All() {
		if !only.MatchString(f.Name) {
			continue
		}
		var t tally
		one := func(ctx context.Context, i int, _ *rand.Rand) (outcome, error) {
			return s.try(ctx, f, s.first+uint64(i))
		}
		err := replica.Run(ctx, replica.Batch{N: s.runs}, one, func(_ int, o outcome) error {
			t.add(o)
			all.add(o)
			if s.verbose && (!o.Right || o.warned()) {
				fmt.Println("   ", o)
			}
			return nil
		})
		if err != nil {
			return err
		}
		ok := t.passes(f.Kind)
		fmt.Println(t.row(f.Name, ok))
		passed = passed && ok
	}
	ok := all.share(all.silent) <= mostSilentOverall
	fmt.Println(all.row("all", ok))
	if !passed || !ok {
		return errors.New("a limit was passed")
	}
	return nil
}

// outcome is one run.
type outcome struct {
	families.Score
	seed        uint64
	note        string
	doubts      []string // the codes of its warnings, or its error
	evaluations int64
	dear        bool
}

func (o outcome) warned() bool { return len(o.doubts) > 0 }

func (o outcome) String() string {
	return fmt.Sprintf("seed %d: mean off by %.1f se, sd by %.0f%%, %d evaluations, %v: %s", o.seed, o.Mean, 100*o.SD, o.evaluations, o.doubts, o.note)
}

var errDear = errors.New("too dear")

// estimate is umcmc.Estimate, but for a run that would take too long.
func (s settings) estimate(ctx context.Context, c families.Case, seed uint64) (*umcmc.Result, error) {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	o := umcmc.Options{Seed: seed, Precision: c.Precision, Workers: 1, PilotProgress: func(_ string, evaluations int64) {
		if evaluations > s.most {
			cancel(errDear)
		}
	}}
	plan, err := umcmc.Plan(ctx, c.Target, o)
	if err != nil {
		return nil, cmp.Or(context.Cause(ctx), err)
	}
	replicas, err := plan.Replicas(0)
	if err != nil || int64(replicas)*int64(plan.Design.M) > s.most {
		return nil, errDear
	}
	o.Plan = plan
	return umcmc.Estimate(ctx, c.Target, o)
}

// try runs the case of a seed. An error of the run is no silent one, so it counts as a warning.
func (s settings) try(ctx context.Context, f families.Family, seed uint64) (outcome, error) {
	c, err := f.Draw(seed)
	if err != nil {
		return outcome{}, fmt.Errorf("%s, seed %d: %w", f.Name, seed, err)
	}
	o := outcome{seed: seed, note: c.Note}
	res, err := s.estimate(ctx, c, seed)
	if errors.Is(err, errDear) {
		o.dear, o.evaluations = true, s.most
	}
	if err != nil {
		o.doubts = []string{err.Error()}
		return o, ctx.Err()
	}
	o.Score, o.evaluations = c.Judge(&res.Result), res.Evaluations
	for _, w := range res.Warnings {
		o.doubts = append(o.doubts, w.Code)
	}
	return o, nil
}
