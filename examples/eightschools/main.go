// Eightschools estimates the effects of coaching in eight schools (Rubin 1981).
package main

import (
	"context"
	"fmt"
	"log"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model"
)

func main() {
	y := []float64{28, 8, -3, 7, -1, 1, 18, 12}
	se := []float64{15, 10, 16, 11, 9, 11, 10, 18}

	var b model.Builder
	mu := b.Scalar("mu", model.Real())
	tau := b.Scalar("tau", model.Positive())
	z := b.Vector("z", len(y), model.Real())
	theta := b.Define("theta", mu.Add(tau.Mul(z)))
	b.Prior(mu, model.Normal(0, 5))
	b.Prior(tau, model.Cauchy(0, 5))
	b.Prior(z, model.Normal(0, 1))
	b.Observe("y", model.Const(y), model.Normal(theta, se))
	target, err := b.Compile("mu", "tau", "theta")
	if err != nil {
		log.Fatal(err)
	}

	res, err := umcmc.Estimate(context.Background(), target, umcmc.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Print(res)
}
