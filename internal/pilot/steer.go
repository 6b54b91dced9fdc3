package pilot

import (
	"math"

	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
)

// maxSteps bounds the cost of a path while its step is still being steered.
const maxSteps = 48

// Steering adapts the step of one chain toward a rate of acceptance, by Robbins–Monro.
// Chains share none of it, so that one in a steep place can slow down alone.
type Steering struct {
	// Tuning has the first step. A Path of 0 stands for a single step.
	recipe.Tuning
	Goal float64

	rounds  int
	logStep float64 // less that of the first
}

// WalkSteering returns the Steering of a random walk. Noise of that standard deviation in
// the log density leaves the best step as it is, and lowers its rate (Sherlock and others 2015).
func WalkSteering(dim int, noise float64) Steering {
	const best = 2.38
	rate := func(noise float64) float64 { return math.Erfc(math.Sqrt(best*best+2*noise*noise) / (2 * math.Sqrt2)) }
	return Steering{
		Tuning: recipe.Tuning{Mover: recipe.Walk, Step: best / math.Sqrt(float64(dim)), Coupling: recipe.Reflection},
		Goal:   (0.234 + 0.21/float64(dim)) * max(0.1, rate(noise)/rate(0)),
	}
}

// With returns the move for a step.
func (st *Steering) With(step float64) recipe.Tuning {
	t := st.Tuning
	if t.Step, t.Path = step, min(t.Path, maxSteps*step); t.Path == 0 && t.Mover != recipe.Walk {
		t.Path = step / 2
	}
	return t
}

// Now returns the present step.
func (st *Steering) Now() float64 { return st.Step * math.Exp(st.logStep) }

// Advance takes steps with the present move, and then adapts it.
func (st *Steering) Advance(s *Scout, space *kernel.Space, p *kernel.Point, steps int) error {
	k, err := st.With(st.Now()).On(space)
	if err != nil {
		return err
	}
	before := p.Tally()
	if err := s.Advance(k, p, steps); err != nil {
		return err
	}
	after := p.Tally()
	rate := float64(after.Moves-before.Moves) / float64(after.Proposals-before.Proposals)
	st.rounds++
	longest := 1e4
	if st.Mover == recipe.Split {
		longest = 1.5 * recipe.QuarterTurn // some room beyond the longest step, so that a rare rejection keeps it
	}
	st.logStep = max(-40, min(st.logStep+(rate-st.Goal)*2/math.Sqrt(float64(st.rounds+3)), math.Log(longest/st.Step)))
	return nil
}
