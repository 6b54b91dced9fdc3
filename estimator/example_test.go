package estimator_test

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/estimator"
	"github.com/umcmc/umcmc/kernel"
)

// The chains start far from the target, and still the mean has no bias.
func ExampleRun() {
	target, _ := distmv.NewNormal([]float64{2}, mat.NewSymDense(1, []float64{1}), nil)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{Center: []float64{10}})
	if err != nil {
		log.Fatal(err)
	}
	walk, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{})
	if err != nil {
		log.Fatal(err)
	}
	res, err := estimator.Run(context.Background(), walk, estimator.Coordinates(1),
		estimator.Settings{Seed: 1, Replicas: 1000, K: 20, Lag: 20, M: 200})
	if err != nil {
		log.Fatal(err)
	}
	e := res.Estimates[0]
	fmt.Printf("%s: mean %.1f, sd %.1f\n", e.Name, e.Mean, e.SD)
	// Output: x[0]: mean 2.0, sd 1.0
}
