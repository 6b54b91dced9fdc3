// Selection finds which of 1,000 predictors belong in a linear regression, by a coupled
// Gibbs sampler on the inclusion indicators. The sampler is one block of Bernoulli draws.
//
// Each predictor is in the model with a small prior probability. The coefficients have
// Zellner's g-prior with g = n, and the intercept and log σ are flat, so all of those
// integrate out. The data are made up: only the first five predictors have an effect.
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/umcmc/umcmc/coupling"
	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

// regression holds all that the likelihood needs of n rows and p predictors.
type regression struct {
	n, p        int
	correlation *mat.SymDense // of the predictors and, last, the response
	prior       float64       // of each predictor's being in the model
}

// logPosterior is that of the model with the given predictors, up to a constant.
func (r *regression) logPosterior(model []int) float64 {
	// Eliminating the predictors from their correlations with the response leaves 1 − R².
	size := len(model)
	model = append(model, r.p)
	a := make([]float64, 0, 256)
	for _, i := range model {
		for _, j := range model {
			a = append(a, r.correlation.At(i, j))
		}
	}
	for k, w := 0, size+1; k < size; k++ {
		for i := k + 1; i < w; i++ {
			for j, factor := i, a[k*w+i]/a[k*w+k]; j < w; j++ {
				a[i*w+j] -= factor * a[k*w+j]
			}
		}
	}
	g := float64(r.n)
	return float64(size)*(math.Log(r.prior/(1-r.prior))-math.Log1p(g)/2) - float64(r.n-1)/2*math.Log1p(g*a[len(a)-1])
}

type state = *kernel.GibbsState[[]bool]

func (r *regression) sampler() (*kernel.Gibbs[[]bool], error) {
	return kernel.NewGibbs(
		func(in *[]bool, rng *rand.Rand) {
			for range r.p {
				*in = append(*in, rng.Float64() < r.prior)
			}
		},
		kernel.DrawBlock(r.p, func(in *[]bool, i int) (*bool, coupling.Bernoulli) {
			others := make([]int, 0, 32)
			for j, included := range *in {
				if included && j != i {
					others = append(others, j)
				}
			}
			against := r.logPosterior(others) - r.logPosterior(append(others, i))
			return &(*in)[i], coupling.Bernoulli{P: 1 / (1 + math.Exp(against))}
		}),
	)
}

func indicators(dst []float64, s state) {
	clear(dst)
	for i, included := range s.Value {
		if included {
			dst[i] = 1
		}
	}
}

// inclusion estimates each predictor's posterior probability of being in the model.
func (r *regression) inclusion(settings estimator.Settings) (*estimator.Result, error) {
	k, err := r.sampler()
	if err != nil {
		return nil, err
	}
	h := estimator.Function[state]{Eval: indicators}
	for i := range r.p {
		h.Names = append(h.Names, fmt.Sprintf("x%d", i+1))
	}
	return estimator.Run(context.Background(), k, h, settings)
}

// simulate makes predictors whose neighbours have correlation 0.6, and a response.
func simulate(n, p int, prior float64) *regression {
	rng, data := rand.New(rand.NewPCG(1, 2)), mat.NewDense(n, p+1, nil)
	for i := range n {
		row, x := data.RawRowView(i), rng.NormFloat64()
		for j := range p {
			row[j], x = x, 0.6*x+0.8*rng.NormFloat64()
		}
		row[p] = row[0] - 0.8*row[1] + 0.6*row[2] + 0.3*row[3] + 0.2*row[4] + rng.NormFloat64()
	}
	r := &regression{n: n, p: p, prior: prior, correlation: new(mat.SymDense)}
	stat.CorrelationMatrix(r.correlation, data, nil)
	return r
}

func main() {
	res, err := simulate(200, 1000, 0.005).inclusion(estimator.Settings{Seed: 1, Replicas: 40, K: 8, Lag: 8, M: 50})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("predictor  probability     se")
	for _, e := range res.Estimates {
		if e.Mean > 0.05 {
			fmt.Printf("%-9s  %11.3f  %.3f\n", e.Name, e.Mean, e.SE)
		}
	}
}
