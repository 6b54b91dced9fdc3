// Burnin answers "what burn-in does my sampler need?" for a random walk.
package main

import (
	"context"
	"fmt"
	"log"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat/distmv"

	"github.com/umcmc/umcmc/diagnostics"
	"github.com/umcmc/umcmc/kernel"
)

func main() {
	// The chains start from N(0, I), far from this correlated target.
	target, _ := distmv.NewNormal([]float64{10, -5}, mat.NewSymDense(2, []float64{1, 0.8, 0.8, 1}), nil)
	space, err := kernel.NewSpace(target, kernel.SpaceSettings{})
	if err != nil {
		log.Fatal(err)
	}
	sampler, err := kernel.NewRandomWalk(space, kernel.RandomWalkSettings{StepSize: 0.5})
	if err != nil {
		log.Fatal(err)
	}

	// Any kernel.Kernel will do here, your own included.
	burnIn, meetings, err := diagnostics.FindBurnIn(context.Background(), sampler, 0.01, diagnostics.Settings{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("Meeting times of %v.\n", meetings)
	fmt.Printf("The chain is %v.\n", burnIn)
}
