package choose

import (
	"context"
	"slices"

	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

const (
	// A chain keeps at most mostDraws, and all together at most mostNumbers. Beyond that it
	// is thinned, and gives up its control variates, which need every step.
	mostDraws   = 4000
	mostNumbers = 4e7

	// A path in every 1/divergencePenalty that diverges doubles a kernel's price: it marks a
	// region where a longer run would stick.
	divergencePenalty = 500
)

// Trial is plain chains of a frozen kernel, and what they show.
type Trial struct {
	recipe.Recipe
	size.Assessment

	// Steps and Tally are those of all chains together.
	Steps int
	Tally kernel.Tally

	twin   *twin // may be nil
	kernel recipe.Kernel
	draws  size.Draws // without the rows
	chains [pilot.Chains]chain
}

// twin is what an earlier trial saw that differed only in its step, which was already fine. Both follow
// the same paths, so a rare slow excursion that one saw is one that the other was lucky to miss.
type twin struct {
	size.Assessment
	steps int
}

// assess takes an Assessment of the trial's draws, but for a twin's share of what that saw.
func (t *Trial) assess(a size.Assessment) {
	if t.Assessment = a; t.twin != nil {
		share := float64(t.twin.steps) / float64(t.twin.steps+t.Steps)
		t.Means, t.Others, t.Typical = max(a.Means, share*t.twin.Means), max(a.Others, share*t.twin.Others), max(a.Typical, share*t.twin.Typical)
	}
}

// Complete assesses all quantities, if the trial has looked at only some.
func (t *Trial) Complete() {
	if slowest := t.Time; t.Partial {
		t.assess(size.Assess(t.pooled()))
		t.Time = slowest
	}
}

type chain struct {
	point                      *kernel.Point
	values, sources, positions pilot.Rows
	logProbs                   []float64
}

// PerStep returns the evaluations that a step takes.
func (t *Trial) PerStep() float64 { return float64(t.Tally.Evaluations) / float64(t.Steps) }

// EffectiveDraws returns those of the slowest quantity.
func (t *Trial) EffectiveDraws() float64 { return float64(t.Steps) / t.Time }

// rate returns the share of the proposals that were accepted.
func (t *Trial) rate() float64 { return float64(t.Tally.Moves) / float64(t.Tally.Proposals) }

// price returns the evaluations for a precision of 1, for comparing kernels.
func (t *Trial) price() float64 {
	return t.Typical * t.PerStep() * (1 + divergencePenalty*float64(t.Tally.Divergences)/float64(t.Steps))
}

// beats reports whether t should replace the holder. A trial that has not mixed shows only the least
// that its price could be, so it cannot beat one that has.
func (t *Trial) beats(holder *Trial) bool {
	return t.price() < cheaper*holder.price() && t.EffectiveDraws() > min(holder.EffectiveDraws(), fairDraws)/2
}

// ends returns where the chains are.
func (t *Trial) ends() (ends pilot.Rows) {
	for _, c := range t.chains {
		ends = append(ends, c.point.X())
	}
	return ends
}

// begin starts chains of a tuning.
func (c *chooser) begin(tuning recipe.Tuning, starts pilot.Rows) (*Trial, error) {
	t := &Trial{Recipe: c.recipe}
	density := *t.Density
	density.WithGradient = tuning.Mover != recipe.Walk
	t.Density, t.Tuning = &density, tuning
	k, space, err := t.Kernel()
	if err != nil {
		return nil, err
	}
	t.kernel, t.draws = k, size.Draws{Stride: tuning.Stride(c.Dim()), Frame: bijection.ViewOf(space).Frame, Doubts: c.Doubts}
	switch {
	case len(t.Regions) > 1 || t.draws.Stride > 1 || c.Forbid:
	case c.stein && tuning.Mover != recipe.Walk:
		t.draws.Kind = control.FromStein
	case tuning.Mover == recipe.Split:
		t.draws.Kind = control.FromMomentum
	}
	for i, x := range starts {
		if t.chains[i].point, err = space.At(x); err != nil {
			return nil, err
		}
	}
	c.Spend(pilot.Chains)
	return t, nil
}

// extend adds so many draws to each chain, and assesses them all.
func (c *chooser) extend(ctx context.Context, t *Trial, draws int) error {
	width := len(c.Test.Names) + 3*c.Dim()
	for have := len(t.chains[0].values); have+draws > 2*firstDraws && (have+draws > mostDraws || pilot.Chains*(have+draws)*width > mostNumbers); have /= 2 {
		t.thin()
		draws = (draws + 1) / 2
		width = len(c.Test.Names)
	}
	_, err := pilot.Each(ctx, c.Study, "survey chain", pilot.Chains, func(s *pilot.Scout, i int) (struct{}, error) {
		return struct{}{}, c.record(s, t, &t.chains[i], draws)
	})
	if err != nil {
		return err
	}
	var logProbs []float64
	t.Steps, t.Tally = t.Steps+pilot.Chains*draws*t.draws.Stride, kernel.Tally{}
	for _, chain := range t.chains {
		logProbs = append(logProbs, chain.logProbs...)
		t.Tally.Add(chain.point.Tally())
	}
	t.assess(size.Glance(t.pooled()))
	// The quantities may be few, and hide that the chains have not mixed.
	_, time := pilot.LongRun(logProbs, pilot.Chains)
	t.Time = max(t.Time, time*float64(t.draws.Stride))
	return nil
}

// pooled returns the draws of all chains.
func (t *Trial) pooled() *size.Draws {
	all := t.draws
	for _, chain := range t.chains {
		all.Values, all.Sources = append(all.Values, chain.values...), append(all.Sources, chain.sources...)
		all.Positions = append(all.Positions, chain.positions...)
	}
	return &all
}

// lengthen makes a trial so many times as long.
func (c *chooser) lengthen(ctx context.Context, t *Trial, factor int) error {
	return c.extend(ctx, t, (factor-1)*len(t.chains[0].values))
}

func (c *chooser) record(s *pilot.Scout, t *Trial, ch *chain, draws int) error {
	d, kind, linear := c.Dim(), t.draws.Kind, t.draws.Frame.Inner.Linear
	source := size.Source(kind, linear)
	for range draws {
		if err := s.Advance(t.kernel, ch.point, t.draws.Stride); err != nil {
			return err
		}
		values := make([]float64, len(c.Test.Names))
		c.Test.Eval(values, ch.point)
		if ch.values, ch.logProbs = append(ch.values, values), append(ch.logProbs, ch.point.LogProb()); kind == "" {
			continue
		}
		row := make([]float64, 2*d)
		if source(row[2*d-kind.Width(d):], ch.point); kind == control.FromMomentum {
			u, _ := ch.point.Whitened()
			linear.Mul(row[:d], u)
		}
		ch.sources, ch.positions = append(ch.sources, row[2*d-kind.Width(d):]), append(ch.positions, row[:d])
	}
	return nil
}

// thin drops every other draw.
func (t *Trial) thin() {
	t.draws.Stride, t.draws.Kind = 2*t.draws.Stride, ""
	for i := range t.chains {
		c := &t.chains[i]
		c.values, c.logProbs, c.sources, c.positions = odd(c.values), odd(c.logProbs), nil, nil
	}
}

func odd[T any](list []T) []T {
	for i := range len(list) / 2 {
		list[i] = list[2*i+1]
	}
	return slices.Delete(list, len(list)/2, len(list))
}
