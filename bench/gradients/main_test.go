package main

import (
	"bytes"
	"encoding/json"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/testkit/posteriors"
	"github.com/umcmc/umcmc/kernel"
)

func TestBothWaysGiveTheSameGradient(t *testing.T) {
	for name, build := range byHand {
		p, err := posteriors.Load(testkit.Reference(t, posteriors.Folder), name)
		require.NoError(t, err)
		hand, err := build(p.Data)
		require.NoError(t, err)
		x, err := p.Typical()
		require.NoError(t, err)
		rng, want, got := testkit.Rand(1), make([]float64, len(x)), make([]float64, len(x))
		var constant float64
		for step := range 5 {
			for i := range x {
				x[i] *= 1 + 0.02*rng.NormFloat64()
			}
			lp := p.Target.(kernel.GradientTarget).LogProbGrad(got, x)
			gap := lp - hand.(kernel.GradientTarget).LogProbGrad(want, x)
			if step == 0 {
				constant = gap
			}
			assert.InDelta(t, constant, gap, 1e-6*(1+math.Abs(lp)), name)
			for i := range x {
				assert.InDelta(t, want[i], got[i], 1e-5*(1+math.Abs(want[i])), "%s, coordinate %d", name, i)
			}
		}
	}
}

func TestJSON(t *testing.T) {
	var out bytes.Buffer
	require.NoError(t, run(&out, testkit.Reference(t, posteriors.Folder), 1, true))
	var rows []map[string]json.RawMessage
	require.NoError(t, json.Unmarshal(out.Bytes(), &rows))
	require.Len(t, rows, 13)
	for _, key := range []string{"model", "auto_ns", "hand_ns", "allocations"} {
		assert.Contains(t, rows[0], key)
	}
}
