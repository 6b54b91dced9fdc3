package umcmc

import (
	"fmt"
	"slices"
	"strings"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/warning"
	"github.com/umcmc/umcmc/tune"
)

const (
	resultFormat = 1

	// burnInTV is the total variation for which a burn-in is given, if the replicas
	// are enough to vouch for it.
	burnInTV = 0.01
)

// Result is the outcome of Estimate. Its JSON form holds no times, so equal runs
// give equal bytes.
type Result struct {
	// Format is the version of the JSON form.
	Format int `json:"format"`

	// The estimates, with methods for intervals, quantiles and histograms.
	// Evaluations includes the pilot's.
	estimator.Result

	// PilotEvaluations is the pilot's part of Evaluations.
	PilotEvaluations int64 `json:"pilot_evaluations"`

	// LogEvidence is set with Options.Evidence, and if the run's folder holds it.
	// Evaluations includes its own.
	LogEvidence *Evidence `json:"log_evidence,omitempty"`

	// Kernel is the kind of kernel that ran.
	Kernel tune.Method `json:"kernel"`

	// Meeting describes τ − lag over the replicas.
	Meeting diagnostics.MeetingSummary `json:"meeting"`

	// BurnIn is how long a plain chain of the plan's kernel, from the plan's start,
	// takes to get near the target. It is nil if the replicas are too few to say, or
	// if a warning says that the chains may have missed part of the target.
	BurnIn *diagnostics.BurnIn `json:"burn_in,omitempty"`

	// Check is set by CheckDraws.
	Check *Check `json:"check,omitempty"`

	// Warnings are reasons to doubt the estimates.
	Warnings []diagnostics.Warning `json:"warnings"`

	// Model is the target's description of itself, in lines of "key: value".
	Model []string `json:"model,omitempty"`

	// Plan is the plan that was followed.
	Plan *tune.Plan `json:"-"`

	// Draws are set with Options.KeepDraws, and by Summary if the folder has any.
	Draws *Draws `json:"-"`
}

func newResult(m *folder.Manifest, pool *estimator.Pool, size store.Size) (*Result, error) {
	plan := m.Plan
	pooled, err := pool.Result()
	if err != nil {
		return nil, err
	}
	meetings, err := diagnostics.NewMeetings(pooled.Lag, pooled.MeetingTimes)
	if err != nil {
		return nil, err
	}
	checked := diagnostics.Mark(pooled, diagnostics.Expected{Q99: plan.Pilot.Meeting.Q99, Precision: size.Precision})
	r := &Result{
		Format: resultFormat, Result: *pooled, PilotEvaluations: plan.Pilot.Evaluations, Kernel: plan.Method,
		Meeting: meetings.Summary(), Model: m.Model, Plan: plan,
		Warnings: append([]diagnostics.Warning{}, slices.Concat(m.Warnings, plan.Pilot.Warnings, checked)...),
	}
	r.Evaluations += r.PilotEvaluations
	if i, found := slices.BinarySearch(r.VectorPaths, m.VectorPath); !found && m.VectorPath != "" {
		r.VectorPaths = slices.Insert(r.VectorPaths, i, m.VectorPath)
	}
	r.setEvidence(m.Evidence)
	if burnIn, ok := meetings.BurnIn(burnInTV); ok && warning.Despite(r.Warnings).Distance {
		r.BurnIn = &burnIn
	}
	return r, nil
}

// String returns the model, the table of estimates, a summary of the run and the warnings.
func (r *Result) String() string {
	var b strings.Builder
	for _, line := range r.Model {
		b.WriteString(show.Name(line) + "\n")
	}
	if len(r.Model) > 0 {
		b.WriteByte('\n')
	}
	b.WriteString(r.table())
	stand := warning.Despite(r.Warnings)
	switch {
	case r.LogEvidence == nil:
	case stand.Evidence:
		fmt.Fprintf(&b, "\nLog marginal likelihood: %v. It depends strongly on the priors.\n", r.LogEvidence)
	default:
		fmt.Fprintf(&b, "\nLog marginal likelihood: %v. A warning voids it: it may be off by far more than its se.\n", r.LogEvidence)
	}
	switch {
	case !stand.Means && !r.Partial && warning.SpareUnmarked(r.Warnings, r.doubts()):
		b.WriteString("\nRead the warnings first for the rows marked \"!\": their means, or their Monte Carlo error se, may be wrong.\n" +
			"The other means are unbiased. The sd and the quantiles are consistent.\n")
	case !stand.Means:
		b.WriteString("\nRead the warnings first: the means, or their Monte Carlo error se, may be wrong.\n")
	case r.Partial:
		b.WriteString("\nThe Monte Carlo error of a mean is se. The sd and the quantiles are consistent.\n")
	default:
		b.WriteString("\nMeans are unbiased, with Monte Carlo error se. The sd and the quantiles are consistent.\n")
	}
	if r.Partial {
		b.WriteString("PARTIAL: the run stopped early, so even the means may be slightly biased.\n")
	}
	fmt.Fprintf(&b, "%d replicas of %s with k = %d, lag = %d, m = %d; seed %d; %d evaluations.\n",
		r.Replicas, strings.ToUpper(string(r.Kernel)), r.K, r.Lag, r.M, r.Seed, r.Evaluations)
	fmt.Fprintf(&b, "Meeting time: %v.\n", r.Meeting)
	if r.BurnIn != nil && stand.Distance {
		fmt.Fprintf(&b, "A plain chain is %v.\n", r.BurnIn)
	}
	if len(r.VectorPaths) > 1 {
		fmt.Fprintf(&b, "The run mixes vector paths (%s). It is as valid as a run on one, but its digits may differ.\n",
			show.Name(strings.Join(r.VectorPaths, ", ")))
	}
	if r.Check != nil {
		b.WriteString("\n" + r.Check.String())
	}
	return b.String() + warning.Lines(r.Warnings)
}

func (r *Result) doubts() []string {
	doubts := make([]string, len(r.Estimates))
	for c, e := range r.Estimates {
		doubts[c] = e.Doubts
	}
	return doubts
}

// table returns the table of estimates, in which a row that is in doubt ends in "!" and the codes.
func (r *Result) table() string {
	const header = 1
	lines := strings.Split(r.Result.String(), "\n")
	for c, e := range r.Estimates {
		if e.Doubts != "" {
			lines[header+c] += "  ! " + show.Name(e.Doubts)
		}
	}
	return strings.Join(lines, "\n")
}
