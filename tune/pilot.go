package tune

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/internal/pilot"
	"github.com/umcmc/umcmc/internal/pilot/choose"
	"github.com/umcmc/umcmc/internal/pilot/explore"
	"github.com/umcmc/umcmc/internal/pilot/shape"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/run/replica"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/target/optional"
	"github.com/umcmc/umcmc/internal/warning"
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
	if found.Doubt.Code != "" {
		st.warn(found.Doubt)
	}

	st.Begin("shape")
	shapes, err := st.shapeAll(ctx, found)
	if err != nil {
		return nil, err
	}

	st.Begin("choose")
	start, shapes, err := st.start(ctx, shapes)
	if err != nil {
		return nil, err
	}
	s := st.settings
	choice, err := choose.Kernel(ctx, st.Study, start, choose.Request{
		Test: s.Test, Limit: s.Limit, Fixed: s.StepSize != 0 || s.PathLength != 0, Hamiltonian: s.Kernel == HMC,
		Forbid: !s.controlled(st.Dim()),
	}, st.foresee)
	if errors.Is(err, lagged.ErrNotMet) {
		err = fmt.Errorf("%w. %s", err, st.cause)
	}
	if err != nil {
		return nil, err
	}

	st.Begin("size")
	choice.Complete()
	return st.plan(choice, shapes), nil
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

// shapeAll shapes each region, and weighs them. Left free, the chains of one could all move to
// another, so each is kept to the points that are nearest to it.
func (st *study) shapeAll(ctx context.Context, found explore.Map) ([]shape.Shape, error) {
	regions := make([]recipe.Region, len(found.Regions))
	for i, r := range found.Regions {
		regions[i].Frame = r.Frame
	}
	mixture, err := recipe.NewMixture(regions, nil)
	if err != nil {
		return nil, err
	}
	shapes, masses := make([]shape.Shape, len(regions)), make([]float64, len(regions))
	for i, view := range mixture.Views(&bijection.Density{Target: st.Target}) {
		if view.Admits != nil && !view.Admits(view.Frame.Spec.Center) {
			view.Admits = nil
		}
		if shapes[i], err = shape.Learn(ctx, st.Study, view, found.Noise, found.Walls); err != nil {
			return nil, err
		}
		masses[i] = shapes[i].LogMass
		shapes[i].Draws, shapes[i].Ends = st.unchart(shapes[i].Draws), st.unchart(shapes[i].Ends)
	}
	for i := range shapes {
		shapes[i].Weight = math.Exp(masses[i] - floats.LogSumExp(masses))
		// Starts are judged in one frame, where the floors of curved others mean nothing.
		if (len(shapes) > 1 || st.settings.Covariance != nil) && slices.ContainsFunc(shapes, func(s shape.Shape) bool { return s.Frame.Spec.Curved() }) {
			shapes[i].MinStart = -math.MaxFloat64
		}
	}
	slices.SortStableFunc(shapes, func(a, b shape.Shape) int { return cmp.Compare(b.Weight, a.Weight) })
	return shapes, nil
}

// unchart returns points of the study in the target's own coordinates.
func (st *study) unchart(points pilot.Rows) pilot.Rows {
	if st.density.Chart == nil {
		return points
	}
	return points.Map(st.Dim(), func(x, u []float64) { st.density.Chart.Forward(x, u) })
}

// start returns the first kernel to try, and the shapes that it can move between.
func (st *study) start(ctx context.Context, shapes []shape.Shape) (start choose.Start, _ []shape.Shape, err error) {
	r, draws := &start.Recipe, []pilot.Rows(nil)
	r.Density, r.Tuning, start.Rough, start.Stein = &st.density, shapes[0].Tuning, shapes[0].Rough, shapes[0].Stein
	for _, s := range shapes {
		r.Regions, draws = append(r.Regions, s.Region), append(draws, s.Draws)
		start.Broken = start.Broken || s.Broken || len(shapes) > 1
		// One move serves all regions, so it is the most cautious.
		if s.Rough && !start.Rough || s.Rough == start.Rough && s.Tuning.Step < r.Step {
			r.Tuning, start.Rough = s.Tuning, s.Rough
		}
	}
	if len(shapes) > 1 {
		ok, err := choose.CanJump(ctx, st.Study, *r, draws)
		if err != nil {
			return start, nil, err
		}
		if !ok {
			st.warn(warning.ModesApart(len(shapes)))
			shapes[0].Weight = 1
			return st.start(ctx, shapes[:1])
		}
	}
	for i := range pilot.Chains {
		start.Points = append(start.Points, shapes[i%len(shapes)].Ends[i])
	}
	st.rough, err = start.Rough, st.override(ctx, &start)
	return start, shapes, err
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
func (st *study) plan(choice choose.Choice, shapes []shape.Shape) *Plan {
	s := st.settings
	p := &Plan{Format: planFormat, Method: HMC, Split: choice.Mover == recipe.Split, StepSize: choice.Step, Coupling: choice.Coupling, Precision: s.Precision}
	if p.PathLength = choice.Path; choice.Mover == recipe.Walk {
		p.Method, p.PathLength = RWM, 0
	}
	for i, region := range choice.Regions {
		p.Modes = append(p.Modes, newMode(region, st.chart, shapes[i].Draws, st.Name))
	}
	if p.Frame = p.Modes[0].Frame; choice.Shared != nil {
		p.Frame, p.SharedFrame = plainFrame(choice.Shared.Spec), true
	}

	d := &p.Design
	d.Seed, d.Names, d.Center, d.Spread, d.Variates = s.Seed, slices.Clone(s.Test.Names), choice.Center, choice.Spread, choice.Variates
	d.Settings, p.Variance = size.Lengths(st.affordable(choice), s.Precision, choice.Meetings, size.Given{K: s.K, M: s.M, Lag: s.Lag, Limit: s.Limit})

	p.Pilot = Findings{Evaluations: st.Spent(), Meeting: choice.Meetings.Summary(), Warnings: st.warnings}
	p.Pilot.Meeting.Q99 = size.HighQuantile(choice.Meetings)
	for _, stage := range st.Stages() {
		p.Pilot.Stages = append(p.Pilot.Stages, Stage(stage))
	}
	return p
}
