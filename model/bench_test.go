package model_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/umcmc/umcmc/kernel"
	"github.com/umcmc/umcmc/model"
)

// series is a model of n observations, whose means are one vector or a recursion.
func series(b *testing.B, n int, recursive bool) kernel.GradientTarget {
	y := make([]float64, n)
	for i := range y {
		y[i] = math.Sin(float64(i))
	}
	var m model.Builder
	a, sd := m.Scalar("a", model.Real()), m.Scalar("sd", model.Positive())
	mean := a.Add(a.Mul(model.Const(y)))
	if recursive {
		means := []expr{a.Expr}
		for i, v := range y[1:] {
			means = append(means, means[i].Mul(a).Add(model.Const(v)))
		}
		mean = model.Concat(means...)
	}
	m.Observe("y", model.Const(y), model.Normal(mean, sd))
	target, err := m.Compile()
	if err != nil {
		b.Fatal(err)
	}
	return target.(kernel.GradientTarget)
}

func BenchmarkObservations(b *testing.B) {
	for _, recursive := range []bool{false, true} {
		for _, n := range []int{1e4, 1e5, 1e6} {
			perObservation := func(b *testing.B) { b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/observation") }
			b.Run(fmt.Sprintf("compile/recursive=%v/n=%d", recursive, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					series(b, n, recursive)
				}
				perObservation(b)
			})
			b.Run(fmt.Sprintf("gradient/recursive=%v/n=%d", recursive, n), func(b *testing.B) {
				target, x, grad := series(b, n, recursive), []float64{0.3, 0.1}, make([]float64, 2)
				target.LogProbGrad(grad, x)
				for b.Loop() {
					target.LogProbGrad(grad, x)
				}
				perObservation(b)
			})
		}
	}
}
