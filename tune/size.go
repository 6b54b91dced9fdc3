package tune

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/grid"
)

const (
	// margin covers the noise in the survey and in the final standard errors.
	margin = 1.5

	// minIterations spreads the fixed cost of a replica.
	minIterations = 40

	// goodReplicas can vouch for a burn-in to a total variation of 0.01. Beyond so
	// many, it is the replicas that grow longer, until little of their cost is overhead.
	goodReplicas = 320

	// Beyond manyReplicas they grow longer again, since merging them is not spread over a cluster.
	manyReplicas = 5000

	// maxSteps keeps m within an int, however fine the precision.
	maxSteps = 1e12
)

// tailShare returns the effective draws for the quantiles of one of n quantities, as a
// share of those for the means, since control variates do nothing for them. The worst of
// many noisy estimates errs on the high side, so more quantities need less margin. Where
// control variates help but leave much, the quantity is not near normal, and a short
// survey says less about its tails.
func tailShare(n int, left float64) float64 {
	extra := 0.9
	if 0.03 < left && left < 1 {
		extra = 2.5
	}
	return 0.65 + extra*max(0, 1-math.Log(float64(max(n, 4)))/math.Log(40))
}

// size completes the plan's design, and sets the variance of a replica.
func (p *pilot) size(plan *Plan, s *survey) {
	d := &plan.Design
	d.Seed, d.Names = p.Seed, slices.Clone(p.Test.Names)
	var left []float64
	d.Control, left = s.controlVariates()
	var steps float64 // for a precision of 1
	for c, values := range s.values[:len(d.Names)] {
		sorted := values.all()
		slices.Sort(sorted)
		center, spread := grid.Locate(sorted)
		d.Center, d.Spread = append(d.Center, center), append(d.Spread, spread)
		steps = max(steps, margin*left[c]*s.times[c], tailShare(len(d.Names), left[c])*values.tailTime(sorted))
	}
	steps *= float64(s.stride)

	shortest := float64(minLength)
	if !s.settled() {
		p.warn(diagnostics.CodeSlowMixing, fmt.Sprintf("The pilot's %d steps gave only %.0f effective draws, so it may not have seen "+
			"all of the posterior, and the run was kept short. Reparameterize the model, for example by non-centring group effects, "+
			"give it a gradient, or ask for more replicas.", s.steps, s.effectiveDraws()))
		// The time measured is only a lower limit, and chasing it could take days.
		steps, shortest = min(steps, margin*float64(s.steps)/(10*enoughDraws)), 3
	} else if usual := 3 * plan.Method.thinning(len(plan.Frame.Center)); plan.Method == RWM && len(plan.Modes) == 1 && s.time > 12*float64(usual) {
		// A random walk has no divergences to show that it skips a narrow region.
		p.warn(diagnostics.CodeSlowMixing, fmt.Sprintf("The random walk takes %.0f steps for an effective draw, where a normal target takes %d. "+
			"The posterior may have a narrow part that it seldom enters. Reparameterize the model, or give it a gradient.", s.time, usual))
	}

	quantile := p.findings.Meeting.Q99
	d.K, d.Lag = quantile, cmp.Or(p.Lag, quantile)
	switch {
	case p.K != nil:
		d.K = *p.K
	case p.M != 0:
		d.K = min(d.K, p.M/2)
	}
	base := float64(max(quantile, d.K))
	total := min(steps/(p.Precision*p.Precision), maxSteps)
	length := max(minIterations, shortest*base, min(maxLength*base, total/goodReplicas), total/manyReplicas)
	d.M = cmp.Or(p.M, d.K+int(length))
	d.Limit = cmp.Or(p.Limit, max(1_000_000, 1000*quantile))

	// A k below the meeting time adds terms of correction, and a short lag weights them up.
	noise := 1 + float64(max(0, quantile-d.K))/float64(d.Lag)
	plan.Variance = noise * steps / float64(d.M-d.K+1)
}
