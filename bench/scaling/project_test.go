package main

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc/internal/testkit"
)

func TestProjection(t *testing.T) {
	c := costs{count: 101, load: 1, pilot: 5, replicas: []float64{2}, merge: 0.1}
	assert.InDelta(t, 1+5+202, c.alone(), 1e-9)
	assert.InDelta(t, 2+5+11*2+10.1, c.spread(10, testkit.Rand(1)), 1e-9)

	// With a core for each replica, the run waits for the slowest.
	c.replicas = []float64{1, 1, 1, 9}
	assert.InDelta(t, 2+5+9+10.1, c.spread(1000, testkit.Rand(1)), 1e-9)
}
