package main

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryResponseIsSimulatedAndFitted(t *testing.T) {
	for _, r := range responses {
		_, err := r.cover(1)
		require.NoError(t, err, r.name)
	}
}

func TestShareInsideAnInterval(t *testing.T) {
	for _, c := range [][3]float64{{0.5, 0.5, 1}, {0.01, 0.01, 0}, {0, 0.2, 0.75}, {0, 1, 0.9}, {0.96, 1, 0}} {
		assert.InDelta(t, c[2], inside(c[0], c[1]), 1e-12, c)
	}
}
