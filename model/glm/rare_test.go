package glm_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/model/glm"
)

// Far from the data a probability and its odds are nearly equal, but only one is bounded.
func TestATinyProbabilityHasAVariance(t *testing.T) {
	data, err := glm.ReadFile("../../examples/data/penguins.csv")
	require.NoError(t, err)
	rows, err := glm.Read(strings.NewReader("species,body_mass_g,bill_depth_mm\nAdelie,1000,9\n"))
	require.NoError(t, err)
	m, err := glm.New(data, "sex ~ species + body_mass_g + bill_depth_mm", glm.Settings{Family: glm.Binomial, Predict: rows})
	require.NoError(t, err)
	res, err := umcmc.Estimate(t.Context(), m, umcmc.Options{
		Seed: 1, Derive: []umcmc.Derived{{Name: "odds", Expr: "predict[1]/(1-predict[1])"}},
	})
	require.NoError(t, err)
	messages := map[string]string{}
	for _, w := range res.Warnings {
		messages[w.Code] = w.Message
	}
	assert.Contains(t, messages[diagnostics.CodeRareValues], "predict[1]")
	assert.Contains(t, messages[diagnostics.CodeInfiniteVariance], "odds")
	assert.NotContains(t, messages[diagnostics.CodeInfiniteVariance], "predict[1]")
}
