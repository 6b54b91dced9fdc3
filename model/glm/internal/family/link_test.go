package family

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc/internal/numeric/special"
	"github.com/umcmc/umcmc/internal/testkit"
)

func TestLogisticNormal(t *testing.T) {
	for _, sd := range []float64{1e-9, 0.3, 1, 1.5, 4, 41, 49, 51, 100} {
		for _, mean := range []float64{-60, -25, -3, -0.4, 0, 1, 12} {
			want := testkit.OverNormal(mean, sd, special.Logistic)
			assert.InDelta(t, want, logisticNormal(mean, sd*sd), min(1e-7, 1e-5*want), "mean %v, sd %v", mean, sd)
		}
	}
}
