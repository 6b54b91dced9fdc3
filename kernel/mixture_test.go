package kernel_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

// stamp is a kernel that appends its name to the state. Only "a" says met.
type stamp string

func (k stamp) Start(*rand.Rand) (*string, error) { return new(string(k)), nil }

func (k stamp) Step(x *string, _ *rand.Rand) error {
	*x += string(k)
	return nil
}

func (k stamp) CoupledStep(x, y *string, _ *rand.Rand) (bool, error) {
	*x, *y = *x+string(k), *y+string(k)
	return k == "a", nil
}

func TestMixtureChoosesByWeight(t *testing.T) {
	weights, rng := []float64{1, 0, 3}, testkit.Rand(1)
	k := must(kernel.NewMixture(weights, stamp("a"), stamp("b"), stamp("c")))
	weights[1] = 100
	const n = 2000
	x, y, z := must(k.Start(rng)), must(k.Start(rng)), must(k.Start(rng))
	for range n {
		met := must(k.CoupledStep(x, y, rng))
		require.Equal(t, strings.HasSuffix(*x, "a"), met)
		require.NoError(t, k.Step(z, rng))
	}
	assert.Equal(t, *x, *y)
	for _, s := range []string{*x, *z} {
		assert.NotContains(t, s, "b")
		testkit.Within(t, "the share of c", 0.75, float64(strings.Count(s, "c"))/n, math.Sqrt(0.75*0.25/n))
	}
}

func TestCycleStepsInOrder(t *testing.T) {
	k := must(kernel.NewCycle(stamp("a"), stamp("b")))
	x, y := must(k.Start(nil)), must(k.Start(nil))
	require.NoError(t, k.Step(x, nil))
	assert.False(t, must(k.CoupledStep(x, y, nil)), "the last kernel has the last word")
	assert.Equal(t, []string{"aabab", "aab"}, []string{*x, *y})
}
