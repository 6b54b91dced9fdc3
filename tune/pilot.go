package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/pilot/explore"
	"github.com/umcmc/umcmc/internal/pilot/shape"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/lagged"
)

// gcreflFrom is the dimension from which a random walk meets sooner with the gradient's help.
const gcreflFrom = 20

// Pilot studies the target and returns a plan for it. The plan depends on the seed
// but not on the number of workers.
//
// A target with the method Coordinates() []string has its coordinates so named in
// errors. Among those are a [GradientError], [ErrImproper], kernel.ErrZeroDensity,
// kernel.ErrInfiniteDensity and lagged.ErrNotMet.
func Pilot(ctx context.Context, target kernel.Target, settings Settings) (plan *Plan, err error) {
	err = replica.Guard(func() (err error) {
		if err = settings.resolve(target); err == nil {
			plan, err = newStudy(target, settings).runAndTell(ctx)
		}
		return err
	})
	if err != nil {
		return nil, public(err, settings.Seed)
	}
	return plan, nil
}

// study wires the stages together.
type study struct {
	*pilot.Study
	settings Settings
	density  bijection.Density
	chart    string
	begun    time.Time
	audited
	advice
}

func newStudy(target kernel.Target, s Settings) *study {
	st := &study{settings: s, density: bijection.Density{Target: target}, begun: time.Now()}
	if s.Covariance == nil {
		st.density.Chart, st.chart = bijection.Offered(target)
	}
	smooth := optional.Of(target).Smooth()
	if s.ControlVariates != nil {
		smooth = *s.ControlVariates
	}
	st.Study = &pilot.Study{Target: st.density.Charted(), Smooth: smooth, Seed: s.Seed, Workers: s.Workers, Precision: s.Precision}
	if _, noisy := target.(kernel.NoisyTarget); !noisy {
		st.Gradient, _ = st.Target.(kernel.GradientTarget)
	}
	st.Progress = s.Progress
	return st
}

func (st *study) run(ctx context.Context) (*Plan, error) {
	st.Begin("explore")
	found, err := explore.Search(ctx, st.Study, st.init())
	if err != nil {
		return nil, err
	}
	st.noise = found.Noise
	st.regions = len(found.Regions)
	for _, doubt := range found.Doubts {
		st.warn(doubt)
	}

	st.Begin("shape")
	land, err := st.shapeAll(ctx, found)
	if err != nil {
		return nil, err
	}

	st.Begin("audit")
	if err := st.auditAll(ctx, land); err != nil {
		return nil, err
	}
	land.unchart(st.density.Chart)

	st.Begin("choose")
	start, land, err := st.start(ctx, land)
	if err != nil {
		return nil, err
	}
	s := st.settings
	choice, err := choose.Kernel(ctx, st.Study, start, choose.Request{
		Test: s.Test, Limit: s.Limit, Fixed: s.StepSize != 0 || s.PathLength != 0, Hamiltonian: s.Kernel == HMC,
		Forbid: !s.controlled(st.Dim()), Doubts: st.doubts,
	}, st.foresee)
	if errors.Is(err, lagged.ErrNotMet) {
		err = fmt.Errorf("%w. %s", err, st.cause)
	}
	if err != nil {
		return nil, err
	}

	st.Begin("size")
	choice.Complete()
	return st.plan(choice, land), nil
}

// init returns Init in the coordinates of the study.
func (st *study) init() []float64 {
	init := slices.Clone(st.settings.Init)
	if init != nil {
		st.Spend(1) // resolve tried it
		if st.density.Chart != nil {
			st.density.Chart.Inverse(init, st.settings.Init)
		}
	}
	return init
}

// override applies the user's choices to the first kernel.
func (st *study) override(ctx context.Context, start *choose.Start) (err error) {
	s, r := st.settings, &start.Recipe
	steering := pilot.Steering{Tuning: r.Tuning, Goal: shape.Goal}
	switch {
	case s.Kernel == RWM || r.Mover == recipe.Walk:
		if steering = pilot.WalkSteering(st.Dim(), st.noise); st.Gradient != nil && st.noise == 0 && st.Dim() >= gcreflFrom {
			steering.Coupling = recipe.GCRefl
		}
	case s.StepSize != 0 || s.PathLength != 0: // they are those of kernel.HMC
		steering.Mover, steering.Path = recipe.Leapfrog, cmp.Or(s.PathLength, r.Path)
	}
	if s.Covariance != nil {
		if r.Shared, err = bijection.Covariance(start.Points.Mean(), s.Covariance); err != nil {
			return err
		}
	}
	if s.StepSize != 0 {
		r.Tuning, r.Step = steering.Tuning, s.StepSize
	} else if steering.Mover != r.Mover || r.Shared != nil {
		r.Tuning, err = choose.Steer(ctx, st.Study, *r, steering, start.Points)
	}
	r.Path = cmp.Or(s.PathLength, r.Path)
	r.Tuning = choose.Even(r.Tuning)
	return err
}

// plan writes down what the stages came to.
func (st *study) plan(choice choose.Choice, land landscape) *Plan {
	s := st.settings
	p := &Plan{Format: planFormat, Method: HMC, Split: choice.Mover == recipe.Split, StepSize: choice.Step, Coupling: choice.Coupling, Precision: s.Precision}
	if p.PathLength = choice.Path; choice.Mover == recipe.Walk {
		p.Method, p.PathLength = RWM, 0
	}
	for _, region := range land.regions {
		p.Modes = append(p.Modes, newMode(region.Region, st.chart, region.Draws, st.Name))
	}
	for _, plateau := range land.plateaus {
		p.Plateaus = append(p.Plateaus, newMode(plateau.Region, st.chart, plateau.Draws, st.Name))
	}
	if p.Frame = p.Modes[0].Frame; choice.Shared != nil {
		p.Frame, p.SharedFrame = plainFrame(choice.Shared.Spec), true
	}
	// Pairs in a rare part meet only once they have left it, and the pilot's may never have been there.
	quantile := max(size.HighQuantile(choice.Meetings), int(st.farLinger(choice.Trial)))
	p.Design, p.Variance = st.design(choice, quantile)

	p.Pilot = Findings{Evaluations: st.Spent(), Meeting: choice.Meetings.Summary(), Warnings: st.warnings}
	p.Pilot.Meeting.Q99 = quantile
	for _, stage := range st.Stages() {
		p.Pilot.Stages = append(p.Pilot.Stages, Stage(stage))
	}
	return p
}

// design returns the replicas' design, and the variance of one's estimate, for meeting times with a given 99% quantile.
func (st *study) design(choice choose.Choice, quantile int) (d estimator.Design, variance float64) {
	s := st.settings
	d = estimator.Design{Seed: s.Seed, Names: slices.Clone(s.Test.Names), Center: choice.Center, Spread: choice.Spread, Variates: choice.Variates}
	for c, doubt := range st.doubts {
		// A spread is how a result knows that a quantity varies, even if no replica sees it do so.
		if d.Spread[c] <= 1e-9*math.Abs(d.Center[c]) {
			d.Spread[c] = max(d.Spread[c], doubt.Spread)
		}
	}
	linger := max(choice.Time, st.farLinger(choice.Trial))
	least, needs := size.Vouch(st.doubts, linger, s.Precision)
	d.Needs = needs
	if len(st.warnings) > 0 { // modes are missing, and no length makes up for that
		least = 0
	}
	steps := st.affordable(choice, least)
	st.announce(steps * choice.PerStep())
	given := size.Given{K: s.K, M: s.M, Lag: s.Lag, Limit: s.Limit}
	d.Settings, variance = size.Lengths(steps, s.Precision, quantile, choice.Meetings.Mean(), given)
	return d, variance
}
