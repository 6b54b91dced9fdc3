package umcmc

import (
	"cmp"
	"context"
	"fmt"

	"github.com/umcmc/umcmc/internal/estimand/evidence"
	"github.com/umcmc/umcmc/internal/run/folder"
	"github.com/umcmc/umcmc/internal/sampler/optional"
	"github.com/umcmc/umcmc/internal/sampler/recipe"
	"github.com/umcmc/umcmc/internal/text/show"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

// Evidence is an unbiased estimate of the log marginal likelihood: the log of the
// integral of the target's density. See Options.Evidence.
type Evidence struct {
	// Mean is the estimate, and SE its Monte Carlo standard error.
	Mean float64 `json:"mean"`
	SE   float64 `json:"se"`
}

// String returns the estimate, to the digits that its error supports, and the error.
func (e Evidence) String() string {
	return fmt.Sprintf("%s, with se %s", show.Measured(e.Mean, e.SE), show.Measured(e.SE, e.SE))
}

func (r *Result) setEvidence(e *evidence.Estimate) {
	if e != nil {
		r.LogEvidence = &Evidence{Mean: e.Mean, SE: e.SE}
		r.Evaluations += e.Evaluations
		r.Warnings = append(r.Warnings, e.Warnings...)
	}
}

// checkEvidence refuses a target whose integral is known to be no marginal likelihood.
func checkEvidence(target Target, o Options) error {
	if !o.Evidence {
		return nil
	}
	if _, ok := target.(kernel.NoisyTarget); ok {
		return invalid.Errorf("the evidence needs the density itself, and this target has only a noisy estimate of it")
	}
	if t, ok := target.(NormalizedTarget); ok {
		if err := t.Normalized(); err != nil {
			return invalid.Errorf("the evidence needs proper priors and every constant of the density: %w", err)
		}
	}
	return nil
}

// addEvidence puts the evidence into m, if o asks for it and it is not there.
func (p *problem) addEvidence(ctx context.Context, m *folder.Manifest, o Options) error {
	if !o.Evidence || m.Evidence != nil {
		return nil
	}
	if o.PilotProgress != nil {
		o.PilotProgress("evidence", m.Plan.Pilot.Evaluations)
	}
	space, err := m.Plan.Space(p.target)
	if err != nil {
		return err
	}
	precision := cmp.Or(o.Precision, m.Plan.Precision)
	replicas, err := m.Plan.Replicas(precision)
	if err != nil {
		return err
	}
	e, err := evidence.Run(ctx, recipe.Of(space), evidence.Settings{
		Seed: m.Seed, Workers: p.workers, SE: precision,
		BurnIn: m.Plan.Design.K, Steps: float64(replicas) * float64(m.Plan.Design.M),
	})
	if err != nil {
		return fmt.Errorf("the evidence: %w", err)
	}
	e.Mean += optional.Omitted(p.target)
	m.Evidence = e
	return nil
}

// requireEvidence is for calls whose result is read from the folder later. A folder takes
// the evidence only together with its plan.
func requireEvidence(f *folder.Folder, o Options) error {
	if o.Evidence && f.Evidence == nil {
		return invalid.Errorf("the run in %s was begun without the evidence, and shards cannot add it: ask for it without shards, or in a new folder", o.Dir)
	}
	return nil
}
