package kernel_test

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"
	"gonum.org/v1/gonum/stat/samplemv"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

// Two coupled chains meet exactly.
func Example() {
	target, _ := distmv.NewNormal([]float64{1, 2}, mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1}), nil)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		log.Fatal(err)
	}
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	if err != nil {
		log.Fatal(err)
	}
	x, err := space.At([]float64{-5, 0})
	if err != nil {
		log.Fatal(err)
	}
	y, err := space.At([]float64{5, 5})
	if err != nil {
		log.Fatal(err)
	}

	rng := rand.New(rand.NewPCG(1, 2))
	for met := false; !met; {
		if met, err = k.CoupledStep(x, y, rng); err != nil {
			log.Fatal(err)
		}
	}
	fmt.Println(x.X()[0]-y.X()[0], x.X()[1]-y.X()[1])
	// Output: 0 0
}

func ExampleNewMetropolisHastings() {
	cov := mat.NewSymDense(2, []float64{1, 0.5, 0.5, 1})
	target, _ := distmv.NewNormal([]float64{1, 2}, cov, nil)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		log.Fatal(err)
	}
	k, err := kernel.NewMetropolisHastings(space, func(src rand.Source) kernel.MHProposal {
		proposal, _ := samplemv.NewProposalNormal(cov, src)
		return proposal
	}, kernel.MetropolisHastingsSettings{Reflect: true})
	if err != nil {
		log.Fatal(err)
	}

	res, err := estimator.Run(context.Background(), k, estimator.Coordinates(2),
		estimator.Settings{Seed: 1, Replicas: 300, K: 30, Lag: 30, M: 300})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f %.1f\n", res.Estimates[0].Mean, res.Estimates[1].Mean)
	// Output: 1.0 2.0
}

// Ten measurements have mean 3 and a sum of squared deviations of 7. Their mean
// is drawn exactly, and the log of their standard deviation by Metropolis.
func ExampleNewGibbs() {
	const n, mean, squares = 10, 3.0, 7.0
	type model struct{ mu, logSD float64 }
	k, err := kernel.NewGibbs(
		func(m *model, rng *rand.Rand) { m.logSD = rng.NormFloat64() },
		kernel.DrawBlock(1, func(m *model, _ int) (*float64, coupling.Normal) {
			return &m.mu, coupling.Normal{Mean: mean, SD: math.Exp(m.logSD) / math.Sqrt(n)}
		}),
		kernel.MetropolisBlock(1, 0.5,
			func(m *model, _ int) *float64 { return &m.logSD },
			func(m *model, _ int) float64 {
				return -n*m.logSD - (squares+n*(m.mu-mean)*(m.mu-mean))/2*math.Exp(-2*m.logSD)
			}),
	)
	if err != nil {
		log.Fatal(err)
	}

	h := estimator.Function[*kernel.GibbsState[model]]{
		Names: []string{"mean", "variance"},
		Eval: func(dst []float64, s *kernel.GibbsState[model]) {
			dst[0], dst[1] = s.Value.mu, math.Exp(2*s.Value.logSD)
		},
	}
	res, err := estimator.Run(context.Background(), k, h, estimator.Settings{Seed: 1, K: 30, Lag: 30, M: 300})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("mean %.1f, variance %.1f\n", res.Estimates[0].Mean, res.Estimates[1].Mean)
	// Output: mean 3.0, variance 1.0
}
