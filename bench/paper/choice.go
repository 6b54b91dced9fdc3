package main

import (
	"context"
	"errors"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// choiceSteps ends the pairs that would take for ever to meet.
const choiceSteps = 500

// watcher counts the proposals of one pair, and those for which the transport
// acceptance takes V = 1 − U.
type watcher struct {
	coupling.Proposal
	steps, antithetic float64
}

func (w *watcher) Draw(xp, yp []float64, p *coupling.Pair, rng *rand.Rand) bool {
	same := w.Proposal.Draw(xp, yp, p, rng)
	w.steps++
	if logU, logV := coupling.TransportUniforms.Draw(p, xp, yp, rng); logU != logV {
		w.antithetic++
	}
	return same
}

func transportChoice(l lab) (result, error) {
	f := figure{title: "Choices of the transport acceptance", xLabel: "dimension", yLabel: "share of steps with V = 1 − U"}
	for _, c := range maximal {
		s := series{name: c.name}
		for _, d := range []int{1, 2, 3, 5, 7, 10, 15, 20, 30, 50} {
			share, se, err := l.antitheticShare(c, d)
			if err != nil {
				return nil, err
			}
			s.add(float64(d), share, se)
		}
		f.series = append(f.series, s)
	}
	return f, nil
}

func (l lab) antitheticShare(c design, d int) (share, se float64, err error) {
	var steps, antithetic []float64
	batch := replica.Batch{Seed: l.settings(c.name, d).Seed, Purpose: "pair", N: l.runs}
	err = replica.Run(l.ctx, batch, func(ctx context.Context, _ int, rng *rand.Rand) (*watcher, error) {
		w := &watcher{Proposal: c.proposal}
		k, _, err := design{proposal: w, acceptance: coupling.TransportUniforms}.walk(d)
		if err != nil {
			return nil, err
		}
		_, err = lagged.Run(ctx, k, lagged.Settings{Limit: choiceSteps}, lagged.Visitor[*kernel.Point]{}, rng)
		if errors.Is(err, lagged.ErrNotMet) {
			return w, nil
		}
		return w, err
	}, func(_ int, w *watcher) error {
		steps, antithetic = append(steps, w.steps), append(antithetic, w.antithetic)
		return nil
	})
	if err != nil {
		return 0, 0, err
	}
	// The steps of one pair are dependent, so the error is that of a ratio over pairs.
	share = floats.Sum(antithetic) / floats.Sum(steps)
	floats.AddScaled(antithetic, -share, steps)
	return share, stat.StdErr(stat.StdDev(antithetic, nil), float64(l.runs)) / stat.Mean(steps, nil), nil
}
