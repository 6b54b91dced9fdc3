package umcmc

import (
	"context"
	"slices"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/store"
	"github.com/umcmc/umcmc/tune"
)

// manifest is all that a result needs besides replicas. Its JSON form is the plan.json
// of a run folder, so it must stay readable, and hold nothing that differs between
// equal runs.
type manifest struct {
	Seed     uint64                `json:"seed"`
	Model    []string              `json:"model,omitempty"`
	Warnings []diagnostics.Warning `json:"warnings,omitempty"`
	Plan     *tune.Plan            `json:"plan"`

	// These are set only in a folder, where they tell one run from another.
	Fingerprint string            `json:"fingerprint,omitempty"`
	Init        []float64         `json:"init,omitempty"`
	Tuning      map[string]string `json:"tuning,omitempty"`
	Probes      []probe           `json:"probes,omitempty"`
}

// manifest runs the pilot, unless o has a plan.
func (p *problem) manifest(ctx context.Context, o Options) (m *manifest, err error) {
	m = &manifest{Seed: o.Seed, Model: p.model, Warnings: p.warnings, Plan: o.Plan}
	if m.Plan == nil {
		m.Plan, err = tune.Pilot(ctx, p.target, tune.Settings{
			Seed: o.Seed, Workers: p.workers, Init: slices.Clone(p.init), Test: p.test,
			Precision: o.Precision, Overrides: o.Tuning,
		})
	}
	return m, err
}

func (m *manifest) newPool(size store.Size) (*estimator.Pool, error) {
	design := m.Plan.Design
	design.Seed = m.Seed
	return estimator.NewPool(design, size.Replicas)
}
