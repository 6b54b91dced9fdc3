// Twomodes shows the method's known trap, and parallel tempering as a way out.
//
// The target is ½N(−4, 1) + ½N(4, 1), where P(x > 3) = 0.420672, and the chains
// start near 10. Random walks meet in the right-hand mode and seldom find the
// other. Their estimate is unbiased only through very rare, very long pairs, so
// a short run gives a tight interval that is wrong.
package main

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

type twoModes struct{}

func (twoModes) Dim() int { return 1 }

func (twoModes) LogProb(x []float64) float64 {
	return floats.LogSumExp([]float64{-(x[0] + 4) * (x[0] + 4) / 2, -(x[0] - 4) * (x[0] - 4) / 2})
}

var start = kernel.SpaceSettings{Center: []float64{10}}

// tail is the indicator of x > 3, for a point or a ladder of points.
func tail[S interface{ X() []float64 }]() estimator.Function[S] {
	return estimator.Function[S]{Names: []string{"P(x > 3)"}, Eval: func(dst []float64, s S) {
		dst[0] = 0
		if s.X()[0] > 3 {
			dst[0] = 1
		}
	}}
}

func randomWalk(replicas int) (*estimator.Result, error) {
	space, err := kernel.NewSpace(twoModes{}, start)
	if err != nil {
		return nil, err
	}
	k, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: 1})
	if err != nil {
		return nil, err
	}
	return estimator.Run(context.Background(), k, tail[*kernel.Point](),
		estimator.Settings{Seed: 1, Replicas: replicas, K: 20, Lag: 1, M: 200})
}

func tempering(replicas int) (*estimator.Result, error) {
	k, err := kernel.NewTempering(nil, twoModes{}, kernel.TemperingSettings{
		InverseTemperatures: []float64{1, 0.3, 0.1}, Space: start,
	})
	if err != nil {
		return nil, err
	}
	return estimator.Run(context.Background(), k, tail[*kernel.Ladder](),
		estimator.Settings{Seed: 1, Replicas: replicas, K: 100, Lag: 100, M: 1000})
}

func show(name string, res *estimator.Result) {
	low, high := res.Interval(0, 0.95)
	fmt.Printf("%-12s %.3f   95%% interval %.3f to %.3f\n", name, res.Estimates[0].Mean, low, high)
}

func main() {
	walked, err := randomWalk(100)
	if err != nil {
		log.Fatal(err)
	}
	tempered, err := tempering(1000)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%-12s %.3f\n", "P(x > 3)", (math.Erfc(7/math.Sqrt2)+math.Erfc(-1/math.Sqrt2))/4)
	show("random walk", walked)
	show("tempering", tempered)
}
