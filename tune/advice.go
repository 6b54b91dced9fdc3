package tune

import (
	"fmt"
	"time"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/warning"
)

const (
	// A run that will take longer than longRun is announced.
	longRun = 20 * time.Minute

	// slowWalk is how many times slower than on a normal target a random walk must be to
	// suggest a narrow part that it skips. It has no divergences to show one.
	slowWalk = 12

	// Where the chains did not settle, the run takes this many times their steps at the default precision.
	// A random walk that is too slow to trust takes at most doubtfulWalk steps.
	unsettledRun = 4
	doubtfulWalk = 1e7
)

// advice is what the pilot has to tell the user.
type advice struct {
	warnings  []diagnostics.Warning
	noise     float64
	rough     bool
	cause     string  // the likeliest reason for the cost of the last trial, and a remedy
	announced float64 // the evaluations of the last announcement
	learnt
}

func (a *advice) warn(w diagnostics.Warning) { a.warnings = append(a.warnings, w) }

// explain returns the likeliest reason that a trial's kernel is dear, with a remedy.
func (st *study) explain(t *choose.Trial) string {
	switch {
	case st.noise > 2:
		return fmt.Sprintf("The log density is noisy, with a standard deviation of %.2g; bring that to about 1, as with more particles.", st.noise)
	case st.rough:
		return "The density has walls or jumps where its mass is; declare the bounds of its parameters, as package model and Stan let you."
	case st.Gradient == nil:
		return "The random walk is slow in many dimensions and beside walls; write the model with package model, which gives it a gradient, and declare its bounds there."
	case t.Tally.Divergences > 0:
		return "Some paths diverge, as in a funnel that the pilot could not remove; reparameterize the model, for example by non-centring its effects."
	case t.Time*t.PerStep() < 100:
		return "The chains mix well, so the cost is that of the precision and of the density itself; ask for a coarser precision, or use more cores."
	}
	return "The posterior may be improper, lie along a curved ridge, or have modes that the kernel seldom crosses; reparameterize the model, or give it tighter priors."
}

// foresee notes what a trial says of the run.
func (st *study) foresee(t *choose.Trial) {
	st.cause = st.explain(t)
	st.announce(t.Assessment.Steps() * t.PerStep())
}

// announce tells of a run that will take long, once, and again if it proves far longer. A precision of 1
// takes so many evaluations.
func (st *study) announce(price float64) {
	evaluations := price / (st.Precision * st.Precision)
	st.foreseen = evaluations
	seconds := time.Since(st.begun).Seconds() * evaluations / float64(st.Spent())
	if st.settings.Notice != nil && seconds > longRun.Seconds() && evaluations > 5*st.announced {
		st.announced = evaluations
		st.settings.Notice(fmt.Sprintf("A precision of %g will take about %.1g evaluations, or %.2g hours at the pace so far. %s",
			st.Precision, evaluations, seconds/3600, st.cause))
	}
}

// affordable returns the steps to plan for a precision of 1, at least so many unless the chains are
// too slow to trust, of which it warns.
func (st *study) affordable(choice choose.Choice, least float64) float64 {
	t := choice.Trial
	steps, usual := max(t.Assessment.Steps(), least), 3*(st.Dim()+1)
	if choice.Abandoned != nil {
		st.warn(warning.WalkInstead(st.explain(choice.Abandoned)))
	}
	if !t.Settled() {
		st.warn(warning.Unsettled(t.Steps, t.EffectiveDraws(), steps*t.PerStep()/(st.Precision*st.Precision), st.explain(t)))
		// The time measured is only a lower limit, and chasing it could take days.
		return min(steps, unsettledRun*float64(t.Steps)*DefaultPrecision*DefaultPrecision)
	}
	if t.Mover == recipe.Walk && !t.Jumps() && st.noise == 0 && t.Time > slowWalk*float64(usual) {
		st.warn(warning.SlowWalk(t.Time, usual, st.explain(t)))
		return min(steps, doubtfulWalk*DefaultPrecision*DefaultPrecision)
	}
	return steps
}
