package main

import (
	"context"
	"fmt"
	"math"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/internal/numeric/vec"
	"github.com/umcmc/umcmc/internal/replica"
	"github.com/umcmc/umcmc/kernel"
)

// ell sets the proposal's standard deviation, ell/√d.
const ell = 2.38

// normal is the paper's target, N(0, I).
type normal int

func (d normal) Dim() int                  { return int(d) }
func (normal) LogProb(x []float64) float64 { return -vec.Dot(x, x) / 2 }

// design is one way to couple the random walk.
type design struct {
	name       string
	proposal   coupling.Proposal
	acceptance coupling.Acceptance
}

var maximal = []design{
	{name: "reflection", proposal: coupling.MaximalReflection{}},
	{name: "semi-independent", proposal: coupling.MaximalSemiIndependent{}},
	{name: "optimal-transport", proposal: coupling.MaximalTransport{}},
	{name: "independent", proposal: coupling.MaximalIndependent{}},
}

// acceptances returns a proposal coupling with each acceptance coupling.
func acceptances(p coupling.Proposal) []design {
	return []design{
		{"same", p, coupling.SameUniform},
		{"independent", p, coupling.IndependentUniforms},
		{"antithetic", p, coupling.AntitheticUniforms},
		{"optimal-transport", p, coupling.TransportUniforms},
	}
}

// walk returns the kernel in dimension d. Its chains start from the target.
func (c design) walk(d int) (*kernel.RandomWalk, *kernel.Space, error) {
	space, err := kernel.NewSpace(normal(d), kernel.SpaceSettings{})
	if err != nil {
		return nil, nil, err
	}
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{
		StepSize: ell / math.Sqrt(float64(d)), Proposal: c.proposal, Acceptance: c.acceptance,
	})
	return k, space, err
}

// lab is one run of an experiment.
type lab struct {
	ctx  context.Context
	name string
	seed uint64
	runs int
}

// settings gives each cell its own seed, so that the cells are independent.
func (l lab) settings(cell string, d int) diagnostics.Settings {
	cells := replica.Batch{Seed: l.seed, Purpose: l.name + "/" + cell}
	return diagnostics.Settings{Seed: cells.Stream(d).Uint64(), Replicas: l.runs}
}

func (l lab) meetingTime(c design, d int) (mean, se float64, err error) {
	k, _, err := c.walk(d)
	if err != nil {
		return 0, 0, err
	}
	m, err := diagnostics.Meet(l.ctx, k, l.settings(c.name, d))
	if err != nil {
		return 0, 0, err
	}
	if m.Censored() > 0 {
		return 0, 0, fmt.Errorf("%s at d = %d: %v", c.name, d, m.Summary())
	}
	return m.Mean(), m.SE(), nil
}
