package folder

import (
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/estimand/evidence"
	"github.com/umcmc/umcmc/internal/run/store"
	"github.com/umcmc/umcmc/tune"
)

// Manifest is all that a result needs besides replicas. Its JSON form is the plan.json
// of a run folder, so it must stay readable, and hold nothing that differs between
// equal runs.
type Manifest struct {
	Seed     uint64                `json:"seed"`
	Model    []string              `json:"model,omitempty"`
	Warnings []diagnostics.Warning `json:"warnings,omitempty"`
	Plan     *tune.Plan            `json:"plan"`
	Evidence *evidence.Estimate    `json:"log_evidence,omitempty"`

	// VectorPath is the pilot's. It is set only in a folder, whose replicas may run elsewhere.
	VectorPath string `json:"vector_path,omitempty"`

	// These are set only in a folder, where they tell one run from another.
	Fingerprint string            `json:"fingerprint,omitempty"`
	Init        []float64         `json:"init,omitempty"`
	Tuning      map[string]string `json:"tuning,omitempty"`
	Probes      []probe           `json:"probes,omitempty"`
}

// NewPool returns an empty pool for a run of the given size.
func (m *Manifest) NewPool(size store.Size) (*estimator.Pool, error) {
	design := m.Plan.Design
	design.Seed = m.Seed
	return estimator.NewPool(design, size.Replicas)
}
