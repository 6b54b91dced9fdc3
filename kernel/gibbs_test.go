package kernel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

// hierarchy is a model with no data, so that its moments are the prior's:
//
//	precision ~ Gamma(5, 4)        z₀, z₁ ~ N(0, 1/precision)    v ~ N(z, I)
//	p ~ Beta(2, 3)                 flag ~ Bernoulli(p)           variance ~ InverseGamma(4, 3)
//	class ~ Categorical(1, 2, 3)   w ~ N(class, variance)
type hierarchy struct {
	precision, squares, p, variance, w float64
	z, v                               [2]float64
	flag                               bool
	class                              int
	weights                            [3]float64
}

func (h *hierarchy) values() []float64 {
	flag := 0.0
	if h.flag {
		flag = 1
	}
	return []float64{
		h.precision, h.squares, h.z[0] * h.v[0], h.z[1] * h.v[1], h.v[0] * h.v[0],
		h.p, flag * h.p, h.variance, float64(h.class), h.w * h.w,
	}
}

var hierarchyMeans = []float64{1.25, 2, 1, 1, 2, 0.4, 0.2, 1, 4. / 3, 1 + 7./3}

// around is N(mean, I).
type around [2]float64

func (a around) LogProb(x []float64) float64 {
	return -((x[0]-a[0])*(x[0]-a[0])+(x[1]-a[1])*(x[1]-a[1]))/2 - math.Log(2*math.Pi)
}

func (a around) Rand(dst []float64, rng *rand.Rand) error {
	dst[0], dst[1] = a[0]+rng.NormFloat64(), a[1]+rng.NormFloat64()
	return nil
}

// hierarchyGibbs updates z by one of three kinds of block.
func hierarchyGibbs(z string) *kernel.Gibbs[hierarchy] {
	logZ := func(h *hierarchy, i int) float64 {
		return -(h.precision*h.z[i]*h.z[i] + (h.v[i]-h.z[i])*(h.v[i]-h.z[i])) / 2
	}
	flag := func(h *hierarchy) coupling.Bernoulli { return coupling.Bernoulli{P: h.p} }
	return must(kernel.NewGibbs(
		func(h *hierarchy, rng *rand.Rand) {
			*h = hierarchy{precision: 3, p: 0.9, variance: 4, w: -2, v: [2]float64{3, 2 * rng.NormFloat64()}}
		},
		map[string]kernel.Block[hierarchy]{
			"exact": kernel.DrawBlock(2, func(h *hierarchy, i int) (*float64, coupling.Normal) {
				return &h.z[i], coupling.Normal{Mean: h.v[i] / (1 + h.precision), SD: 1 / math.Sqrt(1+h.precision)}
			}),
			"metropolis": kernel.MetropolisBlock(2, 1.5, func(h *hierarchy, i int) *float64 { return &h.z[i] }, logZ),
			"vector": kernel.MetropolisVectorBlock(1, 1, func(h *hierarchy, _ int) []float64 { return h.z[:] },
				func(h *hierarchy, _ int) float64 { return logZ(h, 0) + logZ(h, 1) }),
		}[z],
		kernel.DeriveBlock(func(h *hierarchy) { h.squares = h.z[0]*h.z[0] + h.z[1]*h.z[1] }),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*float64, coupling.Gamma) {
			return &h.precision, coupling.Gamma{Shape: 6, Rate: 4 + h.squares/2}
		}),
		kernel.DrawVectorBlock(1, func(h *hierarchy, _ int) ([]float64, around) { return h.v[:], around(h.z) }),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*bool, coupling.Bernoulli) { return &h.flag, flag(h) }),
		kernel.CustomBlock(
			func(h *hierarchy, rng *rand.Rand) (err error) {
				h.flag, err = flag(h).Rand(rng)
				return err
			},
			func(x, y *hierarchy, rng *rand.Rand) (same bool, err error) {
				x.flag, y.flag, same, err = coupling.Maximal(flag(x), flag(y), rng)
				return same, err
			}),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*float64, coupling.Beta) {
			if h.flag {
				return &h.p, coupling.Beta{A: 3, B: 3}
			}
			return &h.p, coupling.Beta{A: 2, B: 4}
		}),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*int, coupling.Categorical) {
			for c := range h.weights {
				h.weights[c] = float64(c+1) * math.Exp(-(h.w-float64(c))*(h.w-float64(c))/(2*h.variance))
			}
			return &h.class, coupling.Categorical{Weights: h.weights[:]}
		}),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*float64, coupling.Normal) {
			return &h.w, coupling.Normal{Mean: float64(h.class), SD: math.Sqrt(h.variance)}
		}),
		kernel.DrawBlock(1, func(h *hierarchy, _ int) (*float64, coupling.InverseGamma) {
			return &h.variance, coupling.InverseGamma{Shape: 4.5, Scale: 3 + (h.w-float64(h.class))*(h.w-float64(h.class))/2}
		}),
	))
}

func TestGibbs(t *testing.T) {
	type state = *kernel.GibbsState[hierarchy]
	values := func(s state) []float64 { return s.Value.values() }
	h := estimator.Function[state]{
		Names: []string{"precision", "squares", "z0 v0", "z1 v1", "v0 v0", "p", "flag p", "variance", "class", "w w"},
		Eval:  func(dst []float64, s state) { copy(dst, values(s)) },
	}
	for _, z := range []string{"exact", "metropolis", "vector"} {
		t.Run(z, func(t *testing.T) {
			k := hierarchyGibbs(z)
			require.NoError(t, kerneltest.Check(k, values, kerneltest.Settings{Samples: samples(1000)}))
			res := must(estimator.Run(t.Context(), k, h, estimator.Settings{Seed: 1, Replicas: samples(2000), Lag: 10, M: 30}))
			for i, e := range res.Estimates {
				testkit.Within(t, e.Name, hierarchyMeans[i], e.Mean, e.SE)
			}
			assert.Zero(t, allocations(k))
		})
	}
}

var scalar = estimator.Function[*kernel.GibbsState[float64]]{
	Names: []string{"x"},
	Eval:  func(dst []float64, s *kernel.GibbsState[float64]) { dst[0] = s.Value },
}

func TestGibbsWithGonum(t *testing.T) {
	// A population in which each survives with probability 1/2, and Poisson(2) arrive.
	k := must(kernel.NewGibbs(func(x *float64, _ *rand.Rand) { *x = 20 },
		kernel.DrawBlock(1, func(x *float64, _ int) (*float64, coupling.Gonum) {
			n := *x
			return x, func(src rand.Source) distuv.RandLogProber { return distuv.Binomial{N: n, P: 0.5, Src: src} }
		}),
		kernel.CustomBlock(
			func(x *float64, rng *rand.Rand) error {
				*x += distuv.Poisson{Lambda: 2, Src: rng}.Rand()
				return nil
			},
			func(x, y *float64, rng *rand.Rand) (bool, error) {
				arrivals := distuv.Poisson{Lambda: 2, Src: rng}.Rand()
				*x, *y = *x+arrivals, *y+arrivals
				return *x == *y, nil
			})))
	res := must(estimator.Run(t.Context(), k, scalar, estimator.Settings{Seed: 1, Replicas: samples(2000), Lag: 3, M: 10}))
	testkit.Within(t, "the mean", 4, res.Estimates[0].Mean, res.Estimates[0].SE)
}

func TestMetropolisBlockDensityRules(t *testing.T) {
	run := func(start, below float64) (*estimator.Result, error) {
		k := must(kernel.NewGibbs(func(x *float64, _ *rand.Rand) { *x = start },
			kernel.MetropolisBlock(1, 1, func(x *float64, _ int) *float64 { return x },
				func(x *float64, _ int) float64 { return cliff(below).LogProb([]float64{*x}) })))
		return estimator.Run(t.Context(), k, scalar, estimator.Settings{Seed: 1, Replicas: samples(1000), Lag: 10, M: 50})
	}
	for _, below := range []float64{math.Inf(-1), math.NaN()} {
		res := must(run(3, below))
		testkit.Within(t, "the half-normal mean", math.Sqrt(2/math.Pi), res.Estimates[0].Mean, res.Estimates[0].SE)
		assert.Equal(t, math.IsNaN(below), res.Tally.NaNs > 0 && res.Tally.NaNAt != "")
		assert.ErrorIs(t, errorOf(run(-1, below)), kernel.ErrZeroDensity)
	}
	assert.ErrorIs(t, errorOf(run(1, math.Inf(1))), kernel.ErrInfiniteDensity)
}

func TestBadGibbs(t *testing.T) {
	type value = []float64
	shared, rng := value{1}, testkit.Rand(1)
	fresh := func(v *value, _ *rand.Rand) { *v = slices.Clone(shared) }
	at := func(v *value, i int) *float64 { return &(*v)[i] }
	zero := func(*value, int) float64 { return 0 }
	gamma := func(n int, shape float64) kernel.Block[value] {
		return kernel.DrawBlock(n, func(v *value, i int) (*float64, coupling.Gamma) {
			return at(v, i), coupling.Gamma{Shape: shape, Rate: 1}
		})
	}
	step := func(start func(*value, *rand.Rand), blocks ...kernel.Block[value]) error {
		k := must(kernel.NewGibbs(start, blocks...))
		return errorOf(k.CoupledStep(must(k.Start(rng)), must(k.Start(rng)), rng))
	}
	aliased := func(v *value, _ *rand.Rand) { *v = shared }
	for _, c := range []struct {
		want string
		err  error
	}{
		{"start function is nil", errorOf(kernel.NewGibbs(nil, gamma(1, 1)))},
		{"no blocks", errorOf(kernel.NewGibbs(fresh))},
		{"block 1 has 0 updates", errorOf(kernel.NewGibbs(fresh, gamma(1, 1), gamma(0, 1)))},
		{"block 0 has 0 updates", errorOf(kernel.NewGibbs(fresh, kernel.Block[value]{}))},
		{"function is nil", errorOf(kernel.NewGibbs(fresh, kernel.DeriveBlock[value](nil)))},
		{"function is nil", errorOf(kernel.NewGibbs(fresh, kernel.MetropolisBlock(1, 1, at, nil)))},
		{"step size is 0", errorOf(kernel.NewGibbs(fresh, kernel.MetropolisBlock(1, 0, at, zero)))},
		{"block 1, update 0: the gamma distribution has shape -1", step(fresh, gamma(1, 1), gamma(1, -1))},
		{"share the variable's memory", step(aliased, gamma(1, 1))},
		{"share the variable's memory", step(aliased, kernel.MetropolisBlock(1, 1, at, zero))},
	} {
		assert.ErrorIs(t, c.err, invalid.Err, c.want)
		assert.ErrorContains(t, c.err, c.want)
	}
}
