package kernel_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/internal/testkit"
	"github.com/umcmc/umcmc/internal/validate/invalid"
	"github.com/umcmc/umcmc/kernel"
)

var _ kernel.MHProposal = samplemv.MHProposal(nil)

// One step from a fixed pair is compared with quadrature: each side's law, and a
// chance of meeting that for the maximal rule is the overlap of the two kernels.
func TestHastingsStepAgainstQuadrature(t *testing.T) {
	space, from := spaceOf(sphere(1)), [2]float64{-0.2, 0.5}
	q := func(x, z float64) float64 { return math.Exp(lopsided{}.ConditionalLogProb([]float64{z}, []float64{x})) }
	a := func(x, z float64) float64 { return min(1, math.Exp((x*x-z*z)/2)*q(z, x)/q(x, z)) }
	const dz = 0.001
	var maximal, shared float64
	var moves, means [2]float64
	for z := -6.0; z < 6; z += dz {
		x, y := from[0], from[1]
		maximal += dz * min(q(x, z)*a(x, z), q(y, z)*a(y, z))
		shared += dz * min(q(x, z), q(y, z)) * min(a(x, z), a(y, z))
		for i, x := range from {
			moves[i] += dz * q(x, z) * a(x, z)
			means[i] += dz * q(x, z) * a(x, z) * (z - x)
		}
	}
	require.Greater(t, maximal-shared, 0.03)

	for _, s := range []kernel.MetropolisHastingsSettings{{}, {Reflect: true}, {SharedUniform: true}, {SharedUniform: true, Reflect: true}} {
		k, rng := must(kernel.NewMetropolisHastings(space, newLopsided, s)), testkit.Rand(1)
		var met []float64
		var moved, jumps [2][]float64
		for range samples(40_000) {
			x, y := must(space.At(from[:1])), must(space.At(from[1:]))
			if met = append(met, 0); must(k.CoupledStep(x, y, rng)) {
				met[len(met)-1] = 1
			}
			for i, p := range [...]*kernel.Point{x, y} {
				moved[i], jumps[i] = append(moved[i], float64(p.Tally().Moves)), append(jumps[i], p.X()[0]-from[i])
			}
		}
		want := maximal
		if s.SharedUniform {
			want = shared
		}
		testkit.MeanWithin(t, fmt.Sprintf("%+v meeting", s), want, met)
		for i := range from {
			testkit.MeanWithin(t, fmt.Sprintf("%+v moves", s), moves[i], moved[i])
			testkit.MeanWithin(t, fmt.Sprintf("%+v jump", s), means[i], jumps[i])
		}
	}
}

func isotropic(dim int, sd float64) *mat.SymDense {
	cov := mat.NewSymDense(dim, nil)
	for i := range dim {
		cov.SetSym(i, i, sd*sd)
	}
	return cov
}

// With gonum's normal proposal, the two residuals give two cells of Table 1.
func TestHastingsWithGonumMatchesTable1(t *testing.T) {
	for reflect, want := range map[bool]figure{true: {31.9, 0.2}, false: {273.3, 2.0}} {
		k := must(kernel.NewMetropolisHastings(spaceOf(sphere(10)), gonumProposal(isotropic(10, 2.38/math.Sqrt(10))),
			kernel.MetropolisHastingsSettings{SharedUniform: true, Reflect: reflect}))
		mean, se := meetingTime(t, k, samples(300))
		testkit.Within(t, fmt.Sprint("reflect ", reflect), want.mean, mean, math.Hypot(se, want.se))
	}
}

func TestHastingsWithGonumDependsOnlyOnTheSeed(t *testing.T) {
	k := must(kernel.NewMetropolisHastings(spaceOf(sphere(2)), gonumProposal(isotropic(2, 1)), kernel.MetropolisHastingsSettings{}))
	run := func(seed uint64, workers int) []estimator.Estimate {
		return must(estimator.Run(t.Context(), k, estimator.Coordinates(2), estimator.Settings{Seed: seed, Replicas: 50, M: 20, Workers: workers})).Estimates
	}
	assert.Equal(t, run(1, 1), run(1, 7))
	assert.NotEqual(t, run(1, 1), run(2, 1))
}

// faulty is a proposal with a fixed log density and length.
type faulty struct {
	src     rand.Source
	logProb float64
	length  int
}

func (f faulty) ConditionalLogProb(_, _ []float64) float64 { return f.logProb }
func (f faulty) LogProb([]float64) float64                 { return f.logProb }
func (faulty) Rand([]float64, *rand.Rand) error            { return nil }

func (f faulty) ConditionalRand(_, _ []float64) []float64 {
	f.src.Uint64()
	return make([]float64, f.length)
}

func TestFaultyProposals(t *testing.T) {
	space, rng := spaceOf(sphere(1)), testkit.Rand(1)
	hastings := func(f func(rand.Source) kernel.MHProposal) pointKernel {
		return must(kernel.NewMetropolisHastings(space, f, kernel.MetropolisHastingsSettings{}))
	}
	for want, k := range map[string]pointKernel{
		"did not draw from the source": hastings(func(rand.Source) kernel.MHProposal { return gonumProposal(isotropic(1, 1))(nil) }),
		"proposal is nil":              hastings(gonumProposal(isotropic(1, 0))),
		"dimension 2":                  hastings(func(src rand.Source) kernel.MHProposal { return faulty{src, 0, 2} }),
		"is NaN from":                  hastings(func(src rand.Source) kernel.MHProposal { return faulty{src, math.NaN(), 1} }),
		"-Inf at its own draw":         hastings(func(src rand.Source) kernel.MHProposal { return faulty{src, math.Inf(-1), 1} }),
		"NaN at its own draw":          must(kernel.NewIndependence(space, faulty{logProb: math.NaN()})),
	} {
		assert.ErrorContains(t, k.Step(must(k.Start(rng)), rng), want)
		assert.ErrorContains(t, errorOf(k.CoupledStep(must(k.Start(rng)), must(k.Start(rng)), rng)), want)
	}
	k := hastings(gonumProposal(isotropic(3, 1)))
	assert.ErrorIs(t, k.Step(must(k.Start(rng)), rng), invalid.Err, "gonum's proposal panics at a wrong length")
}

func TestIndependenceTakesGonumsDistributions(t *testing.T) {
	sampler := func(source func(rand.Source) rand.Source) pointKernel {
		return must(kernel.NewIndependence(spaceOf(wide{2}), coupling.GonumVector(func(src rand.Source) distmv.RandLogProber {
			normal, _ := distmv.NewNormal([]float64{0}, isotropic(1, 2), source(src))
			return normal
		})))
	}
	mean, _ := meetingTime(t, sampler(func(src rand.Source) rand.Source { return src }), 100)
	assert.Equal(t, 1.0, mean, "the proposal is the target")

	k, rng := sampler(func(rand.Source) rand.Source { return nil }), testkit.Rand(1)
	assert.ErrorIs(t, k.Step(must(k.Start(rng)), rng), invalid.Err, "it draws from the global source")
}

func TestPerfectIndependenceProposalMeetsAtOnce(t *testing.T) {
	k := must(kernel.NewIndependence(spaceOf(wide{2}), broad{}))
	mean, _ := meetingTime(t, k, 100)
	assert.Equal(t, 1.0, mean)

	rng := testkit.Rand(1)
	x, y := must(k.Start(rng)), must(k.Start(rng))
	must(k.CoupledStep(x, y, rng))
	assert.EqualValues(t, 3, x.Tally().Evaluations+y.Tally().Evaluations, "two starts and one proposal")
}
