package umcmc_test

import (
	"context"
	"encoding/json"
	"errors"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/internal/testkit/integrals"
)

func TestEvidenceOfKnownIntegrals(t *testing.T) {
	cases, err := integrals.Regressions()
	require.NoError(t, err)
	for _, c := range append(cases, integrals.Shapes()...) {
		if testing.Short() && c.Target.Dim() > 3 {
			continue
		}
		t.Run(c.Name, func(t *testing.T) {
			res, err := umcmc.Estimate(context.Background(), c.Target, umcmc.Options{Seed: 1, Replicas: 2, Evidence: true})
			require.NoError(t, err)
			require.InDelta(t, c.Exact, res.LogEvidence.Mean, 4*res.LogEvidence.SE)
			require.Less(t, res.LogEvidence.SE, 0.05)
		})
	}
}

// unitMass integrates to 1.
func unitMass() umcmc.Target {
	t, _ := distmv.NewStudentsT([]float64{1, -2}, mat.NewSymDense(2, []float64{4, 1, 1, 1}), 30, nil)
	return t
}

func TestEvidenceLeavesTheFitAlone(t *testing.T) {
	o := umcmc.Options{Seed: 2, Precision: 0.05, Workers: 1}
	plain, err := umcmc.Estimate(context.Background(), unitMass(), o)
	require.NoError(t, err)
	text, err := json.Marshal(plain)
	require.NoError(t, err)
	require.NotContains(t, string(text), "log_evidence")

	o.Evidence = true
	with, err := umcmc.Estimate(context.Background(), unitMass(), o)
	require.NoError(t, err)
	require.Equal(t, plain.Estimates, with.Estimates)
	require.Greater(t, with.Evaluations, plain.Evaluations)
	require.InDelta(t, 0, with.LogEvidence.Mean, 4*with.LogEvidence.SE)
	require.Contains(t, with.String(), "Log marginal likelihood: "+with.LogEvidence.String())
	text, err = json.Marshal(with)
	require.NoError(t, err)
	require.Regexp(t, `"log_evidence":\{"mean":[^,]+,"se":[^,]+\}`, string(text))

	o.Workers = 3
	parallel, err := umcmc.Estimate(context.Background(), unitMass(), o)
	require.NoError(t, err)
	require.Equal(t, with.LogEvidence, parallel.LogEvidence)
}

func TestEvidenceInAFolder(t *testing.T) {
	ctx, o := context.Background(), umcmc.Options{Seed: 3, Precision: 0.05, Evidence: true}
	whole, err := umcmc.Estimate(ctx, unitMass(), o)
	require.NoError(t, err)

	o.Dir = filepath.Join(t.TempDir(), "with")
	for i := range 2 {
		require.NoError(t, umcmc.RunShard(ctx, unitMass(), umcmc.Shard{Index: i, Count: 2}, o))
	}
	merged, err := umcmc.Summary(ctx, o.Dir)
	require.NoError(t, err)
	require.Equal(t, whole.String(), merged.String())
	require.Equal(t, whole.LogEvidence, merged.LogEvidence)

	o.Dir, o.Evidence = filepath.Join(t.TempDir(), "without"), false
	_, err = umcmc.Plan(ctx, unitMass(), o)
	require.NoError(t, err)
	o.Evidence = true
	require.ErrorContains(t, umcmc.RunShard(ctx, unitMass(), umcmc.Shard{Count: 2}, o), "begun without the evidence")
	_, err = umcmc.Plan(ctx, unitMass(), o)
	require.ErrorIs(t, err, umcmc.ErrInvalid)
	late, err := umcmc.Estimate(ctx, unitMass(), o)
	require.NoError(t, err)
	require.Equal(t, whole.LogEvidence, late.LogEvidence)
}

type unnormalized struct{ umcmc.Target }

func (unnormalized) Normalized() error { return errors.New("mu has a flat prior") }

type noisyMass struct{ umcmc.Target }

func (n noisyMass) LogProbNoisy(x []float64, _ *rand.Rand) float64 { return n.LogProb(x) }

func TestEvidenceIsRefused(t *testing.T) {
	for says, target := range map[string]umcmc.Target{"mu has a flat prior": unnormalized{unitMass()}, "noisy": noisyMass{unitMass()}} {
		_, err := umcmc.Estimate(context.Background(), target, umcmc.Options{Evidence: true})
		require.ErrorContains(t, err, says)
		require.ErrorIs(t, err, umcmc.ErrInvalid)
	}
	_, err := umcmc.Cut(context.Background(), umcmc.Modules{
		First: unitMass(), Second: func([]float64) (umcmc.Target, error) { return unitMass(), nil },
	}, umcmc.Options{Evidence: true})
	require.ErrorContains(t, err, "no evidence")
}
