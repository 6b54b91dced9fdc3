package umcmc_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
)

// Far from the mass, one call of an adaptive solver can take as long as the whole run.
func TestThePilotSparesAnAdaptiveSolver(t *testing.T) {
	for _, seed := range some[uint64](1, 1, 2) {
		sir, err := posteriors.LoadSIR(testkit.Reference(t, posteriors.Folder))
		require.NoError(t, err)
		plan, err := umcmc.Plan(t.Context(), sir, umcmc.Options{Seed: seed})
		require.NoError(t, err)
		inPilot := sir.Steps()
		res := mustEstimate(t, sir, umcmc.Options{Seed: seed, Plan: plan, Replicas: 4})
		assert.Empty(t, plan.Pilot.Warnings)
		ofPilot := float64(inPilot) / float64(res.PilotEvaluations)
		ofRun := float64(sir.Steps()-inPilot) / float64(res.Evaluations-res.PilotEvaluations)
		t.Logf("seed %d: %.0f steps for an evaluation in the pilot, and %.0f in the run", seed, ofPilot, ofRun)
		assert.Less(t, ofPilot, 5*ofRun)
	}
}
