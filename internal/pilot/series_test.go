package pilot

import (
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/umcmc/umcmc/internal/testkit"
)

func TestAutocorrelationTimeOfAR1(t *testing.T) {
	rng := testkit.Rand(1)
	for _, phi := range []float64{0, 0.5, 0.9} {
		times := make([]float64, 20)
		for i := range times {
			all := make([]float64, 100000)
			for t := 1; t < len(all); t++ {
				all[t] = phi*all[t-1] + rng.NormFloat64()
			}
			_, times[i] = LongRun(all, Chains)
		}
		testkit.MeanWithin(t, "autocorrelation time", (1+phi)/(1-phi), times)
	}
}

func TestChainsThatDisagreeHaveALongTime(t *testing.T) {
	apart := slices.Concat(slices.Repeat([]float64{0, 1}, 50), slices.Repeat([]float64{20, 21}, 50))
	_, time := LongRun(apart, 2)
	assert.Greater(t, time, 90.0)
}
