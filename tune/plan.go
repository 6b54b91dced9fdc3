package tune

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/control"
	"github.com/umcmc/umcmc/internal/pilot/size"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

const (
	planFormat = 3

	// A plan of format 1 never ran fewer replicas.
	minReplicas1 = 40
)

// Plan is everything that the pilot chose. It passes through JSON unchanged to the
// bit, so it can be saved, and reused on the same target with any seed.
type Plan struct {
	// Format is the version of the JSON form.
	Format int `json:"format"`

	// Method, StepSize and PathLength describe the kernel, which moves in whitened
	// coordinates. With Split, HMC is kernel.SplitHMC.
	Method     Method  `json:"kernel"`
	Split      bool    `json:"split,omitempty"`
	StepSize   float64 `json:"step_size"`
	PathLength float64 `json:"path_length,omitempty"`

	// Coupling names the coupling of the proposals: "reflection" for maximal
	// reflection, or "synchronous" or "gcrefl" for a hybrid of that with it.
	Coupling string `json:"coupling"`

	// Frame whitens the target. Unless SharedFrame is set, a Mode with a Shape, or one
	// of several, has coordinates of its own instead.
	Frame       Frame `json:"frame"`
	SharedFrame bool  `json:"shared_frame,omitempty"`

	// Modes are where chains start. With several, some steps are independence
	// proposals from a mixture of t distributions on them.
	Modes []Mode `json:"modes"`

	// Plateaus are further parts of that mixture, for mass that has no summit. No chain starts there.
	Plateaus []Mode `json:"plateaus,omitempty"`

	// Design holds k, the lag, m and the coefficients of the control variates.
	Design estimator.Design `json:"design"`

	// Precision is what m was chosen for. Variance is that of one replica's estimate,
	// as a share of the component's own variance, for the worst component.
	Precision float64 `json:"precision"`
	Variance  float64 `json:"variance"`

	Pilot Findings `json:"pilot"`
}

// Findings are what the pilot saw.
type Findings struct {
	// Evaluations counts its calls of the density, and Stages says where they went.
	Evaluations int64   `json:"evaluations"`
	Stages      []Stage `json:"stages,omitempty"`

	// Meeting describes the meeting times of its pairs, at lag 1. Its Q99 also allows for rare
	// parts of the target that they may not have visited.
	Meeting diagnostics.MeetingSummary `json:"meeting"`

	Warnings []diagnostics.Warning `json:"warnings,omitempty"`
}

// Stage is what one stage of the pilot spent.
type Stage struct {
	Name        string `json:"name"`
	Evaluations int64  `json:"evaluations"`
}

// Replicas returns how many replicas reach a precision. For 0, it is the plan's.
func (p *Plan) Replicas(precision float64) (int, error) {
	if precision == 0 {
		precision = p.Precision
	}
	if err := checkPrecision(precision); err != nil {
		return 0, err
	}
	n := math.Ceil(p.Variance / (precision * precision))
	if !(n < math.MaxInt32) {
		return 0, invalid.Errorf("a precision of %v needs %.2g replicas, which is too many", precision, n)
	}
	if p.Format == 1 {
		return max(minReplicas1, int(n)), nil
	}
	return max(size.MinReplicas, int(n)), nil
}

// Space returns the target with the plan's preconditioner and starts, for use with
// any kernel.
func (p *Plan) Space(target kernel.Target) (*kernel.Space, error) {
	r, err := p.recipe(target)
	if err != nil {
		return nil, err
	}
	return r.Space()
}

// Kernel returns the plan's kernel on the target.
func (p *Plan) Kernel(target kernel.Target) (kernel.Kernel[*kernel.Point], error) {
	r, err := p.recipe(target)
	if err != nil {
		return nil, err
	}
	k, _, err := r.Kernel()
	return k, err
}

func (p *Plan) recipe(target kernel.Target) (r recipe.Recipe, err error) {
	if p.Format < 1 || p.Format > planFormat {
		return r, invalid.Errorf("the plan has format %d, and this version of umcmc reads formats 1 to %d", p.Format, planFormat)
	}
	if _, err := kernel.NewSpace(target, kernel.SpaceSettings{}); err != nil {
		return r, err
	}
	if r.Mover, err = p.Method.mover(p.Split); err != nil {
		return r, err
	}
	r.Step, r.Path, r.Coupling = p.StepSize, p.PathLength, p.Coupling
	r.Density = &bijection.Density{Target: target, WithGradient: p.Format > 1 && p.Method == HMC}
	compile := func(s bijection.Spec) (*bijection.Frame, error) {
		f, err := s.Compile()
		if err == nil && f.Dim() != target.Dim() {
			err = invalid.Errorf("the plan is for dimension %d but the target has %d", f.Dim(), target.Dim())
		}
		return f, err
	}
	if p.Format == 1 || p.SharedFrame || len(p.Modes) == 1 && p.Modes[0].Shape == nil && p.Modes[0].Tracks == nil {
		if r.Shared, err = compile(p.Frame.spec()); err != nil {
			return r, err
		}
	}
	for i, m := range slices.Concat(p.Modes, p.Plateaus) {
		region, spec := recipe.Region{Weight: m.Weight, Spread: m.Spread, MinStart: m.MinStart}, m.spec()
		if m.Shape != nil {
			spec = m.Shape.stored.Spec
			if r.Density.Chart, err = chartOf(target, m.Shape.stored.Chart); err != nil {
				return r, err
			}
		}
		if m.Tracks != nil {
			region.Tracks = m.Tracks.stored
		}
		if region.Frame, err = compile(spec); err != nil {
			return r, err
		}
		if i < len(p.Modes) {
			r.Regions = append(r.Regions, region)
		} else {
			r.Plateaus = append(r.Plateaus, region)
		}
	}
	return r, nil
}

// chartOf returns the target's chart of a name, or nil for none.
func chartOf(target kernel.Target, name string) (bijection.Chart, error) {
	chart, offered := bijection.Offered(target)
	switch name {
	case "":
		return nil, nil
	case offered:
		return chart, nil
	}
	return nil, invalid.Errorf("the plan is for a model that supplies the coordinates %q, and the target does not", name)
}

// Job returns the replicas of the plan for a seed. The test function must be the
// one that the plan was made for.
func (p *Plan) Job(target kernel.Target, test estimator.Function[*kernel.Point], seed uint64) (*estimator.Job[*kernel.Point], error) {
	r, err := p.recipe(target)
	if err != nil {
		return nil, err
	}
	k, space, err := r.Kernel()
	if err != nil {
		return nil, err
	}
	if !slices.Equal(test.Names, p.Design.Names) {
		return nil, invalid.Errorf("the plan was made for the quantities %q, not %q", p.Design.Names, test.Names)
	}
	job := &estimator.Job[*kernel.Point]{Design: p.Design, Kernel: k, Test: test}
	job.Design.Seed = seed
	// Every state must hold its gradient.
	if p.Method != HMC || len(p.Modes) > 1 {
		if job.Design.Variates = nil; p.Design.Control != nil {
			return nil, invalid.Errorf("the plan has control variates, which need HMC and one mode")
		}
	}
	if set := job.Design.Variates; set != nil {
		job.Control = estimator.Function[*kernel.Point]{
			Names: make([]string, set.Kind.Width(target.Dim())),
			Eval:  size.Source(set.Kind, bijection.ViewOf(space).Frame.Inner.Linear),
		}
	} else if p.Design.Control != nil {
		job.Control = estimator.Function[*kernel.Point]{Names: make([]string, target.Dim()), Eval: whitenedGradient}
	}
	return job, nil
}

func whitenedGradient(dst []float64, p *kernel.Point) {
	_, grad := p.Whitened()
	copy(dst, grad)
}

// String describes the plan in a few lines.
func (p *Plan) String() string {
	var b strings.Builder
	b.WriteString("kernel: ")
	if p.Split && p.Method == HMC {
		b.WriteString("split ")
	}
	fmt.Fprintf(&b, "%s, step size %.3g", p.Method, p.StepSize)
	if p.Method == HMC {
		fmt.Fprintf(&b, ", path length %.3g", p.PathLength)
	}
	fmt.Fprintf(&b, ", %s coupling", p.Coupling)
	if n := len(p.Modes) + len(p.Plateaus); n > 1 {
		fmt.Fprintf(&b, ", with jumps between %d modes", n)
	}
	if n := p.tracks(); n > 0 {
		fmt.Fprintf(&b, ", with slides along %d of the audit's paths", n)
	}
	shape := linearKind(p.Frame.spec())
	if len(p.Modes) > 0 && p.Modes[0].Shape != nil && !p.SharedFrame {
		shape = p.Modes[0].Shape.String()
	}
	fmt.Fprintf(&b, "\npreconditioner: %s, dimension %d\n", shape, len(p.Frame.Center))
	fmt.Fprintf(&b, "iterations: k = %d, lag = %d, m = %d\n", p.Design.K, p.Design.Lag, p.Design.M)
	if n, err := p.Replicas(0); err == nil {
		fmt.Fprintf(&b, "replicas: %d for a precision of %g\n", n, p.Precision)
	}
	fmt.Fprintf(&b, "control variates: %s\npilot: %d evaluations", p.controls(), p.Pilot.Evaluations)
	var stages []string
	for _, stage := range p.Pilot.Stages {
		stages = append(stages, fmt.Sprintf("%s %d", stage.Name, stage.Evaluations))
	}
	if stages != nil {
		fmt.Fprintf(&b, " (%s)", strings.Join(stages, ", "))
	}
	fmt.Fprintf(&b, ", mean meeting time %.3g\n", p.Pilot.Meeting.Mean)
	return b.String()
}

func (p *Plan) tracks() (count int) {
	for _, m := range p.Modes {
		if m.Tracks != nil {
			count += len(m.Tracks.stored)
		}
	}
	return count
}

// controls says how many quantities have control variates, and of which kind.
func (p *Plan) controls() string {
	count, kind := 0, ""
	for _, row := range p.Design.Control {
		if row != nil {
			count++
		}
	}
	if set := p.Design.Variates; set != nil {
		count = len(slices.DeleteFunc(slices.Clone(set.Variates), func(v *control.Variate) bool { return v == nil }))
		if kind = ", from the momentum"; set.Kind == control.FromStein {
			kind = ", from Stein's identity"
		}
	}
	return fmt.Sprintf("for %d of %d quantities%s", count, len(p.Design.Names), kind)
}
