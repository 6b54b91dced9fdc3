package kernel_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// twins are standard normals with correlation 0.9. Their scratch memory may differ for good.
type twins struct {
	v       [2]float64
	pull    [2]float64 // 0.9·v, where a sampler derives it
	scratch float64
}

type (
	twinState  = *kernel.GibbsState[twins]
	twinKernel = kernel.Kernel[twinState]
)

var twinSD = math.Sqrt(1 - 0.9*0.9)

// disguised hides from a Mixture what kind of kernel it is.
type disguised struct{ twinKernel }

// partialScans returns the ways to combine updates of one twin each, from (5, 5).
func partialScans(scratch bool) map[string]twinKernel {
	start := func(t *twins, rng *rand.Rand) {
		if t.v = [2]float64{5, 5}; scratch {
			t.scratch = rng.Float64()
		}
	}
	draw := func(i int) twinKernel {
		return must(kernel.NewGibbs(start, kernel.DrawBlock(1, func(t *twins, _ int) (*float64, coupling.Normal) {
			return &t.v[i], coupling.Normal{Mean: 0.9 * t.v[1-i], SD: twinSD}
		})))
	}
	walk := func(i int) twinKernel {
		return must(kernel.NewGibbs(start, kernel.MetropolisBlock(1, 0.8,
			func(t *twins, _ int) *float64 { return &t.v[i] },
			func(t *twins, _ int) float64 {
				return coupling.Normal{Mean: 0.9 * t.v[1-i], SD: twinSD}.LogProb(t.v[i])
			})))
	}
	mix := func(a, b twinKernel) twinKernel { return must(kernel.NewMixture([]float64{1, 1}, a, b)) }
	return map[string]twinKernel{
		"mixture":     mix(draw(0), draw(1)),
		"disguised":   mix(disguised{draw(0)}, disguised{draw(1)}),
		"cycle":       must(kernel.NewCycle(draw(0), draw(1))),
		"overlapping": must(kernel.NewCycle(mix(draw(0), walk(1)), mix(draw(1), walk(0)))),
		"derived": mix(draw(0), must(kernel.NewCycle(draw(1),
			twinKernel(must(kernel.NewGibbs(start, kernel.DeriveBlock(func(t *twins) { t.pull[0] = 0.9 * t.v[0] }))))))),
		"unused": must(kernel.NewMixture([]float64{0, 1, 1}, walk(0), draw(0), draw(1))),
		"random scan": must(kernel.NewRandomScan(start,
			kernel.DrawBlock(2, func(t *twins, i int) (*float64, coupling.Normal) {
				return &t.v[i], coupling.Normal{Mean: t.pull[1-i], SD: twinSD}
			}),
			kernel.DeriveBlock(func(t *twins) { t.pull = [2]float64{0.9 * t.v[0], 0.9 * t.v[1]} }))),
	}
}

func TestPartialScansHaveNoBias(t *testing.T) {
	h := estimator.Function[twinState]{Names: []string{"a", "b", "a·b"}, Eval: func(dst []float64, s twinState) {
		dst[0], dst[1], dst[2] = s.Value.v[0], s.Value.v[1], s.Value.v[0]*s.Value.v[1]
	}}
	for _, scratch := range []bool{false, true} {
		for name, k := range partialScans(scratch) {
			r := must(estimator.Run(t.Context(), k, h, estimator.Settings{Seed: 1, Replicas: samples(3000), Lag: 10, M: 30, Limit: 10_000}))
			for c, want := range []float64{0, 0, 0.9} {
				testkit.Within(t, name+": "+h.Names[c], want, r.Estimates[c].Mean, r.Estimates[c].SE)
			}
		}
	}
}

func TestPartialScansMeetOnlyWhenEqual(t *testing.T) {
	rng := testkit.Rand(1)
	for name, k := range partialScans(true) {
		// A step alone must undo a meeting, whichever chain takes it.
		pair := []twinState{must(k.Start(rng)), must(k.Start(rng))}
		for i := range 200 {
			require.NoError(t, k.Step(pair[i%2], rng))
			for steps := 0; !must(k.CoupledStep(pair[0], pair[1], rng)); steps++ {
				require.Less(t, steps, 10_000, name)
			}
			require.Equal(t, pair[0].Value.v, pair[1].Value.v, name)
			require.Equal(t, pair[0].Value.pull, pair[1].Value.pull, name)
		}
	}
}

func TestPartialScansPassTheCheck(t *testing.T) {
	for name, k := range partialScans(false) {
		assert.NoError(t, kerneltest.Check(k, func(s twinState) []float64 { return s.Value.v[:] }, kerneltest.Settings{Samples: 200}), name)
	}
}

func TestRandomScanErrors(t *testing.T) {
	start := func(*twins, *rand.Rand) {}
	require.ErrorIs(t, errorOf(kernel.NewRandomScan(start)), invalid.Err)
	require.ErrorIs(t, errorOf(kernel.NewRandomScan(start, kernel.DeriveBlock(func(*twins) {}))), invalid.Err)
	k := must(kernel.NewRandomScan(start, kernel.DrawBlock(1, func(t *twins, _ int) (*float64, coupling.Normal) {
		return &t.v[0], coupling.Normal{SD: -1}
	})))
	rng := testkit.Rand(1)
	require.ErrorContains(t, k.Step(must(k.Start(rng)), rng), "block 0, update 0")
	require.ErrorContains(t, errorOf(k.CoupledStep(must(k.Start(rng)), must(k.Start(rng)), rng)), "block 0, update 0")
}
