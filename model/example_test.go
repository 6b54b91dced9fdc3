package model_test

import (
	"fmt"
	"log"
	"math"

	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// Seven successes in ten trials, with a flat prior. The gradient is written
// for the probability itself, and the target carries it to the logit.
func Example() {
	var b model.Builder
	theta := b.Scalar("theta", model.Interval(0, 1))
	b.Derive("odds", func(p model.Values) float64 { return p.At(theta) / (1 - p.At(theta)) })
	target, err := b.Build(model.Spec{LogProbGrad: func(g model.Gradient, p model.Values) float64 {
		t := p.At(theta)
		g.Add(theta, 7/t-3/(1-t))
		return 7*math.Log(t) + 3*math.Log1p(-t)
	}})
	if err != nil {
		log.Fatal(err)
	}
	x, grad, values := []float64{0}, []float64{0}, []float64{0, 0}
	target.Constrain(values, x)
	lp := target.(kernel.GradientTarget).LogProbGrad(grad, x)
	fmt.Println(target.Coordinates(), x)
	fmt.Println(target.Names(), values)
	fmt.Printf("%.4f %.4f\n", lp, grad)
	// Output:
	// [logit(theta)] [0]
	// [theta odds] [0.5 1]
	// -8.3178 [2.0000]
}

// A stationary GARCH model needs alpha + beta < 1.
func ExampleDependent() {
	var b model.Builder
	alpha := b.Scalar("alpha", model.Interval(0, 1))
	b.Scalar("beta", model.Dependent(func(on []float64) (lo, hi float64) { return 0, 1 - on[0] }, alpha))
	target, err := b.Build(model.Spec{LogProb: func(model.Values) float64 { return 0 }})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(target.Unconstrain(make([]float64, 2), []float64{0.75, 0.5}))
	// Output: beta is 0.5, and must lie strictly between 0 and 0.25
}
