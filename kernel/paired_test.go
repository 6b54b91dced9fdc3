package kernel_test

import (
	"math"
	"testing"

	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/internal/sampler/paired"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
)

// offering is skewed, but equal to beyond where x₀ > 1.8. It counts its calls for two points.
type offering struct {
	skewed
	paired.Offer
	beyond float64
	calls  int
}

func (o *offering) LogProb(x []float64) float64 {
	if x[0] > 1.8 {
		return o.beyond
	}
	return o.skewed.LogProb(x)
}

func (o *offering) both(a, b []float64) (float64, float64) {
	o.calls++
	return o.LogProb(a), o.LogProb(b)
}

func TestPairedEvaluationChangesNothing(t *testing.T) {
	dense := must(coupling.Cholesky(mat.NewTriDense(2, mat.Lower, []float64{0.6, 0, 0.5, 0.3})))
	for name, proposal := range map[string]coupling.Proposal{"reflection": coupling.MaximalReflection{}, "GCRN": coupling.GCRN{}} {
		for _, scale := range []*coupling.Scale{nil, dense} {
			for _, beyond := range []float64{math.NaN(), math.Inf(1)} {
				type state struct {
					u, grad []float64
					logProb float64
					tally   kernel.Tally
				}
				run := func(target *offering) (states []state, failures []string) {
					space, rng := must(kernel.NewSpace(target, kernel.SpaceSettings{Scale: scale})), testkit.Rand(1)
					k := must(kernel.NewRandomWalk(space, kernel.RandomWalkSettings{Proposal: proposal}))
					for range 30 {
						x, y := must(space.At([]float64{0, 1})), must(space.At([]float64{1.5, 2}))
						for range 8 {
							if _, err := k.CoupledStep(x, y, rng); err != nil {
								failures = append(failures, err.Error())
								break
							}
							for _, p := range []*kernel.Point{x, y} {
								u, grad := p.Clone().Whitened()
								states = append(states, state{u, grad, p.LogProb(), p.Tally()})
							}
						}
					}
					return states, failures
				}
				target := &offering{beyond: beyond}
				want, wantFailures := run(target)
				target.Offer = paired.NewOffer(target, target.both)
				got, failures := run(target)
				require.Equal(t, want, got, name)
				require.Equal(t, wantFailures, failures, name)
				require.Equal(t, beyond > 0, len(failures) > 0, name)
				require.Positive(t, target.calls, name)
			}
		}
	}
}
