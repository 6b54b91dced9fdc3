package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/lagged"
)

// trial is a kernel on trial: a plan without its lengths, and how it has done.
type trial struct {
	plan   *Plan
	warms  []warm
	survey *survey
	found  int // modes, sampled or not
}

// adapt warms up at each mode, and surveys the kernel that results.
func (p *pilot) adapt(ctx context.Context, modes []mode) (*trial, error) {
	warms, err := p.warmModes(ctx, modes)
	if err != nil {
		return nil, err
	}
	found := len(warms)
	plan := &Plan{
		Format: planFormat, Method: p.Kernel, Coupling: reflection, Frame: warms[0].Frame,
		StepSize: cmp.Or(p.StepSize, warms[0].stepSize), Precision: p.Precision,
	}
	switch {
	case plan.Method == HMC:
		plan.Coupling, plan.PathLength = synchronous, cmp.Or(p.PathLength, warms[0].path(plan.StepSize))
	case p.learner == HMC && p.target.Dim() >= 20:
		// In fewer dimensions reflection meets as fast, and needs no gradients.
		plan.Coupling = gcrefl
	}
	if plan.Modes, err = p.describeModes(ctx, warms); err != nil {
		return nil, err
	}
	if found > 1 {
		ok, err := p.canJump(ctx, plan, warms)
		if err != nil {
			return nil, err
		}
		if !ok {
			plan.Modes, warms = plan.Modes[:1], warms[:1]
			plan.Modes[0].Weight = 1
		}
	}
	s, err := p.survey(ctx, plan, warms)
	return &trial{plan, warms, s, found}, err
}

// hampered reports whether HMC has run into walls, and costs several times what a
// random walk could.
func (t *trial) hampered() bool {
	return t.warms[0].walled && t.survey.cost() > 100*float64(t.warms[0].dim())
}

// refine shortens the step of HMC while paths diverge, and lengthens its path while
// that pays.
func (p *pilot) refine(ctx context.Context, t *trial) (err error) {
	const tolerable, slow, gain = 0.002, 8, 0.8
	if t.plan.Method != HMC || len(t.plan.Modes) > 1 {
		return nil
	}
	// Even one divergence marks a region where a longer run would stick. Where a
	// smaller step is too dear to help, the divergences get a warning.
	for _, allowed := range []float64{0, tolerable, tolerable} {
		if p.StepSize != 0 || t.survey.divergenceRate() <= allowed || !t.survey.settled() {
			break
		}
		t.plan.StepSize *= 0.7
		if t.survey, err = p.survey(ctx, t.plan, t.warms); err != nil {
			return err
		}
	}
	for try := 0; try < 6 && p.PathLength == 0 && t.survey.time > slow && t.survey.divergenceRate() <= tolerable; try++ {
		longer := *t.plan
		longer.PathLength *= 2
		s, err := p.survey(ctx, &longer, t.warms)
		if err != nil {
			return err
		}
		if s.cost() > gain*t.survey.cost() || s.divergenceRate() > tolerable {
			break
		}
		t.plan, t.survey = &longer, s
	}
	return nil
}

// pairs returns the meeting times of pilot pairs, and may change the trial so that they
// meet. Shared momenta draw HMC chains together only along paths that are not chaotic,
// and only where the density curves. So while pairs take far longer to meet than to mix,
// the path is halved, and then reflection is tried. If still some do not meet, the step is
// halved, since a path that only one chain accepts parts them.
func (p *pilot) pairs(ctx context.Context, t *trial) (*diagnostics.Meetings, error) {
	var best trial
	var bestMeetings *diagnostics.Meetings
	smallest := t.plan.StepSize / 3
search:
	for t.plan.Method == HMC && t.survey.settled() {
		meetings, err := p.meet(ctx, t.plan, 300+int(60*t.survey.time))
		if err != nil && !errors.Is(err, lagged.ErrNotMet) {
			return nil, err
		}
		if err == nil && (bestMeetings == nil || p.cost(t, meetings) < p.cost(&best, bestMeetings)) {
			best, bestMeetings = *t, meetings
		}
		if err == nil && meetings.Mean() < 6*t.survey.time+10 {
			break
		}
		next := *t.plan
		switch {
		case p.PathLength == 0 && next.PathLength > defaultPath:
			next.PathLength = max(defaultPath, next.PathLength/2)
		case next.Coupling == synchronous:
			next.Coupling = reflection
			t.plan = &next
			continue
		case bestMeetings == nil && p.StepSize == 0 && next.StepSize > smallest:
			next.StepSize /= 2
		default:
			break search
		}
		t.plan = &next
		if t.survey, err = p.survey(ctx, t.plan, t.warms); err != nil {
			return nil, err
		}
	}
	if bestMeetings != nil {
		*t = best
		return bestMeetings, nil
	}
	if t.plan.Method == HMC {
		t.plan.Coupling, t.plan.PathLength = reflection, cmp.Or(p.PathLength, min(t.plan.PathLength, defaultPath))
	}
	limit := 100_000
	if t.survey.settled() {
		limit += int(1000 * t.survey.time)
	}
	return p.meet(ctx, t.plan, limit)
}

// cost returns roughly how many evaluations the replicas of a trial would take.
func (p *pilot) cost(t *trial, meetings *diagnostics.Meetings) float64 {
	draws := margin / (p.Precision * p.Precision)
	fewest := float64(minReplicas*minLength*highQuantile(meetings)) / t.survey.time
	return t.survey.cost() * max(draws, fewest)
}

func (p *pilot) meet(ctx context.Context, plan *Plan, limit int) (*diagnostics.Meetings, error) {
	const pairs = 64
	k, err := plan.Kernel(p.target)
	if err != nil {
		return nil, err
	}
	meetings, evaluations, err := meet(ctx, k, p.batch("pilot pair", pairs), cmp.Or(p.Limit, limit))
	p.findings.Evaluations += evaluations
	if errors.Is(err, lagged.ErrNotMet) {
		err = fmt.Errorf("%w; the posterior may be improper, have modes that the kernel cannot cross, or need another parameterization", err)
	}
	return meetings, err
}
