package main

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
)

const answer = 0.420672

func TestTemperingFindsBothModes(t *testing.T) {
	res, err := tempering(300)
	require.NoError(t, err)
	e := res.Estimates[0]
	testkit.Within(t, e.Name, answer, e.Mean, e.SE)
	require.Less(t, e.SE, 0.01)
}

func TestRandomWalkFallsInTheTrap(t *testing.T) {
	res, err := randomWalk(100)
	require.NoError(t, err)
	values, err := res.Values(0)
	require.NoError(t, err)
	// The median, because one pair that found the other mode would swamp the mean.
	slices.Sort(values)
	require.Greater(t, values[len(values)/2], answer+0.3)
}
