package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/numeric/mixing"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// nutsKernels are for skewed. The long step makes the weights on a path differ widely.
func nutsKernels(start func([]float64, *rand.Rand)) map[string]pointKernel {
	build := func(target kernel.Target, scale *coupling.Scale, settings kernel.NUTSSettings) pointKernel {
		return must(kernel.NewNUTS(must(kernel.NewSpace(target, kernel.SpaceSettings{Scale: scale, Start: start})), settings))
	}
	dense := must(coupling.Covariance(mat.NewSymDense(2, []float64{0.4, 0.3, 0.3, 0.35})))
	return map[string]pointKernel{
		"dense":    build(skewed{}, dense, kernel.NUTSSettings{StepSize: 0.6}),
		"diagonal": build(skewed{}, must(coupling.Diagonal([]float64{0.6, 0.6})), kernel.NUTSSettings{StepSize: 0.3, MaxDepth: 3}),
		"long":     build(skewed{}, dense, kernel.NUTSSettings{StepSize: 0.9}),
		"curved":   build(curvedView(), nil, kernel.NUTSSettings{StepSize: 0.4}),
	}
}

func TestNUTSPassesKerneltest(t *testing.T) {
	for name, k := range nutsKernels(skewed{}.draw) {
		t.Run(name, func(t *testing.T) {
			require.NoError(t, kerneltest.Check(k, (*kernel.Point).X, kerneltest.Settings{Seed: 1, Samples: 100 + samples(200), Limit: 20}))
			assert.Zero(t, allocations(k))
		})
	}
}

func TestNUTSKeepsTheTarget(t *testing.T) {
	for name, k := range nutsKernels(skewed{}.draw) {
		rng, moments := testkit.Rand(1), make([]float64, 3)
		var seen [3][]float64
		for range samples(5000) {
			x := must(k.Start(rng))
			for range 5 {
				require.NoError(t, k.Step(x, rng))
			}
			require.InDelta(t, skewed{}.LogProb(x.X()), x.LogProb(), 1e-12)
			skewed{}.moments(moments, x.X())
			for i, v := range moments {
				seen[i] = append(seen[i], v)
			}
		}
		for i, values := range seen {
			testkit.MeanWithin(t, fmt.Sprintf("%s, moment %d", name, i), 0, values)
		}
	}
}

func TestNUTSIsUnbiased(t *testing.T) {
	h := estimator.Function[*kernel.Point]{
		Names: []string{"a", "b", "squares"},
		Eval:  func(dst []float64, p *kernel.Point) { skewed{}.moments(dst, p.X()) },
	}
	k := nutsKernels(farStart)["dense"]
	res := must(estimator.Run(t.Context(), k, h, estimator.Settings{Seed: 1, Replicas: samples(1000), Lag: 20, M: 20}))
	for _, e := range res.Estimates {
		testkit.Within(t, e.Name, 0, e.Mean, e.SE)
	}
}

func TestNUTSChainsMeetInManyDimensions(t *testing.T) {
	k := must(kernel.NewNUTS(must(kernel.NewSpace(sphere(300), kernel.SpaceSettings{})), kernel.NUTSSettings{}))
	mean, _ := meetingTime(t, k, 20)
	assert.Less(t, mean, 60.0)
}

// scales is independent normals, and then the log of a Gamma(3, 2) variable.
type scales []float64

func (s scales) Dim() int { return len(s) + 1 }

func (s scales) LogProb(x []float64) float64 { return s.LogProbGrad(make([]float64, len(x)), x) }

func (s scales) LogProbGrad(grad, x []float64) float64 {
	last := len(s)
	logProb := 3*x[last] - 2*math.Exp(x[last])
	grad[last] = 3 - 2*math.Exp(x[last])
	for i, sd := range s {
		grad[i] = -x[i] / (sd * sd)
		logProb += grad[i] * x[i] / 2
	}
	return logProb
}

// Any exact sampler keeps the target. These figures are Stan's own: means and their errors
// over 200,000 iterations of rstan 2.21 with a unit metric and no adaptation.
func TestNUTSMovesAsStansDoes(t *testing.T) {
	figures := [...]string{"n_leapfrog__", "accept_stat__", "divergent__", "the squared jump of x[0]", "that of x[5]"}
	type known [len(figures)][2]float64
	for _, c := range []struct {
		target   scales
		settings kernel.NUTSSettings
		want     known
	}{
		{scales{1, 1, 1.5, 2, 3, 5}, kernel.NUTSSettings{StepSize: 0.5}, known{{18.693, 0.022}, {0.92804, 0.00027}, {0, 0}, {2.307, 0.013}, {21.10, 0.13}}},
		{scales{1, 1, 1.5, 2, 3, 5}, kernel.NUTSSettings{StepSize: 0.9}, known{{9.899, 0.013}, {0.55065, 0.00081}, {0.03155, 0.0004}, {1.931, 0.011}, {13.56, 0.10}}},
		{scales{1, 1, 1.5, 2, 3, 5}, kernel.NUTSSettings{StepSize: 0.2, MaxDepth: 4}, known{{14.9269, 0.0017}, {0.99126, 0.00003}, {0, 0}, {2.021, 0.010}, {2.929, 0.012}}},
		// Here a path of 16 steps is a full turn, which only the checks across the seam see.
		{scales{1, 1, 1, 1, 1, 1}, kernel.NUTSSettings{StepSize: 0.39}, known{{9.3225, 0.0085}, {0.95521, 0.00012}, {0, 0}, {2.055, 0.011}, {2.061, 0.011}}},
	} {
		k := must(kernel.NewNUTS(must(kernel.NewSpace(c.target, kernel.SpaceSettings{})), c.settings))
		rng := testkit.Rand(1)
		x := must(k.Start(rng))
		var seen [len(figures)][]float64
		for range samples(20_000) {
			before, first, last := x.Tally(), x.X()[0], x.X()[5]
			acceptance := must(k.Transition(x, rng))
			steps := x.Tally().Evaluations - before.Evaluations
			divergences := x.Tally().Divergences - before.Divergences
			for i, v := range [...]float64{float64(steps), acceptance, float64(divergences), math.Pow(x.X()[0]-first, 2), math.Pow(x.X()[5]-last, 2)} {
				seen[i] = append(seen[i], v)
			}
		}
		for i, name := range figures {
			mean, sd := stat.MeanStdDev(seen[i], nil)
			se := 0.0
			if sd > 0 {
				se = sd / math.Sqrt(mixing.EffectiveSize(mixing.Chains{Values: seen[i], Count: 1}).Draws)
			}
			testkit.Within(t, fmt.Sprintf("step %g: %s", c.settings.StepSize, name), c.want[i][0], mean, math.Hypot(se, c.want[i][1]))
		}
	}
}

func TestNUTSRefusesBadSettings(t *testing.T) {
	space := must(kernel.NewSpace(sphere(2), kernel.SpaceSettings{}))
	flat := must(kernel.NewSpace(line(math.Cos), kernel.SpaceSettings{}))
	for want, err := range map[string]error{
		"nil":       errorOf(kernel.NewNUTS(nil, kernel.NUTSSettings{})),
		"gradient":  errorOf(kernel.NewNUTS(flat, kernel.NUTSSettings{})),
		"step size": errorOf(kernel.NewNUTS(space, kernel.NUTSSettings{StepSize: -1})),
		"depth":     errorOf(kernel.NewNUTS(space, kernel.NUTSSettings{MaxDepth: 31})),
	} {
		require.ErrorIs(t, err, invalid.Err, want)
		assert.ErrorContains(t, err, want)
	}
}
