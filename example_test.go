package umcmc_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/umcmc/umcmc"
)

// coin is the posterior of the log odds of heads, after 7 heads in 10 tosses and with
// a uniform prior on the probability.
type coin struct{}

func (coin) Dim() int { return 1 }

func (coin) LogProb(x []float64) float64 { return 8*x[0] - 12*math.Log1p(math.Exp(x[0])) }

func ExampleEstimate() {
	res, err := umcmc.Estimate(context.Background(), coin{}, umcmc.Options{Seed: 1, Precision: 0.003})
	if err != nil {
		log.Fatal(err)
	}
	e := res.Estimates[0]
	low, high := res.Interval(0, 0.9999)
	exact := 1.0/4 + 1.0/5 + 1.0/6 + 1.0/7
	fmt.Printf("%s: about %.1f\n", e.Name, e.Mean)
	fmt.Println("covers the exact mean:", low < exact && exact < high)
	// Output:
	// x[0]: about 0.8
	// covers the exact mean: true
}
