package evidence

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/sampler/track"
)

// maxPower keeps four moments of the integrand finite.
const maxPower = 0.25

// scouting is what one plain chain of the plan saw.
type scouting struct {
	draws          [][]float64
	ofTarget, ofQ  []float64 // log γ − log q at its draws, and at as many of q
	ownEvaluations int64
}

// scout lays the path, from a few draws of either end. Its choices cost time if they are
// poor, but cause no bias.
func (e *run) scout(ctx context.Context, r recipe.Recipe) error {
	const chains, draws = 8, 8
	w, err := newWhite(r)
	if err != nil {
		return err
	}
	k, _, err := r.Kernel()
	if err != nil {
		return err
	}
	var tracks []track.Track
	for _, region := range r.Regions {
		tracks = append(tracks, region.Tracks...)
	}
	q := newBase(tracks)
	ratio := func(u []float64) float64 { return w.logProb(nil, u) - q.logProb(u) }
	seen, err := replica.Collect(ctx, e.batch("evidence scout", chains), func(ctx context.Context, _ int, rng *rand.Rand) (s scouting, err error) {
		state, err := k.Start(rng)
		stride, u := 1+e.BurnIn/draws, make([]float64, w.dim)
		for t := -e.BurnIn; len(s.draws) < draws && err == nil; t++ {
			if err = cmp.Or(ctx.Err(), k.Step(state, rng)); err == nil && t >= 0 && t%stride == 0 {
				draw := w.whiten(state.X())
				q.draw(u, rng)
				s.draws, s.ofTarget, s.ofQ = append(s.draws, draw), append(s.ofTarget, ratio(draw)), append(s.ofQ, ratio(u))
				s.ownEvaluations = state.Tally().Evaluations
			}
		}
		return s, err
	})
	if err != nil {
		return err
	}
	var all scouting
	for _, s := range seen {
		all.draws, all.ofTarget, all.ofQ = append(all.draws, s.draws...), append(all.ofTarget, s.ofTarget...), append(all.ofQ, s.ofQ...)
		e.evaluations += s.ownEvaluations + int64(2*draws*len(w.parts))
	}
	slices.Sort(all.ofTarget)
	typical := all.ofTarget[len(all.ofTarget)/2]
	if math.IsInf(typical, 0) {
		return errors.New("the density is not finite at the plan's own draws")
	}
	guess := bridge(all.ofTarget, all.ofQ, typical)
	// If log w is normal its variance v is twice the divergence, and γ_λ keeps to one mode for p < 4/v.
	variance := 2 * (typical - guess)
	e.path = &path{white: w, q: q, tracks: tracks, tuning: r.Tuning, guess: guess, power: 1 / max(variance, 1/maxPower), draws: all.draws}
	return nil
}

// bridge returns the log c at which the two samples of log γ − log q are mistaken for each
// other equally often (Bennett 1976). If q never met the support, it counts half a mistake.
func bridge(ofTarget, ofQ []float64, typical float64) float64 {
	excess := func(c float64) float64 {
		mistakenTarget, mistakenQ := math.Inf(-1), math.Inf(-1)
		for i, ratio := range ofTarget {
			mistakenTarget = special.LogAddExp(mistakenTarget, -special.LogAddExp(0, ratio-c))
			mistakenQ = special.LogAddExp(mistakenQ, -special.LogAddExp(0, c-ofQ[i]))
		}
		if math.IsInf(mistakenQ, -1) {
			mistakenQ = -math.Ln2
		}
		return mistakenTarget - mistakenQ
	}
	c := typical
	for step := 1024.0; step > 1e-3; step /= 2 {
		c -= math.Copysign(step, excess(c))
	}
	return c
}
