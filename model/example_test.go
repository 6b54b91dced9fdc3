package model_test

import (
	"fmt"
	"log"
	"math"

	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// A Poisson regression with an effect for each group.
func Example() {
	counts, dose, group := []int{3, 0, 7, 12}, []float64{1, 0, 2, 3}, []int{0, 0, 1, 1}

	var b model.Builder
	slope := b.Scalar("slope", model.Real())
	sd := b.Scalar("sd", model.Positive())
	effect := b.Vector("effect", 2, model.Real())
	b.Prior(slope, model.Normal(0, 1))
	b.Prior(sd, model.Normal(0, 1)) // a half-normal
	b.Prior(effect, model.Normal(0, sd))
	b.Observe("counts", model.Const(counts), model.Poisson(effect.Index(group).Add(slope.Mul(model.Const(dose))).Exp()))
	target, err := b.Compile()
	if err != nil {
		log.Fatal(err)
	}
	grad := make([]float64, target.Dim())
	target.(kernel.GradientTarget).LogProbGrad(grad, []float64{0, 0, 0, 0})
	fmt.Printf("%v %.0f %v\n", target.Coordinates(), grad, target.Smooth())
	// Output: [slope log(sd) effect[1] effect[2]] [47 -2 1 17] true
}

// Lifetimes, of which two had not ended when the study did.
func ExampleDistribution_LogSurvival() {
	var b model.Builder
	rate := b.Scalar("rate", model.Positive())
	life := model.ExponentialRate(rate)
	b.Prior(rate, model.GammaRate(1, 1))
	b.Observe("ended", model.Const([]float64{1, 4}), life)
	b.AddLogLikelihood("censored", life.LogSurvival(model.Const([]float64{5, 5})))
	target, err := b.Compile()
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", target.LogProb([]float64{0}))
	// Output: -16.0000
}

// log(1 - v) is exact although v is 1 to the last digit.
func ExampleLogGaps() {
	var b model.Builder
	logV, logRest := model.LogGaps(b.Scalar("v", model.Interval(0, 1)))
	target, err := b.Build(model.Spec{LogProb: func(p model.Values) float64 { return -0.99 * (p.At(logV) + p.At(logRest)) }})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.4f\n", target.LogProb([]float64{300}))
	// Output: -3.0000
}

// Seven successes in ten trials, with a flat prior. The gradient is written
// for the probability itself, and the target carries it to the logit.
func ExampleSpec() {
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
