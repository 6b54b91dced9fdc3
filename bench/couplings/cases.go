package main

import (
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/kernel"
)

// experiments lists the cases. All but the pumps start from their target.
func experiments() []experiment {
	var list []experiment
	walk := func(name string, pairs int, n normal, proposal coupling.Proposal) {
		size := 2.38 / math.Sqrt(floats.Sum(n))
		k := must(kernel.NewRandomWalk(n.space(), kernel.RandomWalkSettings{StepSize: size, Proposal: proposal}))
		list = append(list, newExperiment(name, pairs, 0, k))
	}
	langevin := func(name string, pairs int, space *kernel.Space) {
		list = append(list,
			newExperiment(name+"-mala", pairs, 1, must(kernel.NewMALA(space, kernel.MALASettings{}))),
			newExperiment(name+"-hmc", pairs, 1, must(kernel.NewHMC(space, kernel.HMCSettings{}))))
	}
	gcrn, gcrefl := coupling.TwoScale(coupling.GCRN{}), coupling.TwoScale(coupling.GCRefl{})

	for _, c := range []struct{ dim, walks, paths int }{{10, 10_000, 10_000}, {100, 500, 1000}, {1000, 20, 200}} {
		name, sphere := fmt.Sprint("normal", c.dim), newNormal(c.dim, 1)
		walk(name+"-reflection", c.walks, sphere, coupling.MaximalReflection{})
		walk(name+"-gcrn", c.walks, sphere, gcrn)
		walk(name+"-gcrefl", c.walks, sphere, gcrefl)
		langevin(name, c.paths, sphere.space())
	}

	walk("elliptical50-reflection", 200, newNormal(50, 3), coupling.MaximalReflection{})
	walk("elliptical50-gcrefl", 500, newNormal(50, 3), gcrefl)
	ellipse := newNormal(100, 3)
	walk("elliptical100-gcrn", 300, ellipse, gcrn)
	walk("elliptical100-gcrefl", 300, ellipse, gcrefl)
	langevin("elliptical100", 1000, ellipse.space())

	space := must(kernel.NewSpace(exponential{}, kernel.SpaceSettings{
		Start: func(dst []float64, rng *rand.Rand) { dst[0] = rng.ExpFloat64() },
	}))
	hastings := func(name string, settings kernel.MetropolisHastingsSettings) {
		k := must(kernel.NewMetropolisHastings(space, func(src rand.Source) kernel.MHProposal { return drift{rand.New(src)} }, settings))
		list = append(list, newExperiment(name, 40_000, 0, k))
	}
	hastings("exponential-shared-uniform", kernel.MetropolisHastingsSettings{SharedUniform: true})
	hastings("exponential-maximal", kernel.MetropolisHastingsSettings{})

	return append(list, newExperiment("pumps-gibbs", 40_000, 1, pumps()))
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

// normal holds the precisions of independent normals with mean 0.
type normal []float64

// newNormal returns a normal whose standard deviations alternate 1 and sd.
func newNormal(dim int, sd float64) normal { return slices.Repeat(normal{1, 1 / (sd * sd)}, dim/2) }

func (n normal) Dim() int { return len(n) }

func (n normal) LogProb(x []float64) (sum float64) {
	for i, precision := range n {
		sum -= precision * x[i] * x[i] / 2
	}
	return sum
}

func (n normal) LogProbGrad(grad, x []float64) float64 {
	for i, precision := range n {
		grad[i] = -precision * x[i]
	}
	return n.LogProb(x)
}

// space is not preconditioned, so that the proposals stay spherical.
func (n normal) space() *kernel.Space {
	return must(kernel.NewSpace(n, kernel.SpaceSettings{Start: func(dst []float64, rng *rand.Rand) {
		for i, precision := range n {
			dst[i] = rng.NormFloat64() / math.Sqrt(precision)
		}
	}}))
}

type exponential struct{}

func (exponential) Dim() int { return 1 }

func (exponential) LogProb(x []float64) float64 {
	if x[0] < 0 {
		return math.Inf(-1)
	}
	return -x[0]
}

// drift proposes N(y + 3, variance 3), which is seldom accepted.
type drift struct{ rng *rand.Rand }

func (drift) ConditionalLogProb(x, y []float64) float64 {
	z := x[0] - y[0] - 3
	return -z * z / 6
}

func (d drift) ConditionalRand(x, y []float64) []float64 {
	x[0] = y[0] + 3 + math.Sqrt(3)*d.rng.NormFloat64()
	return x
}

type rates struct {
	beta   float64
	lambda [10]float64
}

// pumps is the sampler of examples/pumps.
func pumps() *kernel.Gibbs[rates] {
	failures := []float64{5, 1, 5, 14, 3, 19, 1, 1, 4, 22}
	times := []float64{94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5}
	return must(kernel.NewGibbs(
		func(r *rates, _ *rand.Rand) {
			r.beta = 1
			floats.AddConst(1, r.lambda[:])
		},
		kernel.DrawBlock(len(times), func(r *rates, i int) (*float64, coupling.Gamma) {
			return &r.lambda[i], coupling.Gamma{Shape: 1.802 + failures[i], Rate: r.beta + times[i]}
		}),
		kernel.DrawBlock(1, func(r *rates, _ int) (*float64, coupling.Gamma) {
			return &r.beta, coupling.Gamma{Shape: 18.03, Rate: 1 + floats.Sum(r.lambda[:])}
		}),
	))
}
