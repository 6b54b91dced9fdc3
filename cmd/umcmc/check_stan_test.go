//go:build !nostan

package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestStansOwnSamplerIsBounded(t *testing.T) {
	args := stanModel(t)
	check := parse(t, succeed(t, args("--precision", "0.02", "--burn-in", "0.04", "--check", drawFiles+"rstan_1.csv", "--check", drawFiles+"rstan_2.csv")...)).Check
	require.NotNil(t, check)
	assert.True(t, check.Judged && !check.Differs, check.String())
	assert.Equal(t, []string{"variance"}, check.Absent)
	require.NotNil(t, check.Sampler.BurnIn, check.Sampler.Reason)
	assert.InDelta(t, 0.04, check.Sampler.BurnIn.TV, 0.02)
	assert.Contains(t, check.String(), "does not cover Stan's own starts or its adaptation")
}
