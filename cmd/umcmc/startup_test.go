package main

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/model/glm"
)

// BenchmarkLoad is what the command does for a small regression before its pilot.
func BenchmarkLoad(b *testing.B) {
	path := testkit.Reference(b, "data/glm/wells.csv")
	data, err := glm.ReadFile(path)
	require.NoError(b, err)
	b.Run("read", func(b *testing.B) {
		for b.Loop() {
			_, err = glm.ReadFile(path)
		}
	})
	b.Run("build", func(b *testing.B) {
		for b.Loop() {
			_, err = glm.New(data, "switch ~ dist + arsenic + assoc + educ", glm.Settings{Family: glm.Binomial})
		}
	})
	require.NoError(b, err)
}
