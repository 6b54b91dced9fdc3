// Pumps estimates the failure rates of ten pumps with a coupled Gibbs sampler.
//
// Pump i fails Poisson(λᵢ·tᵢ) times in tᵢ thousand hours, with λᵢ ~ Gamma(1.802, β)
// and β ~ Gamma(0.01, 1). The data are from Gaver and O'Muircheartaigh (1987).
// By quadrature, the posterior mean of β is 2.47305.
package main

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

const pumps, alpha = 10, 1.802

var (
	failures = [pumps]float64{5, 1, 5, 14, 3, 19, 1, 1, 4, 22}
	times    = [pumps]float64{94.3, 15.7, 62.9, 126, 5.24, 31.4, 1.05, 1.05, 2.1, 10.5}
)

type rates struct {
	beta   float64
	lambda [pumps]float64
}

func sampler() (*kernel.Gibbs[rates], error) {
	return kernel.NewGibbs(
		func(r *rates, _ *rand.Rand) {
			r.beta = 1
			floats.AddConst(1, r.lambda[:])
		},
		kernel.DrawBlock(pumps, func(r *rates, i int) (*float64, coupling.Gamma) {
			return &r.lambda[i], coupling.Gamma{Shape: alpha + failures[i], Rate: r.beta + times[i]}
		}),
		kernel.DrawBlock(1, func(r *rates, _ int) (*float64, coupling.Gamma) {
			return &r.beta, coupling.Gamma{Shape: 0.01 + pumps*alpha, Rate: 1 + floats.Sum(r.lambda[:])}
		}),
	)
}

func parameters(dst []float64, s *kernel.GibbsState[rates]) {
	dst[0] = s.Value.beta
	copy(dst[1:], s.Value.lambda[:])
}

func estimate(settings estimator.Settings) (*estimator.Result, error) {
	k, err := sampler()
	if err != nil {
		return nil, err
	}
	h := estimator.Function[*kernel.GibbsState[rates]]{Names: []string{"beta"}, Eval: parameters}
	for i := range pumps {
		h.Names = append(h.Names, fmt.Sprintf("lambda[%d]", i+1))
	}
	return estimator.Run(context.Background(), k, h, settings)
}

func main() {
	res, err := estimate(estimator.Settings{Seed: 1, Replicas: 2000, K: 7, Lag: 7, M: 70})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(res)
}
