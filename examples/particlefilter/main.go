// Command particlefilter fits a state-space model whose likelihood is only estimated, by a particle
// filter. The posterior means are still exact, and unbiased (pseudo-marginal MCMC).
package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"math/rand/v2"

	"github.com/umcmc/umcmc"
)

// series is y_t ~ N(s_t, 1), where s_t = φ·s_{t−1} + N(0, 1) and s_0 = 0. Its one coordinate is φ,
// which is N(0, 0.5²).
type series []float64

// particles should be enough to bring the standard deviation of the log estimate to about 1.
const particles = 32

func (series) Dim() int        { return 1 }
func (series) Names() []string { return []string{"phi"} }

// LogProbNoisy makes it a kernel.NoisyTarget. The product of the filter's mean weights is an
// unbiased estimate of the likelihood.
func (y series) LogProbNoisy(x []float64, rng *rand.Rand) float64 {
	phi := x[0]
	logProb := -2 * phi * phi
	var states, moved, sums [particles]float64
	for _, seen := range y {
		var total float64
		for i, s := range states {
			moved[i] = phi*s + rng.NormFloat64()
			total += math.Exp(-(seen - moved[i]) * (seen - moved[i]) / 2)
			sums[i] = total
		}
		logProb += math.Log(total / particles)
		// Systematic resampling.
		offset, j := rng.Float64(), 0
		for i := range states {
			for j < particles-1 && sums[j] < (float64(i)+offset)*total/particles {
				j++
			}
			states[i] = moved[j]
		}
	}
	return logProb
}

// LogProb only tells one run from another, so an estimate from a fixed seed will do.
func (y series) LogProb(x []float64) float64 { return y.LogProbNoisy(x, rand.New(rand.NewPCG(1, 1))) }

var data = series{0.3, 1.9, 1.1, 2.6, 3.0, 1.2, 2.2, 0.4, -0.9, 0.5, -1.8, -2.4, -0.7, -2.9, -1.5, 0.2, -0.6, 1.4, 0.8, 2.1}

func fit() (*umcmc.Result, error) {
	return umcmc.Estimate(context.Background(), data, umcmc.Options{Seed: 1, Precision: 0.03})
}

func main() {
	res, err := fit()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(res)
}
