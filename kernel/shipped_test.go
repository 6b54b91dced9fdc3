package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/sampler/bijection"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/kernel/kerneltest"
)

type shipped struct {
	name   string
	kernel pointKernel
	meets  bool
}

// shippedKernels returns every kernel on points, with every coupling, for skewed.
func shippedKernels(start func([]float64, *rand.Rand)) (list []shipped) {
	cov, center := mat.NewSymDense(2, []float64{0.4, 0.3, 0.3, 0.35}), []float64{0.9, 1.2}
	space := func(center []float64, scale *coupling.Scale) *kernel.Space {
		return must(kernel.NewSpace(skewed{}, kernel.SpaceSettings{Center: center, Scale: scale, Start: start}))
	}
	plain, dense := space(nil, nil), space(center, must(coupling.Covariance(cov)))
	diagonal, shifted := space(nil, must(coupling.Diagonal([]float64{0.5, 0.3}))), space(center, nil)
	add := func(name string, k pointKernel) pointKernel {
		list = append(list, shipped{name, k, true})
		return k
	}

	for i, p := range []coupling.Proposal{
		coupling.Independent{}, coupling.Synchronous{}, coupling.Reflection{}, coupling.FullReflection{}, coupling.GCRN{}, coupling.GCRefl{},
		coupling.MaximalIndependent{}, coupling.MaximalSemiIndependent{}, coupling.MaximalTransport{}, coupling.MaximalReflection{},
		coupling.Hybrid{Near: coupling.MaximalReflection{}, Far: coupling.GCRN{}, Distance: 1}, coupling.TwoScale(coupling.GCRefl{}),
	} {
		for a := coupling.SameUniform; a.Check() == nil; a++ {
			k := must(kernel.NewRandomWalk(dense, kernel.RandomWalkSettings{StepSize: 0.8, Proposal: p, Acceptance: a}))
			list = append(list, shipped{fmt.Sprintf("walk/%T/%v", p, a), k, i >= 6})
		}
	}
	add("walk/plain", must(kernel.NewRandomWalk(plain, kernel.RandomWalkSettings{StepSize: 0.6})))
	add("walk/shifted", must(kernel.NewRandomWalk(shifted, kernel.RandomWalkSettings{StepSize: 0.6})))
	walk := add("walk/diagonal", must(kernel.NewRandomWalk(diagonal, kernel.RandomWalkSettings{})))
	mala := add("mala/plain", must(kernel.NewMALA(plain, kernel.MALASettings{StepSize: 0.3})))
	add("mala/dense", must(kernel.NewMALA(dense, kernel.MALASettings{StepSize: 1})))
	add("mala/gcrefl", must(kernel.NewMALA(dense, kernel.MALASettings{StepSize: 0.6, Proposal: coupling.TwoScale(coupling.GCRefl{})})))
	hmc := add("hmc/dense", must(kernel.NewHMC(dense, kernel.HMCSettings{})))
	add("hmc/plain", must(kernel.NewHMC(plain, kernel.HMCSettings{StepSize: 0.3, PathLength: 0.8, Proposal: coupling.MaximalReflection{}})))
	add("split", must(kernel.NewSplitHMC(dense, kernel.SplitHMCSettings{})))
	add("split/one step", must(kernel.NewSplitHMC(dense, kernel.SplitHMCSettings{StepSize: 2})))
	add("split/long", must(kernel.NewSplitHMC(diagonal, kernel.SplitHMCSettings{StepSize: 0.6, PathLength: 2.5})))
	// In these coordinates the step is far too long, so most moves are second tries.
	add("split/coarse", must(kernel.NewSplitHMC(plain, kernel.SplitHMCSettings{StepSize: 2})))
	curved := must(kernel.NewSpace(curvedView(), kernel.SpaceSettings{Start: start}))
	curvedWalk := add("walk/curved", must(kernel.NewRandomWalk(curved, kernel.RandomWalkSettings{StepSize: 0.8})))
	curvedSplit := add("split/curved", must(kernel.NewSplitHMC(curved, kernel.SplitHMCSettings{})))
	add("mixture/curved", must(kernel.NewMixture([]float64{1, 1, 1, 1}, curvedWalk, curvedSplit, must(kernel.NewIndependence(curved, student{})), hmc)))
	independence := add("independence", must(kernel.NewIndependence(dense, student{})))
	var hastings pointKernel
	for _, s := range []kernel.MetropolisHastingsSettings{{}, {SharedUniform: true}, {SharedUniform: true, Reflect: true}, {Reflect: true}} {
		hastings = add(fmt.Sprintf("hastings/%+v", s), must(kernel.NewMetropolisHastings(dense, newLopsided, s)))
	}
	add("gonum", must(kernel.NewMetropolisHastings(plain, gonumProposal(cov), kernel.MetropolisHastingsSettings{Reflect: true})))
	add("mixture/one space", must(kernel.NewMixture([]float64{1, 1, 1}, hmc, independence, hastings)))
	mixture := add("mixture/three spaces", must(kernel.NewMixture([]float64{1, 2, 1, 1}, walk, hmc, mala, independence)))
	add("cycle", must(kernel.NewCycle(mixture, hastings, walk)))
	// Only the last part can make the chains meet, and the first must not part them.
	add("cycle/apart", must(kernel.NewCycle(list[0].kernel, independence)))
	return list
}

// sinhChart has x = sinh(u)/2 + 1 in each coordinate.
type sinhChart struct{ skewed }

func (sinhChart) Forward(x, u []float64) (logDet float64) {
	for i, v := range u {
		x[i], logDet = math.Sinh(v)/2+1, logDet+math.Log(math.Cosh(v)/2)
	}
	return logDet
}

func (sinhChart) Inverse(u, x []float64) {
	for i, v := range x {
		u[i] = math.Asinh(2 * (v - 1))
	}
}

func (c sinhChart) LogProb(u []float64) float64 {
	var grad [2]float64
	return c.LogProbGrad(grad[:], u)
}

func (c sinhChart) LogProbGrad(grad, u []float64) float64 {
	var x [2]float64
	logProb := c.Forward(x[:], u) + c.skewed.LogProbGrad(grad, x[:])
	for i, v := range u {
		grad[i] = grad[i]*math.Cosh(v)/2 + math.Tanh(v)
	}
	return logProb
}

// curvedView sees skewed through learned scales and a chart, both with a Jacobian that varies.
func curvedView() *bijection.View {
	scales := &bijection.Conditional{Center: []float64{0, 0}, Hubs: []int{0}, Terms: []bijection.Term{
		{Precision: bijection.Band{{1}}, Shift: []float64{0}, Slopes: [][]float64{{1.5}}},
		{Factors: []bijection.Factor{{Rate: 1}}, Precision: bijection.Band{{2}}, Shift: []float64{0.5}},
	}}
	frame := must(bijection.Spec{Center: []float64{0, 0}, Diagonal: []float64{0.8, 0.8}, Curve: bijection.Curve{Conditional: scales}}.Compile())
	return &bijection.View{Density: &bijection.Density{Target: skewed{}, Chart: sinhChart{}, WithGradient: true}, Frame: frame}
}

func farStart(dst []float64, rng *rand.Rand) {
	dst[0], dst[1] = -0.5+rng.Float64(), rng.Float64()/2-0.5
}

// thorough reports whether a kernel gets a full sample. The random walks that
// differ only in their acceptance coupling get less.
func (s shipped) thorough() bool {
	return !strings.HasPrefix(s.name, "walk/coupling") || strings.HasSuffix(s.name, "same") || strings.Contains(s.name, "MaximalReflection")
}

func TestShippedKernelsPassKerneltest(t *testing.T) {
	for _, s := range shippedKernels(skewed{}.draw) {
		t.Run(s.name, func(t *testing.T) {
			settings := kerneltest.Settings{Seed: 1, Samples: 100, Limit: 50, MayNotMeet: !s.meets}
			if !testing.Short() {
				if settings.Samples = 400; s.thorough() {
					settings.Samples = 1500
				}
			}
			require.NoError(t, kerneltest.Check(s.kernel, (*kernel.Point).X, settings))
		})
	}
}

// Chains that start from the target stay there, alone and coupled.
func TestShippedKernelsKeepTheTarget(t *testing.T) {
	for _, s := range shippedKernels(skewed{}.draw) {
		if !s.thorough() {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			rng, moments := testkit.Rand(1), make([]float64, 3)
			var seen [2][3][]float64
			for range samples(4000) {
				x, y := must(s.kernel.Start(rng)), must(s.kernel.Start(rng))
				for range 4 {
					require.NoError(t, s.kernel.Step(x, rng))
					must(s.kernel.CoupledStep(x, y, rng))
				}
				for side, p := range [...]*kernel.Point{x, y} {
					skewed{}.moments(moments, p.X())
					for i, v := range moments {
						seen[side][i] = append(seen[side][i], v)
					}
				}
			}
			for side := range seen {
				for i, values := range seen[side] {
					testkit.MeanWithin(t, fmt.Sprintf("side %d, moment %d", side, i), 0, values)
				}
			}
		})
	}
}

func TestShippedKernelsAreUnbiased(t *testing.T) {
	h := estimator.Function[*kernel.Point]{
		Names: []string{"a", "b", "squares"},
		Eval:  func(dst []float64, p *kernel.Point) { skewed{}.moments(dst, p.X()) },
	}
	for _, s := range shippedKernels(farStart) {
		if !s.meets || !s.thorough() {
			continue
		}
		t.Run(s.name, func(t *testing.T) {
			res := must(estimator.Run(t.Context(), s.kernel, h, estimator.Settings{Seed: 1, Replicas: samples(1000), Lag: 20, M: 60}))
			for _, e := range res.Estimates {
				testkit.Within(t, e.Name, 0, e.Mean, e.SE)
			}
		})
	}
}

func TestShippedKernelsDoNotAllocate(t *testing.T) {
	for _, s := range shippedKernels(skewed{}.draw) {
		if s.name != "gonum" { // its proposal does
			assert.Zero(t, allocations(s.kernel), s.name)
		}
	}
}

// The estimator calls test functions again only when Moves has grown.
func TestPointsStayConsistent(t *testing.T) {
	for _, s := range shippedKernels(farStart) {
		rng := testkit.Rand(1)
		x, y := must(s.kernel.Start(rng)), must(s.kernel.Start(rng))
		for range 100 {
			before := [...]*kernel.Point{x.Clone(), y.Clone()}
			moves := [...]int64{x.Tally().Moves, y.Tally().Moves}
			must(s.kernel.CoupledStep(x, y, rng))
			for i, p := range [...]*kernel.Point{x, y} {
				if p.Tally().Moves == moves[i] {
					require.Equal(t, before[i].X(), p.X(), s.name)
				}
				require.InDelta(t, skewed{}.LogProb(p.X()), p.LogProb(), 1e-12, s.name)
			}
		}
	}
}

// A clone has none of what kernels remember about a point, so it shows a stale memory.
func TestClonesStepAlike(t *testing.T) {
	for _, s := range shippedKernels(farStart) {
		x := must(s.kernel.Start(testkit.Rand(0)))
		for seed := range uint64(200) {
			clone := x.Clone()
			require.NoError(t, s.kernel.Step(x, testkit.Rand(seed)))
			require.NoError(t, s.kernel.Step(clone, testkit.Rand(seed)))
			require.Equal(t, clone.X(), x.X(), s.name)
		}
	}
}
