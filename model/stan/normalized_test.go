package stan_test

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model/stan"
)

// The test model's density is a normalized prior.
func TestEvidence(t *testing.T) {
	library, o := compile(t, "-DTHREADS"), umcmc.Options{Precision: 0.05, Evidence: true}
	res, err := umcmc.Estimate(t.Context(), open(t, library, stan.Settings{}), o)
	require.NoError(t, err)
	require.InDelta(t, 0, res.LogEvidence.Mean, 4*res.LogEvidence.SE)

	_, err = umcmc.Estimate(t.Context(), open(t, library, stan.Settings{Propto: true}), o)
	require.ErrorContains(t, err, "Propto")
}
