package tune

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/invalid"
	"github.com/umcmc/umcmc/internal/vec"
	"github.com/umcmc/umcmc/kernel"
)

const (
	planFormat = 1

	// defaultPath is the path length of HMC for a well whitened target.
	defaultPath = 1.6

	// jumpShare is the share of steps that propose a jump between modes.
	jumpShare = 0.3

	// minReplicas keeps the standard error itself good to about a tenth.
	minReplicas = 40
)

// The values of Plan.Coupling.
const (
	reflection  = "reflection"
	synchronous = "synchronous"
	gcrefl      = "gcrefl"
)

// Plan is everything that the pilot chose. It passes through JSON unchanged to the
// bit, so it can be saved, and reused on the same target with any seed.
type Plan struct {
	// Format is the version of the JSON form.
	Format int `json:"format"`

	// Method, StepSize and PathLength describe the kernel, which moves in the
	// whitened coordinates of Frame.
	Method     Method  `json:"kernel"`
	StepSize   float64 `json:"step_size"`
	PathLength float64 `json:"path_length,omitempty"`

	// Coupling names the coupling of the proposals: "reflection" for maximal
	// reflection, or "synchronous" or "gcrefl" for a hybrid of that with it.
	Coupling string `json:"coupling"`

	Frame Frame `json:"frame"`

	// Modes are where chains start. With several, some steps are independence
	// proposals from a mixture of t distributions on them.
	Modes []Mode `json:"modes"`

	// Design holds k, the lag, m and the coefficients of the control variates.
	Design estimator.Design `json:"design"`

	// Precision is what m was chosen for. Variance is that of one replica's estimate,
	// as a share of the component's own variance, for the worst component.
	Precision float64 `json:"precision"`
	Variance  float64 `json:"variance"`

	Pilot Findings `json:"pilot"`
}

// Mode is one region of the target.
type Mode struct {
	Frame

	// Weight is a guess at the region's share of the mass.
	Weight float64 `json:"weight"`

	// A chain starts from a normal draw in Frame, narrowed by the factor Spread, that
	// is drawn again unless its log density exceeds MinStart of at least one Mode.
	Spread   float64 `json:"spread"`
	MinStart float64 `json:"min_start"`
}

// Findings are what the pilot saw.
type Findings struct {
	// Evaluations counts its calls of the density.
	Evaluations int64 `json:"evaluations"`

	// Meeting describes the meeting times of its pairs, at lag 1.
	Meeting diagnostics.MeetingSummary `json:"meeting"`

	Warnings []diagnostics.Warning `json:"warnings,omitempty"`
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
	return max(minReplicas, int(n)), nil
}

// Space returns the target with the plan's preconditioner and starts, for use with
// any kernel.
func (p *Plan) Space(target kernel.Target) (*kernel.Space, error) {
	space, _, err := p.open(target)
	return space, err
}

func (p *Plan) open(target kernel.Target) (*kernel.Space, *mixture, error) {
	if p.Format != planFormat {
		return nil, nil, invalid.Errorf("the plan has format %d, and this version of umcmc reads format %d", p.Format, planFormat)
	}
	f, err := p.Frame.compile()
	if err != nil {
		return nil, nil, err
	}
	if target != nil && target.Dim() != f.dim() {
		return nil, nil, invalid.Errorf("the plan is for dimension %d but the target has %d", f.dim(), target.Dim())
	}
	modes, err := newMixture(p.Modes, f.dim())
	if err != nil {
		return nil, nil, err
	}
	floor := math.Inf(1)
	for _, m := range p.Modes {
		floor = min(floor, m.MinStart)
	}
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{
		Center: f.Center, Scale: f.scale, MinStart: &floor,
		Start: func(dst []float64, rng *rand.Rand) {
			i := pick(modes.weights, rng)
			u := make([]float64, len(dst))
			vec.Normals(u, rng)
			floats.Scale(modes.spreads[i], u)
			modes.frames[i].point(dst, u)
		},
	})
	return space, modes, err
}

// Kernel returns the plan's kernel on the target.
func (p *Plan) Kernel(target kernel.Target) (kernel.Kernel[*kernel.Point], error) {
	space, modes, err := p.open(target)
	if err != nil {
		return nil, err
	}
	var proposal coupling.Proposal
	switch p.Coupling {
	case reflection:
		proposal = coupling.MaximalReflection{}
	case synchronous:
		proposal = coupling.Hybrid{Near: coupling.MaximalReflection{}, Far: coupling.Synchronous{}, Distance: 3}
	case gcrefl:
		proposal = coupling.TwoScale(coupling.GCRefl{})
	default:
		return nil, invalid.Errorf("the plan has the unknown coupling %q", p.Coupling)
	}
	local, err := p.Method.build(space, p.StepSize, p.PathLength, proposal)
	if err != nil {
		return nil, err
	}
	if len(p.Modes) == 1 {
		return local, nil
	}
	jump, err := kernel.NewIndependence(space, modes)
	if err != nil {
		return nil, err
	}
	return kernel.NewMixture[*kernel.Point]([]float64{1 - jumpShare, jumpShare}, local, jump)
}

func (m Method) build(space *kernel.Space, step, path float64, proposal coupling.Proposal) (kernel.Kernel[*kernel.Point], error) {
	switch m {
	case RWM:
		return kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: step, Proposal: proposal})
	case HMC:
		return kernel.NewHMC(space, kernel.HMCSettings{StepSize: step, PathLength: path, Proposal: proposal})
	}
	return nil, invalid.Errorf("there is no kernel %q; choose auto, rwm or hmc", string(m))
}

// Job returns the replicas of the plan for a seed. The test function must be the
// one that the plan was made for.
func (p *Plan) Job(target kernel.Target, test estimator.Function[*kernel.Point], seed uint64) (*estimator.Job[*kernel.Point], error) {
	k, err := p.Kernel(target)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(test.Names, p.Design.Names) {
		return nil, invalid.Errorf("the plan was made for the quantities %q, not %q", p.Design.Names, test.Names)
	}
	job := &estimator.Job[*kernel.Point]{Design: p.Design, Kernel: k, Test: test}
	job.Design.Seed = seed
	if p.Design.Control != nil {
		if !p.knowsGradients() {
			return nil, invalid.Errorf("the plan has control variates, which need HMC and one mode")
		}
		job.Control = estimator.Function[*kernel.Point]{Names: make([]string, target.Dim()), Eval: whitenedGradient}
	}
	return job, nil
}

// knowsGradients reports whether every state of the kernel holds its gradient.
func (p *Plan) knowsGradients() bool { return p.Method == HMC && len(p.Modes) == 1 }

func whitenedGradient(dst []float64, p *kernel.Point) {
	_, grad := p.Whitened()
	copy(dst, grad)
}

// String describes the plan in a few lines.
func (p *Plan) String() string {
	var b strings.Builder
	fmt.Fprintf(&b, "kernel: %s, step size %.3g", p.Method, p.StepSize)
	if p.Method == HMC {
		fmt.Fprintf(&b, ", path length %.3g", p.PathLength)
	}
	fmt.Fprintf(&b, ", %s coupling", p.Coupling)
	if len(p.Modes) > 1 {
		fmt.Fprintf(&b, ", with jumps between %d modes", len(p.Modes))
	}
	shape := "dense"
	if p.Frame.Lower == nil {
		shape = "diagonal"
	}
	fmt.Fprintf(&b, "\npreconditioner: %s, dimension %d\n", shape, len(p.Frame.Center))
	fmt.Fprintf(&b, "iterations: k = %d, lag = %d, m = %d\n", p.Design.K, p.Design.Lag, p.Design.M)
	if n, err := p.Replicas(0); err == nil {
		fmt.Fprintf(&b, "replicas: %d for a precision of %g\n", n, p.Precision)
	}
	controlled := 0
	for _, row := range p.Design.Control {
		if row != nil {
			controlled++
		}
	}
	fmt.Fprintf(&b, "control variates: for %d of %d quantities\n", controlled, len(p.Design.Names))
	fmt.Fprintf(&b, "pilot: %d evaluations, mean meeting time %.3g\n", p.Pilot.Evaluations, p.Pilot.Meeting.Mean)
	return b.String()
}
