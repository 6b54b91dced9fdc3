package glm_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/model/glm"
)

func TestASeparatingColumnKeepsItsPriorsTail(t *testing.T) {
	// x separates y at its mean, off only with the intercept's help, and mixed not at all.
	data, err := glm.Read(strings.NewReader("y,x,off,mixed\n0,1,1,1\n0,2,2,3\n1,4,3,2\n1,5,20,4\n"))
	require.NoError(t, err)
	for prior, want := range map[string]string{
		"x=cauchy(0,2.5)": "no mean", "x=student_t(2,0,1)": "no variance", "x=student_t(3,0,1)": "", "x=normal(1,1)": "",
		"off=cauchy(0,2.5)": "", "mixed=cauchy(0,2.5)": "",
	} {
		settings := glm.Settings{Family: glm.Binomial}
		require.NoError(t, settings.Priors.Set(prior))
		name, _, _ := strings.Cut(prior, "=")
		m, err := glm.New(data, "y ~ "+name, settings)
		require.NoError(t, err)
		var got string
		for _, w := range m.Warnings() {
			if w.Code == diagnostics.CodeInfiniteVariance {
				got = w.Message
			}
		}
		assert.Equal(t, want == "", got == "", prior)
		assert.Contains(t, got, want, prior)
	}
}
