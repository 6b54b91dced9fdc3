// Eightschools estimates the effects of coaching in eight schools (Rubin 1981).
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/umcmc/umcmc"
	"github.com/umcmc/umcmc/model"
)

func main() {
	y, se := []float64{28, 8, -3, 7, -1, 1, 18, 12}, []float64{15, 10, 16, 11, 9, 11, 10, 18}
	var b model.Builder
	mu, tau, z := b.Scalar("mu", model.Real()), b.Scalar("tau", model.Positive()), b.Vector("z", 8, model.Real())
	b.DeriveVector("theta", 8, func(theta []float64, p model.Values) {
		for j, zj := range p.Slice(z) {
			theta[j] = p.At(mu) + p.At(tau)*zj
		}
	})
	target, err := b.Build(model.Spec{Report: []string{"mu", "tau", "theta"}, LogProb: func(p model.Values) float64 {
		m, t := p.At(mu), p.At(tau)
		lp := -m*m/50 - math.Log1p(t*t/25) // mu ~ normal(0, 5), tau ~ Cauchy(0, 5)
		for j, zj := range p.Slice(z) {
			r := (y[j] - m - t*zj) / se[j]
			lp -= (zj*zj + r*r) / 2 // z ~ normal(0, 1), y ~ normal(theta, se)
		}
		return lp
	}})
	if err != nil {
		log.Fatal(err)
	}
	res, err := umcmc.Estimate(context.Background(), target, umcmc.Options{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(res)
}
